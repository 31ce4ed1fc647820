"""All real eigenvalues beyond a point: try the certificate, solve for what it finds, and try again."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...polynomials.polynomial import Polynomial
from ...polynomials.spectrum import Spectrum
from .. import plan
from ..certificate.deflation import Block, Deflation
from ..certificate.trial import Verdict, likely_bound, new_trial, run_trial
from ..ranks import from_first_rank
from ..slepc.deferred import has_slepc_options, krylov_schur
from ..slepc.replay import Replay
from ..slepc.task import Harvest
from ..subspace import Subspace, extended, spanned
from ..survey import check_symmetry, survey
from ..vectors import length, overlaps, project_out
from ..work import Failed, Stopped, Work
from . import checkpoint, room
from .checkpoint import Attempt, Lead
from .clusters import Cluster, deflatable, estimated, in_windows, quotient
from .polishing import polish
from .strategy import MOST_SETBACKS, Strategy

log = logging.getLogger(__name__)
STARTS = 4  # before a numerical failure ends the search
_LENT_FROM = 100_000  # entries of a vector; below, fields differ too much to share a survey
_QUICK = 1400  # applications; after a longer trial, the next field is too likely to have a mode
_MOST_LENT = 8  # surveys, for as many kappas
_WIDE = "a window is too wide"
_GUESSED_GAIN = 100.0  # of a residual, in the estimated errors of an undecided search without a metric


@dataclass(frozen=True, eq=False)
class Outcome:
    """Without a metric, a search that deflated anything has proved nothing about it, and is `converged`."""

    status: str  # certified, converged or undecided
    reason: str | None
    subspace: Subspace
    clusters: list[Cluster]  # by falling value; their windows are estimates unless a trial passed
    strategy: Strategy | None
    miss_probability: float | None = None

    @property
    def polynomial(self) -> Polynomial | None:
        return self.strategy.peeling.polynomial if self.strategy else None


class Search:
    """Collective. `sharp(clusters)` says whether their windows are narrow enough for the caller.

    `surveyed(spectrum)` lets the caller see the outline before the work begins.
    """

    strategy: Strategy  # from the design on

    def __init__(
        self,
        work: Work,
        point: float,
        sharp: Callable[[list[Cluster]], bool] = lambda _: True,
        surveyed: Callable[[Spectrum], None] = lambda _: None,
    ) -> None:
        self.work, self.point, self.sharp, self.surveyed = work, point, sharp, surveyed
        self.subspace = Subspace.empty(work.operator.local_size)
        self.pending: Lead | Attempt | None = None  # what goes on next; None for a new trial
        self._polished = math.inf  # |R|^2 before the vectors of the latest eigensolve were last polished

    def run(self) -> Outcome:
        if self.point > self.work.operator.norm_bound:
            return self._decided([], 0.0)
        for start in range(1, STARTS + 1):
            try:
                return self._decided(self._search(), self.work.settings.miss_probability)
            except Failed as failure:
                reason = f"{STARTS} starts failed, the last as {failure}"
                self._say(f"starting anew, as {failure}")
                self._start_anew(start)
            except Stopped as stop:
                return self._undecided(str(stop))
        return self._undecided(reason)

    def _search(self) -> list[Cluster]:
        if not hasattr(self, "strategy"):
            self._begin()
        while True:
            if isinstance(self.pending, Lead) and self.strategy.borrowed:
                self._give_back()
            elif isinstance(self.pending, Lead):
                self._solve(self.pending)
            elif (clusters := self._try()) is not None:
                self._lend()
                return clusters

    def _lend(self) -> None:
        """Leave the survey to later solves, if the first trial passed with it, and quickly."""
        work, surveys = self.work, self.work.control.surveys()
        quick = work.iterations == 0 and work.applications <= _QUICK
        if quick and work.operator.size >= _LENT_FROM and not self.strategy.borrowed:
            surveys[:] = [self.strategy.spectrum, *surveys[: _MOST_LENT - 1]]

    def _give_back(self) -> None:
        surveys, self.pending = self.work.control.surveys(), None
        surveys[:] = [spectrum for spectrum in surveys if spectrum is not self.strategy.spectrum]
        self._design(trials=self.strategy.trials)

    def _begin(self) -> None:
        work = self.work
        saved = checkpoint.resume(work, self.point)
        check_symmetry(work, plan.default_precision(work.operator.size, work.settings))
        if saved is not None:
            self.strategy, eigenvectors, self.pending = saved
            if isinstance(self.pending, Attempt):
                self.subspace = spanned(work, eigenvectors)
            else:
                self._take_in(eigenvectors)
            self._say(f"resumed with {len(self.subspace)} eigenvalues")
            return
        self._design([spectrum for spectrum in work.control.surveys() if spectrum.right <= self.point])

    def _design(self, earlier: Sequence[Spectrum] = (), trials: int = 0) -> None:
        """An earlier field's survey serves for the first trial only: it may miss what is special here."""
        work, size = self.work, self.work.operator.size
        precision = plan.default_precision(size, work.settings)
        fitting = max(room.fitting(work, precision), plan.FEWEST_VECTORS)
        spectrum = survey(work, min(plan.survey_steps(size, work.settings), fitting), precision, earlier)
        self.surveyed(spectrum)
        strategy = Strategy.first(work, self.point, spectrum)
        self.strategy = replace(strategy, borrowed=spectrum in earlier, trials=trials)
        self.pending = Lead() if self.point < spectrum.right or has_slepc_options(work) else None
        peeling = self.strategy.peeling
        self._say(
            f"outline from {spectrum.left:.4g} to {spectrum.right:.4g}; {peeling.polynomial.family} "
            f"polynomial of order {peeling.polynomial.degree} in {peeling.precision} precision"
        )

    def _try(self) -> list[Cluster] | None:
        """The clusters, if a trial passes and leaves sharp windows. Otherwise it sets the next step."""
        work, attempt = self.work, self.pending if isinstance(self.pending, Attempt) else None
        core, risk, known = self.strategy.core, self.strategy.next_risk(work), self.subspace
        with work.timing("certificate"):
            if attempt is None:
                kept = from_first_rank(work.comm, deflatable, known, self.strategy.weakest)
            else:
                kept = attempt.coefficients
            deflation = Deflation(work, known.basis, kept)
            block = None if known.metric is None else deflation.block(core.polynomial)
            self._set_up(core.precision)
            if attempt is None:
                bound = likely_bound(work.operator.size, risk)  # a trial is wasted if windows stay too wide
                if block and self._can_refine(block, bound) and not self._clusters(block, kept, bound)[1]:
                    self._sharpen(deflation, block)
                    return None
                self.strategy = replace(self.strategy, trials=self.strategy.trials + 1)
                self.pending = attempt = Attempt(new_trial(work, core.precision, risk), kept)
            block = block and replace(block, vectors=None)
            restart = room.restart_length(work, len(known), self.strategy.vectors, core.precision)
            verdict = run_trial(
                *(work, core.polynomial, deflation, attempt.trial, restart),
                save=lambda trial: checkpoint.save(work, self.strategy, known.basis, Attempt(trial, kept)),
            )
            self.pending = None
            self._say(f"{'certificate' if work.settings.certificate else 'last look'} {verdict.outcome}")
            if verdict.outcome != "passed":
                self._follow(verdict)
                return None
            if block:
                clusters, sharp = self._clusters(block, kept, verdict.bound)
                if sharp or not self._can_refine(block, verdict.bound):
                    return clusters
                self._sharpen(deflation, block)
                return None
            clusters = self._estimates(1 + verdict.resolvent * self._coupling())
            if self.strategy.refined or self.sharp(clusters):
                return clusters
            self._refine(_WIDE)
            return None

    def _clusters(self, block: Block, kept: np.ndarray, bound: float) -> tuple[list[Cluster], bool]:
        """For this bound on the least singular value; and whether they are sharp."""
        strategy, copies = self.strategy, self.work.operator.multiplicity

        def dense() -> tuple[list[Cluster], bool]:
            windows, matrix = block.pencil(bound).windows(), quotient(self.subspace, kept)
            clusters = in_windows(matrix, kept, strategy.core.polynomial, windows, copies)
            return clusters, all(cluster.surely_real for cluster in clusters) and self.sharp(clusters)

        return from_first_rank(self.work.comm, dense)

    def _sharpen(self, deflation: Deflation, block: Block) -> None:
        """Polish what single precision found, while that gains enough; otherwise refine."""
        work, basis = self.work, self.subspace.basis
        before, self._polished = self._polished, work.comm.bcast(float(np.trace(block.residuals).real))
        if self.strategy.peeling.precision == "single" and 0 < self._polished < before / 2:
            if block.vectors is None:
                block = deflation.block(self.strategy.core.polynomial)
            if polish(work, basis, deflation.coefficients, block):
                self._say(f"polishing, as {_WIDE}")
                self.subspace = Subspace.empty(work.operator.local_size)
                self._take_in(basis)
                return
        self._refine(_WIDE)

    def _can_refine(self, block: Block, bound: float) -> bool:
        return not (self.strategy.refined or block.is_limited_by_rounding(bound))

    def _coupling(self) -> float:
        """About the norm of the block of A that leads from the rest into the subspace, in units of t."""
        work, basis = self.work, self.subspace.basis
        if len(basis) == 0:
            return 0.0
        project_out(work.comm, basis, vector := work.random())
        work.multiply(vector, vector)
        slope = self.strategy.core.polynomial.logarithmic_slope(self.point)
        return length(overlaps(work.comm, basis, vector)) * max(slope, 1 / self.strategy.scale)

    def _estimates(self, gain: float) -> list[Cluster]:
        strategy, copies = self.strategy, self.work.operator.multiplicity
        given = (self.subspace, strategy.weakest, self.point, strategy.scale, copies, gain)
        return from_first_rank(self.work.comm, estimated, *given)

    def _follow(self, verdict: Verdict) -> None:
        """Set the step after a trial that did not pass."""
        work, strategy = self.work, self.strategy
        if strategy.borrowed:
            self.pending = Lead()
            return
        if verdict.outcome == "thin" and strategy.core.precision == "single":
            self.strategy = replace(strategy, core=strategy.core.in_double())
            return
        self.pending = Lead(verdict.start, verdict.overlap)
        if verdict.outcome == "stalled":
            strategy = replace(strategy, whole_lobe=True)
            self.strategy = strategy.grown(work, "the certificate stalls", self._largest_basis())
            return
        space = None if len(self.subspace) else verdict.space
        if space and (steps := from_first_rank(work.comm, strategy.steps_on_core)) is not None:
            replay = Replay(space.basis, space.hessenberg, steps)
            self.pending = Lead(space.basis[0].astype(complex), space.overlap, replay)
        whole_lobe = strategy.whole_lobe or strategy.setbacks > 0 or verdict.outcome == "thin"
        self.strategy = replace(strategy, setbacks=strategy.setbacks + 1, whole_lobe=whole_lobe)
        if self.strategy.setbacks > MOST_SETBACKS:
            self._refine("the certificate finds an eigenvalue that the eigensolve cannot take in")

    def _solve(self, lead: Lead) -> None:
        """One run of Krylov-Schur. It leaves a new lead if it has not been through the wanted region."""
        work, largest = self.work, self._largest_basis()
        task = self.strategy.task(work.settings.tolerance, largest)
        if lead.start is None:
            task, start = replace(task, overlap=1.0), work.random()
        else:
            task, start = replace(task, at_least=1, overlap=lead.overlap, replay=lead.replay), lead.start

        def save(harvest: Harvest) -> None:
            vectors = [*self.subspace.basis, *harvest.converged]
            checkpoint.save(work, self.strategy, vectors, Lead(harvest.restart))

        work.reserve = 2 * len(self.subspace)
        harvest = krylov_schur(work, task, self.subspace.basis, start, save)
        self.pending = None if harvest.restart is None else Lead(harvest.restart)
        self._take_in(harvest.converged)
        self._polished = math.inf
        work.reserve = len(self.subspace)
        self._say(f"{len(self.subspace)} eigenvalues converged with {task.vectors} vectors")
        if harvest.stopped:
            raise Stopped(harvest.stopped)
        progress = len(self.subspace) > self.strategy.most_known
        self.strategy = self.strategy.knowing(len(self.subspace))
        if len(harvest.converged) and not (progress or self.strategy.refined):
            self._refine("what converged is not invariant under the operator itself")
        if harvest.restart is not None:
            self.strategy = self.strategy.grown(work, "the eigensolve does not converge", largest, progress)

    def _take_in(self, candidates: np.ndarray) -> None:
        work, strategy = self.work, self.strategy
        if len(candidates):
            work.workspace("double")
            candidates = candidates[: room.candidates_fitting(work, len(self.subspace), len(candidates))]
            accepted = strategy.accepted(work.settings.tolerance)
            damper = strategy.core.polynomial if strategy.peeling.precision == "single" else None
            self.subspace = extended(work, self.subspace, candidates, accepted, consume=True, polish=damper)

    def _refine(self, trouble: str) -> None:
        """Begin again in double precision, from what was found."""
        work = self.work
        if self.strategy.refined:
            raise Failed(trouble)
        self._say(f"refining, as {trouble}")
        start = self.pending.start if isinstance(self.pending, Lead) else None
        if len(self.subspace):
            start = self.subspace.basis.sum(axis=0) + work.random() * (1e-7 / work.operator.size**0.5)
        self.strategy, self.pending = self.strategy.finest(), Lead(start)
        self.subspace = Subspace.empty(work.operator.local_size)

    def _start_anew(self, failures: int) -> None:
        """From another random vector. A second failure also gives up single precision, and all found."""
        self.work.reserve = 0
        if hasattr(self, "strategy"):
            self.pending = Lead()
            if failures > 1 or self.strategy.refined:
                self.strategy = self.strategy.finest()
                self.subspace = Subspace.empty(self.work.operator.local_size)

    def _set_up(self, precision: str) -> None:
        """The kernel in this precision, and not in one that neither polynomial uses."""
        for unused in {"single", "double"} - {self.strategy.peeling.precision, self.strategy.core.precision}:
            self.work.release(unused)
        self.work.workspace(precision)

    def _largest_basis(self) -> int:
        self._set_up(self.strategy.peeling.precision)
        return room.largest_basis(self.work, len(self.subspace), self.strategy.vectors)

    def _decided(self, clusters: list[Cluster], probability: float) -> Outcome:
        strategy, proved = getattr(self, "strategy", None), self.subspace.metric is not None
        if self.work.settings.certificate and (proved or len(self.subspace) == 0):
            return Outcome("certified", None, self.subspace, clusters, strategy, probability)
        return Outcome("converged", None, self.subspace, clusters, strategy)

    def _undecided(self, reason: str) -> Outcome:
        strategy, clusters = getattr(self, "strategy", None), []
        if strategy is not None:
            if self.work.interrupted and not isinstance(self.pending, Attempt):  # a trial saves itself
                checkpoint.save(self.work, strategy, self.subspace.basis, self.pending)
            with suppress(Failed):
                clusters = self._estimates(_GUESSED_GAIN)
        return Outcome("undecided", reason, self.subspace, clusters, strategy)

    def _say(self, message: str) -> None:
        if self.work.comm.rank == 0:
            log.info("  %d applications: %s", self.work.applications, message)
