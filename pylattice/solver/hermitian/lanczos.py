"""The eigenvalues of a Hermitian operator M nearest zero, by SLEPc's Lanczos on a Chebyshev filter of M^2."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...polynomials.polynomial import Polynomial
from .. import memory, plan
from ..settings import size_text
from ..slepc.environment import SLEPc, petsc_errors, take_dense_results_from_first_rank
from ..slepc.failures import slepc_running
from ..slepc.krylov_schur import most_vectors
from ..slepc.shell import entries, shell_matrix
from ..subspace import Subspace, extended
from ..vectors import gram, norm, project_out
from ..work import Stopped, Work

TOLERANCE = 1e-6
GAP_TOLERANCE = 3e-4  # the gap needs few digits, but no eigenvalue below it may stay hidden
ACCEPTED = 3e-4  # of the cut: the residual against M up to which a vector is kept
RISE = 2.0  # the filter is cosh(RISE) times larger at zero than anywhere beyond its cut
MOST_DEGREE = 600
MOST_ROUNDS = 200
_RESTARTS = 200
_SMALL_GAP = 0.05
_GAP_SHARE = 0.98  # for rounding, and for a cluster whose edge lies a little beyond its Ritz value


class _Filter:
    """An even polynomial that falls from p(0) = 1 to `floor` at the cut, and stays that small beyond."""

    def __init__(self, cut: float, norm_bound: float) -> None:
        self.cut = cut = norm_bound if 2 * cut > norm_bound else cut
        self._order = n = (
            1 if cut == norm_bound else min(math.ceil(RISE * norm_bound / cut), MOST_DEGREE) // 2
        )
        self._centre, self._half = (norm_bound**2 + cut**2) / 2, (norm_bound**2 - cut**2) / 2
        zeros = np.sqrt(self._centre + self._half * np.cos(np.pi * (np.arange(n) + 0.5) / n))
        self.polynomial = Polynomial.from_zeros(np.concatenate([zeros, -zeros]), 0.0, "chebyshev")
        self.floor = float(self.polynomial(cut).real)

    def size(self, theta: float) -> float:
        """The |lambda| up to the cut at which p is theta."""
        if self._order == 1:
            return min(math.sqrt(self._centre * max(1 - theta, 0)), self.cut)
        chebyshev = math.cosh(math.acosh(max(theta / self.floor, 1)) / self._order)
        return math.sqrt(max(self._centre - self._half * chebyshev, 0))


class _Lanczos:
    """One run on the filter, with a subspace deflated."""

    def __init__(self, work: Work, chosen: _Filter, locked: np.ndarray) -> None:
        self.work, self.filter, self.locked = work, chosen, locked
        self.stopped: str | None = None
        self.ritz: list[float] = []

    def apply(self, vector: np.ndarray, out: np.ndarray) -> None:
        if len(self.locked):  # on both sides, to stay Hermitian
            vector = vector.copy()
            project_out(self.work.comm, self.locked, vector)
        self.work.apply(self.filter.polynomial, vector, out, "double")
        project_out(self.work.comm, self.locked, out)

    def _multiply(self, vector: np.ndarray, out: np.ndarray) -> None:
        try:
            if self.stopped is None:
                return self.apply(vector, out)
        except Stopped as stop:
            self.stopped = str(stop)
        out[:] = 0  # a breakdown, which ends the cycle

    def _monitor(
        self, _eps: Any, _iteration: int, converged: int, values: list[complex], _errors: Any
    ) -> None:
        self.ritz = sorted((value.real for value in values), reverse=True)
        self.work.progress("eigenflow", None, f"{converged} eigenvalues converged")

    def _decide(self, _eps: Any, iteration: int, most: int, converged: int, wanted: int) -> int:
        reasons = SLEPc.EPS.ConvergedReason
        if converged >= wanted and self.stopped is None:
            return reasons.CONVERGED_TOL
        beyond_cut = iteration > 2 and self.ritz[:wanted][-1] < 1.1 * self.filter.floor
        return (
            reasons.DIVERGED_ITS
            if self.stopped or beyond_cut or iteration >= most
            else reasons.CONVERGED_ITERATING
        )

    def _basis_size(self, count: int) -> int:
        work = self.work
        work.workspace("double")
        size = 16 * max(work.comm.allgather(work.operator.local_size))
        room = int(min(memory.room(work.comm, work.settings.memory) / size, 1e6)) - plan.SPARE_VECTORS
        fitting = room - len(self.locked) - count * work.operator.multiplicity
        if fitting < count + plan.FEWEST_VECTORS:
            need = size_text(size * (count + plan.FEWEST_VECTORS - fitting))
            advice = memory.advice(work.comm, work.settings.memory)
            raise Stopped(f"memory is too short: about {need} more per rank is needed; {advice}")
        return min(work.settings.vectors or 16 + 2 * count, fitting, most_vectors(work))

    def run(self, count: int, tolerance: float, start: np.ndarray) -> np.ndarray:
        """Collective: the eigenvectors that converge, by falling p."""
        work = self.work
        vectors = self._basis_size(count)
        project_out(work.comm, self.locked, start)
        matrix = shell_matrix(work.operator, self._multiply)
        eps, vector = SLEPc.EPS().create(work.comm), matrix.createVecRight()
        try:
            eps.setOptionsPrefix("flow_")
            eps.setOperators(matrix)
            eps.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
            eps.setDimensions(min(count, vectors - 2), vectors)
            eps.setTolerances(tolerance, _RESTARTS)
            eps.getBV().setType(SLEPc.BV.Type.MAT)  # the default type numbers the whole basis with one index
            take_dense_results_from_first_rank(eps)
            entries(vector)[:] = start
            eps.setInitialSpace(vector)
            with petsc_errors("SLEPc refuses its options"):
                eps.setFromOptions()
                eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
                eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
                eps.setConvergenceTest(SLEPc.EPS.Conv.ABS)
                eps.setStoppingTest(self._decide)
                eps.setMonitor(self._monitor)
                eps.setUp()
            with work.timing("lanczos"), slepc_running(work):
                try:
                    eps.solve()
                except BaseException:
                    eps.incRef()  # an EPS that was left in mid-cycle cannot be destroyed
                    raise
            if self.stopped is not None:
                raise Stopped(self.stopped)
            found = np.empty((min(eps.getConverged(), count + 2), work.operator.local_size), complex)
            out = matrix.createVecRight()
            for place, row in enumerate(found):
                eps.getEigenvector(place, out)
                row[:] = entries(out, readonly=True)
            out.destroy()
            return found
        finally:
            for held in (eps, vector, matrix):
                held.destroy()


@dataclass(frozen=True, eq=False)
class Nearest:
    """An invariant subspace of M. On its complement, all eigenvalues have at least the size `gap`."""

    subspace: Subspace
    gap: float


def scouted_cut(work: Work, cut: float, least: float) -> float:
    """Collective: a lower cut, where a few Lanczos steps show that the nearest eigenvalue is far below it."""
    while cut > 2 * least:
        chosen = _Filter(cut, work.operator.norm_bound)
        lanczos = _Lanczos(work, chosen, np.zeros((0, work.operator.local_size), complex))
        lanczos.run(1, 0.1, work.random())
        lower = max(3 * chosen.size(lanczos.ritz[0]), least)
        if not 2 * lower < chosen.cut:
            return min(cut, lower)
        cut = lower
    return cut


def _with(work: Work, known: Subspace, vectors: np.ndarray, accepted: float) -> Subspace:
    """The filter cannot tell lambda from -lambda. Where a vector mixes both, M on it supplies the rest."""
    subspace = extended(work, known, vectors, accepted)
    mixed = []
    for vector in vectors:
        project_out(work.comm, subspace.basis, vector)
        if (length := norm(work.comm, vector)) > 0.3:
            image = np.empty_like(vector)
            work.multiply(vector, image)
            mixed += [vector / length, image / max(norm(work.comm, image), 1e-100)]
    return extended(work, subspace, np.array(mixed), accepted)


def nearest_zero(work: Work, count: int, cut: float, start: np.ndarray | None = None) -> Nearest:
    """Collective: the `count` eigenvalues nearest zero, partners aside, and the gap to the others.

    `cut` guesses two or three times the size of the last of them. One Krylov sequence sees one copy of
    a degenerate eigenvalue, so the gap always comes from a fresh start after deflation.
    """
    operator = work.operator
    subspace = Subspace.empty(operator.local_size)
    wanted, missing = min(count * operator.multiplicity, operator.size // 2), count
    for _ in range(MOST_ROUNDS):
        chosen = _Filter(cut, operator.norm_bound)
        lanczos = _Lanczos(work, chosen, subspace.basis)
        start = work.random() if start is None else start
        found = lanczos.run(missing or 1, TOLERANCE if missing else GAP_TOLERANCE, start)
        start = None
        if not np.isfinite(lanczos.ritz).all():
            raise Stopped("the operator gave values that are not finite")
        if chosen.floor and lanczos.ritz[: missing or 1][-1] < 1.3 * chosen.floor:
            cut *= 2
        elif len(found) == 0:
            break
        if missing:
            subspace = _with(work, subspace, found, ACCEPTED * chosen.cut)
            missing = max(0, wanted - len(subspace)) // operator.multiplicity
        elif len(found):
            image = np.empty_like(found[0])
            lanczos.apply(found[0], image)
            theta = float(gram(work.comm, found[:1], image[None])[0, 0].real)
            highest = theta + norm(work.comm, image - theta * found[0]) + 1e-12
            gap = work.comm.bcast(_GAP_SHARE * chosen.size(highest) - 2 * subspace.residual())
            sizes = np.sort(np.abs(subspace.eigenvalues))
            # A copy that was missed; or so many copies near zero that the gap is of no use.
            if not wanted or not (
                chosen.size(theta) < 0.999 * sizes[wanted - 1] or gap < min(2 * sizes[0] + 1e-4, _SMALL_GAP)
            ):
                return Nearest(subspace, max(gap, 0.0))
            missing, start = 1, found[0]
    raise Stopped("the Hermitian eigensolve does not converge")
