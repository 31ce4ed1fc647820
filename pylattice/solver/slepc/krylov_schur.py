"""One run of SLEPc's Krylov-Schur on p(A), which ends when the wanted region is done.

An eigenvalue may lie in that region and have no Ritz value yet. So the vectors carry a tracer: one more
entry, on which the transform acts as an eigenvalue 1 would. It starts as large as the start vector's share
of such an eigenvector, scaled down. Once it has outgrown the unit vectors, no such eigenvalue can be hidden.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ..memory import discard, return_freed_memory
from ..plan import TOLERANCE
from ..ranks import from_first_rank
from ..vectors import project_out
from ..work import Failed, Stopped, Work
from .environment import (
    COMPLEX_SCALARS,
    LARGEST_INDEX,
    SLEPc,
    has_slepc_options,
    petsc_errors,
    take_dense_results_from_first_rank,
)
from .failures import slepc_running
from .isotropy import Isotropy
from .projection import Projection, ritz_pairs
from .shell import SCALARS_PER_ENTRY, ShellTransform, basis_storage, entries, leading_vectors, shell_matrix
from .task import Harvest, Task

KEEP = 0.7  # the share of the basis that a restart keeps
PADDING = 4  # entries after each rank's part of SLEPc's vectors: one cache line, led by the tracer
_FAINT = 1e-100  # the tracer's scale, at which it disturbs nothing
_PLAIN = 1.0  # the growth of the tracer at which an eigenvalue in its place would have shown
_STUCK = 120  # restarts in which the leading residual must at least halve


def _relative(theta: complex, residual: float) -> float:
    return residual / max(abs(theta), 1.0)


class _Run:
    def __init__(
        self, work: Work, task: Task, locked: np.ndarray, save: Callable[[Harvest], None] | None
    ) -> None:
        self.work, self.task, self.locked, self.save = work, task, locked, save
        self.tolerance = task.tolerance
        self.ritz: list[tuple[complex, float]] = []
        self.converged = 0
        self.pending = 1  # columns after the converged ones that are worth going on from
        self.leading: list[float] = []
        self.done = False
        self.halting = False
        self.stopped: str | None = None
        self.base_reserve = work.reserve
        self.storage: np.ndarray | None = None  # SLEPc's basis, while it solves
        self.isotropy: Isotropy | None = None
        self.traced = 0.0 if task.overlap else _PLAIN
        self.projection: Projection | None = None  # if the run may end in mid-cycle
        self.images, self.replayed = locked[:0], 0  # the transform of the first vectors, where it is known
        self.ending: list[tuple[complex, float]] = []  # the Ritz pairs, once it has ended so

    def apply(self, padded: np.ndarray, padded_out: np.ndarray) -> None:
        vector, out = padded[:-PADDING], padded_out[:-PADDING]
        padded_out[-PADDING:] = 0
        if not self.halting:
            if self.traced < _PLAIN:
                padded_out[-PADDING] = tracer = padded[-PADDING]
                self.traced = max(self.traced, abs(tracer) / _FAINT)
            try:
                place = self._place(vector)
                if place is None or not self._ends_at(place):
                    self._transform(place, vector, out)
                    project_out(self.work.comm, self.locked, out)
                    if self.isotropy and place is not None:
                        self.isotropy.restore(place + 1, out)
                    return
            except Failed:
                raise
            except Stopped as stop:
                self.halting, self.stopped = True, str(stop)
        # A breakdown, the one clean way out of an Arnoldi cycle. The last restart's vectors stay.
        padded_out[:] = 0

    def _transform(self, place: int | None, vector: np.ndarray, out: np.ndarray) -> None:
        if place == self.replayed < len(self.images):
            out[:] = self.images[place]
            discard(self.images[place : place + 1])
            self.replayed += 1
        else:
            self.images = self.images[:0]
            self.work.apply(self.task.polynomial, vector, out, self.task.precision)

    def _place(self, vector: np.ndarray) -> int | None:
        """Which vector of the basis this is."""
        if self.storage is None:
            return None
        place = (vector.ctypes.data - self.storage.ctypes.data) // self.storage.strides[0]
        return place if 0 <= place < len(self.storage) else None

    def _ends_at(self, place: int) -> bool:
        """Whether the vectors before this one already hold all that is wanted."""
        work, projection = self.work, self.projection
        if projection is None or place <= projection.kept or (place - projection.kept) % self._stride(place):
            return False

        def pairs() -> list[tuple[complex, float]]:
            if self.traced < _PLAIN:
                return []
            ritz = ritz_pairs(projection.matrix(place))
            first, missing = self._standing(ritz)
            return [] if missing or projection.locked + first < self.task.at_least else ritz

        self.ending = from_first_rank(work.comm, pairs)
        return bool(self.ending)

    def _stride(self, count: int) -> int:
        """Steps between two looks, so that the small eigenproblem costs far less than they do."""
        entries_per_rank = self.work.operator.size // self.work.comm.size
        return 1 + 20 * count**3 // (self.task.polynomial.degree * (entries_per_rank + 5000))

    def _standing(self, ritz: list[tuple[complex, float]]) -> tuple[int, list[int]]:
        """The first Ritz value that has not converged, and those from it on that are wanted."""
        errors = (_relative(*pair) for pair in ritz)
        first = next((place for place, error in enumerate(errors) if not error < self.tolerance), len(ritz))
        return first, [place for place in range(first, len(ritz)) if self.task.wanted(*ritz[place])]

    def multiply(self, vector: np.ndarray, out: np.ndarray) -> None:
        """For SLEPc's own Rayleigh-Ritz step, which gets zeros where the budget is short."""
        out[:] = 0
        if self.work.affordable() > self.work.reserve:
            self.work.multiply(vector[:-PADDING], out[:-PADDING], self.task.precision)

    def error(self, theta: complex, residual: float) -> float:
        theta, residual = self.work.comm.bcast((theta, residual))  # each rank has made its own
        if self.halting or not math.isfinite(residual):
            return 1e300
        if self.ending:  # after a breakdown, SLEPc takes every residual for zero
            theta, residual = min(self.ending, key=lambda pair: abs(pair[0] - theta))
        self.ritz.append((theta, residual))
        return _relative(theta, residual)

    def decide(self, eps: Any, iteration: int, most: int, converged: int, _nev: int) -> int:
        reasons = SLEPc.EPS.ConvergedReason
        ritz, self.ritz = self.ritz, []
        if self.halting:
            return reasons.DIVERGED_ITS
        work, task = self.work, self.task
        work.iterations += 1
        self.converged = converged
        work.reserve = self.base_reserve + 2 * converged * work.operator.multiplicity
        errors = [_relative(*pair) for pair in ritz]
        first, missing = self._standing(ritz)
        blind = _PLAIN / max(work.comm.allgather(self.traced)[0], _FAINT)
        if self.ending or first == len(ritz) or (not missing and converged >= task.at_least and blind <= 1):
            self.done = True
            return reasons.CONVERGED_USER

        self.pending = min(2 * (max(missing, default=first) - first + 1), (task.vectors - converged) // 2)
        worst = max(errors[place] for place in (first, *missing))
        text = f"{converged} eigenvalues converged, the next has residual {errors[first]:.1e}"
        work.progress("eigensolve", math.log(min(worst, 1)) / math.log(self.tolerance), text)
        self.leading = [*(self.leading if first == 0 else []), errors[first] * max(blind, 1)]
        slow, stuck = self._lags(task.patience, 0.1), self._lags(_STUCK, 0.5)
        crowded = 2 * converged > task.vectors or (
            task.can_grow and 2 * self.pending >= task.vectors and iteration > 3
        )
        if work.iterations >= (work.settings.max_iterations or math.inf) or iteration >= most:
            self.stopped = f"the limit of {min(work.iterations, most)} iterations was reached"
        self.halting = self.stopped is not None or crowded or stuck or (slow and task.can_grow)
        return reasons.CONVERGED_ITERATING

    def _lags(self, restarts: int, factor: float) -> bool:
        recent, earlier = self.leading[-restarts:], self.leading[:-restarts]
        return bool(earlier) and min(recent) > factor * min(earlier)

    def monitor(self, eps: Any, *_: object) -> None:
        if self.projection and not (self.done or self.halting):
            self.projection.restarted(self.converged)
        if self.save and not (self.done or self.halting) and self.work.control.save_due():
            self.save(self._leading(eps))

    def _leading(self, eps: Any) -> Harvest:
        """Its vectors may be SLEPc's own."""
        count = self.converged + (0 if self.done else max(1, self.pending))
        rows = leading_vectors(eps, count)[:, :-PADDING] if self.storage is None else self.storage[:count]
        restart = None if self.done else rows[self.converged :].sum(axis=0)
        return Harvest(rows[: self.converged], restart, self.stopped)

    def harvest(self, eps: Any) -> Harvest:
        """Takes the basis apart as it goes, so that the copy needs no memory of its own."""
        leading = self._leading(eps)
        if self.storage is not None:
            discard(self.storage[self.converged :])
        vectors = np.empty(leading.converged.shape, complex)
        for place, row in enumerate(leading.converged):
            vectors[place] = row
            discard(row[None])
        return replace(leading, converged=vectors)


def most_vectors(work: Work) -> int:
    """The largest basis that the space and PETSc's indices allow."""
    longest = (max(work.comm.allgather(work.operator.local_size)) + PADDING) * SCALARS_PER_ENTRY
    return min(work.operator.size, LARGEST_INDEX // longest - 1)


def krylov_schur(
    work: Work,
    task: Task,
    locked: np.ndarray,
    start: np.ndarray,
    save: Callable[[Harvest], None] | None = None,
) -> Harvest:
    """Collective: converge Ritz values of p(A), by falling real part, until no wanted one is left.

    `locked` is an orthonormal basis, invariant under A, that is deflated. `start` is overwritten.
    """
    run = _Run(work, task, locked, save)
    length = work.operator.local_size + PADDING
    work.workspace(task.precision)
    work.progress("eigensolve", None, "")
    with work.timing("krylov-schur"):
        if task.replay:
            run.images = task.replay.images(work.comm, task.vectors, not COMPLEX_SCALARS)
        matrix = shell_matrix(work.operator, run.multiply, PADDING)
        eps = SLEPc.EPS().create(work.comm)
        eps.setOperators(matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
        eps.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
        eps.setKrylovSchurRestart(KEEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
        eps.setDimensions(1, task.vectors)
        eps.setTolerances(task.tolerance, 10**6)
        eps.getBV().setType(SLEPc.BV.Type.MAT)  # the default type numbers the whole basis with one index
        eps.getST().setType("shell")
        take_dense_results_from_first_rank(eps)
        for _ in range(2):
            project_out(work.comm, locked, start)
        initial = matrix.createVecRight()
        entries(initial)[:-PADDING] = start
        entries(initial)[-PADDING:] = 0
        entries(initial)[-PADDING] = _FAINT * (task.overlap or 0)
        eps.setInitialSpace(initial)
        initial.destroy()
        discard(start[None])
        try:
            with petsc_errors("SLEPc refuses its options"):
                eps.setFromOptions()
                if eps.getType() not in ("krylovschur", "arnoldi") or eps.getST().getType() != "shell":
                    raise InputError("the solve needs -eps_type krylovschur or arnoldi, and -st_type shell")
                transform = ShellTransform(eps, length, run.apply, run.error)
                eps.setTrackAll(True)

                def decide(*arguments: Any) -> int:
                    reason = run.decide(*arguments)
                    if reason and not has_slepc_options():  # those may ask to see the eigenvalues
                        transform.skip_projection()
                    return reason

                eps.setStoppingTest(decide)
                eps.setMonitor(run.monitor)
                eps.setUp()
        except InputError:
            eps.destroy()
            matrix.destroy()
            raise
        return_freed_memory()
        run.tolerance = eps.getTolerances()[0]
        if (storage := basis_storage(eps, length)) is not None:
            run.storage = storage[:, :-PADDING]
            limit = max(run.tolerance, TOLERANCE[task.precision])
            run.isotropy = Isotropy(work.operator, run.storage, locked, not COMPLEX_SCALARS, limit)
            if task.overlap and not has_slepc_options():
                run.projection = Projection(eps)
        try:
            with slepc_running(work):
                transform.solve()
            harvest = run.harvest(eps)
        except Failed:
            if storage is not None:  # the EPS itself stays, in mid-cycle
                discard(storage)
            raise
        finally:
            run.storage = run.isotropy = run.projection = run.save = None
            work.reserve = run.base_reserve
        eps.destroy()
        matrix.destroy()
    return_freed_memory()
    return harvest
