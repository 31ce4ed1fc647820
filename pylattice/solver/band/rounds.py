"""The outermost eigenvalues in a band: rounds of Krylov-Schur, until a fresh start finds nothing more."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from ...polynomials.polynomial import Polynomial
from ...polynomials.spectrum import Spectrum
from .. import memory, plan
from ..ranks import from_first_rank
from ..slepc.krylov_schur import krylov_schur, most_vectors
from ..slepc.task import Harvest, Task
from ..subspace import Subspace, extended
from ..survey import check_symmetry, survey
from ..vectors import gram
from ..work import Stopped, Work
from .band import LEAST_LEVEL, Band, band_filter

log = logging.getLogger(__name__)

TOLERANCE = {"single": 2e-6, "double": 1e-11}
LOOSE = 1e-4  # the tolerance of a round that should find nothing
ACCEPTED = 1000  # tolerances: the residual against A up to which a vector is kept
DEEP_BASIS, LARGEST_BASIS = 96, 256
MOST_SETBACKS = 4  # rounds in a row that add nothing, once the basis can grow no more


@dataclass(frozen=True, eq=False)
class Found:
    subspace: Subspace
    band: Band
    reason: str | None  # why eigenvalues of the band may be missing
    polynomial: Polynomial | None


class _Rounds:
    spectrum: Spectrum
    largest: int  # the basis of the last round could not have been larger

    def __init__(self, work: Work, band: Band, count: int | None) -> None:
        self.work, self.asked, self.count = work, band, count
        settings = work.settings
        self.precision = "single" if settings.precision == "single" else "double"
        self.tolerance = settings.tolerance or TOLERANCE[self.precision]
        self.subspace = Subspace.empty(work.operator.local_size)
        self.vectors = settings.vectors or min(max(48, 3 * (count or 0)), 96)
        self.filter: plan.Filter | None = None
        self.start: np.ndarray | None = None
        self.setbacks = 0

    def run(self, depth: float | None) -> None:
        work, size = self.work, self.work.operator.size
        check_symmetry(work, self.precision)
        steps = min(plan.survey_steps(size, work.settings), self._fitting())
        self.spectrum = survey(work, steps, self.precision)
        self.scale = float(np.abs(self.spectrum.outline).max())
        if depth is not None:
            roots = self.asked.roots(self.spectrum.outline).real
            self.asked = replace(self.asked, edge=float(roots.max() - depth * np.ptp(roots)))
        if self.count is None or self._explore():
            self._complete()

    def _fitting(self) -> int:
        """The largest basis that leaves room to take in what converges."""
        work = self.work
        work.workspace("double")
        size = 16 * max(work.comm.allgather(work.operator.local_size))
        room = int(min(memory.room(work.comm, work.settings.memory) / size, 1e6))
        fitting = (room - plan.SPARE_VECTORS - 2 * len(self.subspace)) // (1 + work.operator.multiplicity)
        if fitting < plan.FEWEST_VECTORS:
            raise Stopped(
                f"memory is too short for a Krylov basis beside {len(self.subspace)} eigenvectors; "
                f"ask for fewer, or {memory.advice(work.comm, work.settings.memory)}"
            )
        return fitting

    def _design(self, band: Band) -> plan.Filter:
        work = self.work
        with work.timing("design"):
            given = (self.spectrum, band, work.operator.size, work.settings, self.precision)
            self.filter = from_first_rank(work.comm, band_filter, *given)
        if from_first_rank(work.comm, plan.is_deep, self.spectrum, band.anchor):
            self.vectors = max(self.vectors, DEEP_BASIS)
        return self.filter

    def _members(self) -> np.ndarray:
        """The real parts of those found in the band, falling. Negative roots come only after all others."""
        values = self.subspace.eigenvalues
        places = self.asked.members(values)
        return self.asked.roots(values)[places[places < len(values)]].real

    def _exhausted(self) -> bool:
        return len(self.subspace) == self.work.operator.size

    def _explore(self) -> bool:
        """Work inwards until the band has `count` eigenvalues, or ends. False if nothing is left to find."""
        assert self.count is not None
        rim = self.asked.roots(self.spectrum.outline)[: len(self.spectrum.outline)].real
        stride = 0.1 * float(np.abs(rim).max())
        edge = float(rim.max()) - 0.3 * stride
        while (missing := self.count - len(self._members())) > 0 and edge > max(self.asked.edge, rim.min()):
            chosen = self._design(replace(self.asked, edge=edge))
            before = self.subspace.eigenvalues
            at_least = max(missing + missing // 2 + 2, len(before) // 3) // self.work.operator.multiplicity
            self._take_in(self._solve(chosen, self.tolerance, math.inf, at_least))
            if self._exhausted():
                return False
            # Go on from where the real axis has the Re p of the last that converged.
            after = self.subspace.eigenvalues
            if len(after) > len(before):
                new = np.argsort(-np.abs(after[:, None] - before).min(axis=1, initial=math.inf))
                reached = chosen.polynomial(after[new[: len(after) - len(before)]]).real.min()
                path = edge - np.linspace(0, stride, 100)
                passed = chosen.polynomial(path**self.asked.power).real <= reached
                edge = float(path[passed][0] if passed.any() else path[-1])
            elif self.start is None:  # p is too flat here to tell eigenvalues apart
                edge -= stride
        return True

    def _complete(self) -> None:
        """One Krylov sequence sees one copy of a degenerate eigenvalue, so the last word has a fresh one."""
        chosen, loose, surprises = self.filter, len(self.subspace) > 0, 0
        band, self.start = self.asked, None
        while not self._exhausted():
            members = self._members()
            if self.count is not None and len(members) >= self.count:
                band = replace(self.asked, edge=float(members[self.count - 1]))
            band = replace(band, edge=max(band.edge, -2 * self.scale))
            outline = np.append(self.spectrum.outline, self.subspace.eigenvalues)
            if chosen is None or not 0.95 < chosen.polynomial(band.anchor).real < 3:
                chosen = self._design(band)
            level = band.level(chosen.polynomial, outline)
            covered = level >= LEAST_LEVEL
            if not covered:
                level = max(replace(band, half_width=0).level(chosen.polynomial, outline), LEAST_LEVEL)
            fresh = self.start is None
            harvest = self._solve(
                chosen, max(LOOSE, self.tolerance) if loose else self.tolerance, level, int(fresh)
            )
            if fresh and harvest.restart is None and not self._reaches(chosen, harvest.converged, level):
                if not covered:
                    raise Stopped(
                        f"the polynomial of order {chosen.polynomial.degree} is too narrow for the band, so "
                        "complex eigenvalues may be missing; lower the order or --imag"
                    )
                return
            if loose and not harvest.stopped:
                self.start = harvest.converged.sum(axis=0) + (
                    0 if harvest.restart is None else harvest.restart
                )
                loose, surprises = False, surprises + 1
                continue
            self._take_in(harvest)
            loose = self.start is None and surprises < 2

    def _solve(self, chosen: plan.Filter, tolerance: float, level: float, at_least: int) -> Harvest:
        work = self.work
        self.largest = min(self._fitting(), most_vectors(work), work.settings.vectors or LARGEST_BASIS)
        self.vectors = min(self.vectors, self.largest)
        task = Task(
            *(chosen.polynomial, chosen.precision, tolerance, self.vectors),
            wanted=lambda theta, _: theta.real >= level,
            at_least=min(at_least, work.operator.size - len(self.subspace)),
            can_grow=self.vectors < self.largest,
        )
        work.reserve = 3 * len(self.subspace)
        start, self.start = work.random() if self.start is None else self.start, None
        return krylov_schur(work, task, self.subspace.basis, start)

    def _reaches(self, chosen: plan.Filter, schur_vectors: np.ndarray, level: float) -> bool:
        """Whether one of them has Re p above the level."""
        for vector in schur_vectors:
            image = np.empty_like(vector)
            self.work.apply(chosen.polynomial, vector, image, chosen.precision)
            if not gram(self.work.comm, vector[None], image[None])[0, 0].real < level:
                return True
        return False

    def _take_in(self, harvest: Harvest) -> None:
        work, known = self.work, len(self.subspace)
        accepted = min(ACCEPTED * max(self.tolerance, 1e-13), max(1e-3, 10 * self.tolerance)) * self.scale
        subspace = extended(work, self.subspace, harvest.converged, accepted)
        self.subspace = subspace if len(subspace) > known else self.subspace
        self.start = harvest.restart
        if work.comm.rank == 0 and self.filter is not None:
            log.info(
                "  %d applications: %d eigenvalues converged, %d in the band (order %d, %d vectors)",
                *(work.applications, len(self.subspace), len(self._members())),
                *(self.filter.polynomial.degree, self.vectors),
            )
        if harvest.stopped:
            raise Stopped(harvest.stopped)
        progress = len(self.subspace) > known
        self.setbacks = (
            0 if progress else self.setbacks + (self.start is None or self.vectors >= self.largest)
        )
        if self.setbacks > MOST_SETBACKS:
            raise Stopped(
                "the polynomial's eigenvectors are not the operator's; choose another polynomial"
                if self.start is None
                else f"the eigensolve does not converge with {self.vectors} vectors; allow more"
            )
        if self.start is not None and 8 * (len(self.subspace) - known) < self.vectors:  # slow, not just full
            self.vectors = min(2 * self.vectors, self.largest)


def outermost(work: Work, band: Band, count: int | None, depth: float | None = None) -> Found:
    """Collective: an invariant subspace with the band's eigenvalues, or at least its `count` outermost.

    A `depth` puts the band's edge at that share of the spectrum's width from its right end.
    """
    rounds, reason = _Rounds(work, band, count), None
    if band.anchor <= work.operator.norm_bound:
        try:
            rounds.run(depth)
        except Stopped as stop:
            reason = str(stop)
    polynomial = None if rounds.filter is None else rounds.filter.polynomial
    return Found(rounds.subspace, rounds.asked, reason, polynomial)
