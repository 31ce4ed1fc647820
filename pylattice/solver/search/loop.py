"""All real eigenvalues beyond a point: eigensolves and certificates in turn, until one passes."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...polynomials.polynomial import Polynomial
from .. import memory, plan
from ..certificate.half_line import distance_to_half_line
from ..certificate.trial import WIDEST, Trial, certify, needed_strip, new_trial
from ..settings import size_text
from ..slepc.environment import has_slepc_options
from ..slepc.krylov_schur import Harvest, Task, krylov_schur, most_vectors
from ..subspace import Subspace, extended
from ..survey import survey
from ..vectors import COMPLEX_TYPES
from ..work import Stopped, Work
from .checkpoint import Stage, resume, save
from .clusters import ASSUMED_CONDITION, Cluster, real_clusters

log = logging.getLogger(__name__)

ACCEPTED = 50  # tolerances: the residual against A up to which a vector is deflated
NARROW = 4  # by how much the eigensolve aims below the residual that could just be deflated
UNCERTIFIED_RISK = 1e-2  # without a certificate, one short trial still looks for degenerate copies
MOST_SETBACKS = 6  # rounds in a row that add nothing, once the basis can grow no more
LARGEST_BASIS = 800  # beyond this the dense algebra takes longer than restarts do
_CHEAP_BYTES = 2**26  # a basis this small, all ranks together, is not worth restarting


@dataclass(frozen=True, eq=False)
class Outcome:
    status: str  # certified, converged or undecided
    reason: str | None
    subspace: Subspace
    clusters: list[Cluster]  # the real ones on or close to the half-line
    polynomial: Polynomial | None
    miss_probability: float | None = None


class Search:
    """Collective. `sharp(clusters)` says whether their error bounds are small enough for the caller."""

    stage: Stage  # from the design on

    def __init__(
        self, work: Work, point: float, sharp: Callable[[list[Cluster]], bool] = lambda _: True
    ) -> None:
        self.work, self.point, self.sharp = work, point, sharp
        self.subspace = Subspace.empty(work.operator.local_size)
        self.start: np.ndarray | None = None
        self.overlap: float | None = None  # of the start, as the eigensolve's task takes it
        self.trial: Trial | None = None

    @property
    def scale(self) -> float:
        return self.stage.scale

    def run(self) -> Outcome:
        if self.point > self.work.operator.norm_bound:
            return self._outcome(None, 0.0)
        try:
            if not self._resume():
                self._design()
            while True:
                if self.stage.solving:
                    self._eigensolve()
                elif self._certify():
                    return self._outcome(None, self.work.settings.miss_probability)
        except Stopped as stop:
            if hasattr(self, "stage") and self.trial is None and self.work.interrupted:
                self._save_trial(None)  # a trial under way has saved itself
            return self._outcome(str(stop), None)

    def _outcome(self, reason: str | None, probability: float | None) -> Outcome:
        status = "undecided" if reason else "certified" if self.work.settings.certificate else "converged"
        probability = probability if status == "certified" else None
        if not hasattr(self, "stage"):
            return Outcome(status, reason, self.subspace, [], None, probability)
        polynomial = self.stage.filters[0].polynomial
        return Outcome(status, reason, self.subspace, self._clusters(), polynomial, probability)

    def _say(self, message: str) -> None:
        if self.work.comm.rank == 0:
            log.info("  %d applications: %s", self.work.applications, message)

    def _clusters(self) -> list[Cluster]:
        return real_clusters(self.subspace, self.point, self.scale)

    def _fitting(self, precision: str = "double") -> int:
        """How many more vectors memory holds, beside the spare ones."""
        work = self.work
        size = max(work.comm.allgather(work.operator.local_size)) * COMPLEX_TYPES[precision].itemsize
        return int(min(memory.room(work.comm, work.settings.memory) / size, 1e6)) - plan.SPARE_VECTORS

    def _design(self) -> None:
        work, settings, size = self.work, self.work.settings, self.work.operator.size
        precision = plan.default_precision(size, settings)
        work.workspace(precision)
        steps = min(plan.survey_steps(size, settings), max(self._fitting(precision), plan.FEWEST_VECTORS))
        spectrum = survey(work, steps, precision)
        with work.timing("design"):
            filters = plan.filters(spectrum, self.point, size, settings, precision)
        solving = self.point < spectrum.right or has_slepc_options()
        vectors = settings.vectors or plan.default_vectors(size)
        self.stage = Stage(self.point, spectrum, filters, vectors, solving)
        polynomial = filters[0].polynomial
        self._say(
            f"outline from {spectrum.left:.4g} to {spectrum.right:.4g}; "
            f"{polynomial.family} polynomial of order {polynomial.degree} in {filters[0].precision} precision"
        )

    def _precision(self, which: plan.Filter) -> str:
        return "double" if self.stage.refined else which.precision

    def _tolerance(self) -> float:
        if self.stage.refined:
            return min(plan.TOLERANCE["double"] / 100, self.work.settings.tolerance or 1)
        # A wide strip slows the certificate more than a finer tolerance slows the eigensolve.
        usual, wish = (
            plan.TOLERANCE[self.stage.filters[0].precision],
            self._deflatable() / (NARROW * self.scale),
        )
        return self.work.settings.tolerance or float(np.clip(wish, usual / 20, usual))

    def _deflatable(self) -> float:
        """The residual against A that leaves the certificate's strip well within its widest."""
        slope = self.stage.filters[1].polynomial.logarithmic_slope(self.point)
        return WIDEST / (4 * ASSUMED_CONDITION * max(slope, 1 / self.scale))

    def _take_in(self, candidates: np.ndarray) -> None:
        """As many as memory holds, each with its partner and half a vector for its residual."""
        if len(candidates) == 0:
            return
        work = self.work
        work.workspace("double")
        fitting = 2 * (self._fitting() + len(candidates)) // 3 - len(self.subspace)
        candidates = candidates[: max(0, fitting // work.operator.multiplicity)]
        if len(candidates) == 0:
            raise self._short_of_memory(3)
        tolerance = max(self._tolerance(), 1e-12) * self.scale
        accepted = float(np.clip(self._deflatable(), tolerance, ACCEPTED * tolerance))
        first, core = self.stage.filters
        polish = core.polynomial if self._precision(first) == "single" else None
        self.subspace = extended(work, self.subspace, candidates, accepted, consume=True, polish=polish)
        if all(self._precision(each) == "single" for each in self.stage.filters):
            work.release("double")

    def _short_of_memory(self, vectors: int) -> Stopped:
        need = size_text(16 * self.work.operator.local_size * vectors)
        return Stopped(
            f"memory is too short: beside {len(self.subspace)} eigenvectors, about {need} more per rank "
            "is needed; use more nodes, a larger --memory or a smaller kappa"
        )

    def _largest_basis(self) -> int:
        work = self.work
        work.workspace(self._precision(self.stage.filters[0]))
        fitting = self._fitting()
        if fitting < min(plan.FEWEST_VECTORS, self.stage.vectors):
            raise self._short_of_memory(plan.FEWEST_VECTORS - fitting)
        return min(fitting, most_vectors(work), work.settings.vectors or LARGEST_BASIS)

    def _eigensolve(self) -> None:
        work, stage, first = self.work, self.stage, self.stage.filters[0]
        largest = self._largest_basis()
        stage.vectors = min(stage.vectors, largest)

        def wanted(theta: complex, residual: float) -> bool:
            return bool((1 - theta.real if stage.whole_lobe else distance_to_half_line(theta)) <= residual)

        task = Task(
            *(first.polynomial, self._precision(first), self._tolerance(), stage.vectors, wanted),
            at_least=int(self.start is not None),
            can_grow=stage.vectors < largest,
            patience=4 if plan.is_deep(stage.spectrum, self.point) else 12,
            overlap=1.0 if self.start is None else self.overlap,
        )
        work.reserve = 2 * len(self.subspace)
        self.start = work.random() if self.start is None else self.start
        harvest = krylov_schur(work, task, self.subspace.basis, self.start, self._save_harvest)
        self.start, stage.solving = harvest.restart, harvest.restart is not None
        self.overlap = None
        self._take_in(harvest.converged)
        work.reserve = len(self.subspace)
        self._say(f"{len(self.subspace)} eigenvalues converged with {stage.vectors} vectors")
        if harvest.stopped:
            raise Stopped(harvest.stopped)
        progress = len(self.subspace) > stage.most_known
        if progress:
            stage.most_known, stage.setbacks = len(self.subspace), 0
        elif len(harvest.converged) and not stage.refined:
            self._refine("what converged is not invariant under the operator itself")
        if harvest.restart is not None:
            self._grow("the eigensolve does not converge", largest, progress)

    def _grow(self, trouble: str, largest: int, progress: bool = False) -> None:
        """Go on with a larger basis; deep inside the spectrum, also with a lower order."""
        stage, settings, size = self.stage, self.work.settings, self.work.operator.size
        if stage.vectors >= largest and not progress:
            stage.setbacks += 1
        if stage.setbacks > MOST_SETBACKS:
            advice = "allow more --vectors" if settings.vectors else "allow more --memory"
            raise Stopped(f"{trouble} with {stage.vectors} vectors; {advice}, or lower kappa")
        lower = not progress and stage.vectors < largest and plan.is_deep(stage.spectrum, self.point)
        stage.vectors = min((3 if lower else 2) * stage.vectors, largest)
        if lower:
            stage.lowered *= 4
            precision = plan.default_precision(size, settings)
            stage.filters = plan.filters(stage.spectrum, self.point, size, settings, precision, stage.lowered)

    def _shorten(self) -> None:
        """Halve the eigensolve's order, if it is open and the first find came soon."""
        work, stage, size = self.work, self.stage, self.work.operator.size
        if plan.is_isolated(work.applications, plan.default_order(size), stage.vectors):
            precision = plan.default_precision(size, work.settings)
            first = plan.filters(stage.spectrum, self.point, size, work.settings, precision, 2)[0]
            stage.filters = (first, stage.filters[1])

    def _refine(self, trouble: str) -> None:
        """Begin again in double precision, from what was found."""
        work, stage = self.work, self.stage
        if stage.refined:
            raise Stopped(trouble)
        self._say(f"refining, as {trouble}")
        if len(self.subspace):
            self.start = self.subspace.basis.sum(axis=0) + work.random() * (1e-7 / work.operator.size**0.5)
        self.subspace, self.overlap = Subspace.empty(work.operator.local_size), None
        work.release("single")
        stage.refined, stage.solving, stage.most_known, stage.setbacks = True, True, 0, 0

    def _new_trial(self) -> Trial | None:
        """None if the eigenvalues must be refined first."""
        work, stage, which = self.work, self.stage, self.stage.filters[1]
        clusters = self._clusters()
        if not stage.refined and not (all(cluster.definite for cluster in clusters) and self.sharp(clusters)):
            self._refine("error bounds overlap")
            return None
        precision = self._precision(which)
        strip = needed_strip(work, which.polynomial, precision, which.gain, self.subspace, clusters)
        if not strip.half_width(1.0) <= WIDEST:
            self._refine("the eigenvectors are too inexact to deflate")
            return None
        # Trial k may risk 1 / (k (k + 1)) of the whole; these shares add up to 1.
        stage.trials += 1
        share = work.settings.miss_probability / (stage.trials * (stage.trials + 1))
        risk = share if work.settings.certificate else UNCERTIFIED_RISK
        return new_trial(work, precision, self.subspace, strip, risk)

    def _restart_length(self, precision: str) -> int:
        """The certificate's basis and the eigenvectors share the memory that the eigensolve's basis had."""
        size, itemsize = self.work.operator.size, COMPLEX_TYPES[precision].itemsize
        vectors = max(self.stage.vectors + 3 - 1.5 * len(self.subspace), 0.7 * self.stage.vectors)
        wish = max(int(vectors * 16 / itemsize), min(_CHEAP_BYTES // (itemsize * size), 128))
        return max(4, min(wish, self._fitting(precision) - len(self.subspace), size))

    def _certify(self) -> bool:
        work, stage, which = self.work, self.stage, self.stage.filters[1]
        precision = self._precision(which)
        with work.timing("certificate"):
            trial = self.trial = self.trial or self._new_trial()
            if trial is None:
                return False
            restart = self._restart_length(precision)
            verdict = certify(
                work, which.polynomial, precision, self.subspace, trial, restart, self._save_trial
            )
        self.trial = None
        self._say(f"{'certificate' if work.settings.certificate else 'last look'} {verdict.outcome}")
        if verdict.outcome == "passed":
            return True
        self.start, self.overlap, stage.solving = verdict.start, verdict.overlap, True
        if verdict.outcome == "stalled":
            stage.whole_lobe = True
            self._grow("the certificate stalls", self._largest_basis())
        else:
            if stage.trials == 1 and len(self.subspace) == 0:
                self._shorten()
            stage.setbacks += 1
            stage.whole_lobe |= stage.setbacks >= 2
            if stage.setbacks > MOST_SETBACKS:
                self._refine("the certificate finds an eigenvalue that the eigensolve cannot take in")
        return False

    def _save_harvest(self, harvest: Harvest) -> None:
        save(self.work, self.stage, [*self.subspace.basis, *harvest.converged], harvest.restart, None)

    def _save_trial(self, trial: Trial | None) -> None:
        save(self.work, self.stage, [*self.subspace.basis], self.start, trial)

    def _resume(self) -> bool:
        saved = resume(self.work, self.point)
        if saved is None:
            return False
        self.stage, eigenvectors, self.start, trial = saved
        self._take_in(eigenvectors)
        if len(self.subspace) == len(eigenvectors):  # a trial holds only for the same deflation
            self.trial = trial
        self._say(f"resumed with {len(self.subspace)} eigenvalues")
        return True
