"""One run of SLEPc's Krylov-Schur on p(A), which ends when the wanted region is done."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..polynomials.polynomial import Polynomial
from .environment import COMPLEX_SCALARS, LARGEST_INDEX, SLEPc, petsc_errors
from .isotropy import Isotropy
from .memory import return_freed_memory
from .shell import SCALARS_PER_ENTRY, ShellTransform, basis_storage, entries, shell_matrix
from .vectors import project_out
from .work import Stopped, Work

Wanted = Callable[[complex, float], bool]  # of a Ritz value of p(A) and its residual norm
KEEP = 0.7  # the share of the basis that a restart keeps
_STUCK = 120  # restarts in which the leading residual must at least halve


@dataclass(frozen=True)
class Task:
    polynomial: Polynomial
    precision: str
    tolerance: float
    vectors: int
    wanted: Wanted
    at_least: int = 0  # Ritz values to converge, wanted or not
    can_grow: bool = False  # whether a slow run should end, to be tried with more vectors
    patience: int = 12  # a run is slow if its leading residual does not fall tenfold in so many restarts


@dataclass(frozen=True, eq=False)
class Harvest:
    """The converged Schur vectors. With real scalars they may hold both v and iv."""

    converged: np.ndarray
    restart: np.ndarray | None  # where to go on from; None once the region is done
    stopped: Stopped | None = None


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
        self.stopped: Stopped | None = None
        self.base_reserve = work.reserve
        self.storage: np.ndarray | None = None  # SLEPc's basis, while it solves
        self.isotropy: Isotropy | None = None

    def apply(self, vector: np.ndarray, out: np.ndarray) -> None:
        if not self.halting:
            try:
                self.work.apply(self.task.polynomial, vector, out, self.task.precision)
                project_out(self.work.comm, self.locked, out)
                if self.isotropy and self.storage is not None:
                    place = (vector.ctypes.data - self.storage.ctypes.data) // self.storage.strides[0]
                    if 0 <= place < len(self.storage):
                        self.isotropy.restore(place + 1, out)
                return
            except Stopped as stop:
                self.halting, self.stopped = True, stop
        out[:] = 0  # a breakdown, the one clean way out of an Arnoldi cycle; the last restart's vectors stay

    def multiply(self, vector: np.ndarray, out: np.ndarray) -> None:
        """SLEPc ends with a Rayleigh-Ritz step of its own, which is skipped where the budget is short."""
        if self.work.affordable() > self.work.reserve:
            self.work.multiply(vector, out, self.task.precision)
        else:
            out[:] = 0

    def error(self, theta: complex, residual: float) -> float:
        if self.halting or not math.isfinite(residual):
            return 1e300
        self.ritz.append((theta, residual))
        return residual / max(abs(theta), 1.0)

    def decide(self, eps: Any, iteration: int, most: int, converged: int, _nev: int) -> int:
        reasons = SLEPc.EPS.ConvergedReason
        ritz, self.ritz = self.ritz, []
        if self.halting:
            return reasons.DIVERGED_ITS
        work, task = self.work, self.task
        work.iterations += 1
        self.converged = converged
        work.reserve = self.base_reserve + 2 * converged * work.operator.multiplicity
        errors = [residual / max(abs(theta), 1.0) for theta, residual in ritz]
        first = next((place for place, error in enumerate(errors) if not error < self.tolerance), len(ritz))
        missing = [place for place in range(first, len(ritz)) if task.wanted(*ritz[place])]
        if first == len(ritz) or (not missing and converged >= task.at_least):
            self.done = True
            return reasons.CONVERGED_USER

        self.pending = min(2 * (max(missing, default=first) - first + 1), (task.vectors - converged) // 2)
        work.progress("%d eigenvalues converged, the next has residual %.1e", converged, errors[first])
        self.leading = [*(self.leading if first == 0 else []), errors[first]]
        slow, stuck = self._lags(task.patience, 0.1), self._lags(_STUCK, 0.5)
        crowded = 2 * converged > task.vectors or (
            task.can_grow and 2 * self.pending >= task.vectors and iteration > 3
        )
        if work.iterations >= (work.settings.max_iterations or math.inf) or iteration >= most:
            self.stopped = Stopped(f"the limit of {min(work.iterations, most)} iterations was reached")
        self.halting = self.stopped is not None or crowded or stuck or (slow and task.can_grow)
        return reasons.CONVERGED_ITERATING

    def _lags(self, restarts: int, factor: float) -> bool:
        recent, earlier = self.leading[-restarts:], self.leading[:-restarts]
        return bool(earlier) and min(recent) > factor * min(earlier)

    def monitor(self, eps: Any, *_: object) -> None:
        if self.save and not (self.done or self.halting) and self.work.control.save_due():
            self.save(self.harvest(eps))

    def harvest(self, eps: Any) -> Harvest:
        basis = eps.getBV()
        count = self.converged + (0 if self.done else max(1, self.pending))
        vectors = np.empty((self.converged, self.work.operator.local_size), complex)
        restart = None if self.done else np.zeros(vectors.shape[1], complex)
        for place in range(count):
            column = basis.getColumn(place)
            if place < self.converged:
                vectors[place] = entries(column, readonly=True)
            elif restart is not None:
                restart += entries(column, readonly=True)
            basis.restoreColumn(place, column)
        return Harvest(vectors, restart, self.stopped)


def most_vectors(work: Work) -> int:
    """The largest basis that the space and PETSc's indices allow."""
    longest = max(work.comm.allgather(work.operator.local_size)) * SCALARS_PER_ENTRY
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
    work.workspace(task.precision)
    with work.timing("krylov-schur"):
        matrix = shell_matrix(work.operator, run.multiply)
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
        for _ in range(2):
            project_out(work.comm, locked, start)
        initial = matrix.createVecRight()
        entries(initial)[:] = start
        eps.setInitialSpace(initial)
        initial.destroy()
        try:
            with petsc_errors("SLEPc refuses its options"):
                eps.setFromOptions()
                if eps.getType() not in ("krylovschur", "arnoldi") or eps.getST().getType() != "shell":
                    raise InputError("the solve needs -eps_type krylovschur or arnoldi, and -st_type shell")
                transform = ShellTransform(eps, work.operator.local_size, run.apply, run.error)
                eps.setTrackAll(True)
                eps.setStoppingTest(run.decide)
                eps.setMonitor(run.monitor)
                eps.setUp()
        except InputError:
            eps.destroy()
            matrix.destroy()
            raise
        run.tolerance = eps.getTolerances()[0]
        if len(locked) == 0:  # deflation breaks the symmetry that isotropy rests on
            run.storage = basis_storage(eps, work.operator.local_size)
        if run.storage is not None:
            run.isotropy = Isotropy(work.operator, run.storage, not COMPLEX_SCALARS, run.tolerance)
        transform.solve()
        run.storage = run.isotropy = None
        harvest = run.harvest(eps)
        eps.destroy()
        matrix.destroy()
    return_freed_memory()
    work.reserve = run.base_reserve
    return harvest
