"""All real eigenvalues beyond a point: eigensolves and certificates in turn, until one passes."""

import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..polynomials.polynomial import Polynomial
from ..polynomials.spectrum import Spectrum
from . import memory, plan
from .certificate import WIDEST, Trial, certify, needed_strip, new_trial
from .clusters import Cluster, real_clusters
from .control import Snapshot
from .environment import has_slepc_options
from .krylov_schur import Harvest, Task, krylov_schur, most_vectors
from .strip import Strip, distance_to_half_line
from .subspace import Subspace, extended
from .survey import survey
from .vectors import COMPLEX_TYPES
from .work import Stopped, Work

log = logging.getLogger(__name__)

ACCEPTED = 50  # tolerances: the residual against A up to which a vector is deflated
UNCERTIFIED_RISK = 1e-2  # without a certificate, one short trial still looks for degenerate copies
MOST_SETBACKS = 6  # rounds in a row that add nothing, once the basis can grow no more
LARGEST_BASIS = 800  # beyond this the dense algebra takes longer than restarts do
_CHEAP_BYTES = 2**26  # a basis this small, all ranks together, is not worth restarting
_SNAPSHOT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Outcome:
    status: str  # certified, converged or undecided
    reason: str | None
    subspace: Subspace
    clusters: list[Cluster]  # the real ones on or close to the half-line
    polynomial: Polynomial | None
    miss_probability: float | None = None


@dataclass
class _State:
    """What a checkpoint holds besides vectors."""

    vectors: int  # in the Krylov basis
    solving: bool = False  # whether the eigensolve comes next, or the certificate
    whole_lobe: bool = False  # converge all with Re p >= 1, and not only what is near the axis
    refined: bool = False  # in double precision, to the finest tolerance
    deep: bool = False  # see plan.is_deep
    lowered: int = 1  # by what the default order is divided
    trials: int = 0
    setbacks: int = 0


class Search:
    """Collective. `sharp(clusters)` says whether their error bounds are small enough for the caller."""

    def __init__(
        self, work: Work, point: float, sharp: Callable[[list[Cluster]], bool] = lambda _: True
    ) -> None:
        self.work, self.point, self.sharp = work, point, sharp
        self.subspace = Subspace.empty(work.operator.local_size)
        self.state = _State(work.settings.vectors or plan.default_vectors(work.operator.size))
        self.filters: tuple[plan.Filter, ...] = ()  # the eigensolve's and the certificate's
        self.spectrum: Spectrum | None = None
        self.scale = abs(point)
        self.start: np.ndarray | None = None
        self.trial: Trial | None = None

    def run(self) -> Outcome:
        settings = self.work.settings
        if self.point > self.work.operator.norm_bound:
            return self._outcome(None, 0.0)
        try:
            snapshot = self.work.control.resume()
            if snapshot is None or not self._resume(snapshot):
                self._design()
            while True:
                if self.state.solving:
                    self._eigensolve()
                elif self._certify():
                    return self._outcome(None, settings.miss_probability)
        except Stopped as stop:
            if self.filters and self.trial is None and self.work.interrupted:
                self._save(None)
            return self._outcome(str(stop), None)

    def _outcome(self, reason: str | None, probability: float | None) -> Outcome:
        certify = self.work.settings.certificate
        status = "undecided" if reason else "certified" if certify else "converged"
        polynomial = self.filters[0].polynomial if self.filters else None
        return Outcome(
            status, reason, self.subspace, self._clusters(), polynomial, probability if certify else None
        )

    def _say(self, message: str, *values: object) -> None:
        if self.work.comm.rank == 0:
            log.info(f"  %d applications: {message}", self.work.applications, *values)

    def _clusters(self) -> list[Cluster]:
        return real_clusters(self.subspace, self.point, self.scale)

    def _fitting(self, precision: str = "double") -> int:
        """How many more vectors memory holds, beside the spare ones."""
        work = self.work
        size = max(work.comm.allgather(work.operator.local_size)) * COMPLEX_TYPES[precision].itemsize
        return int(min(memory.room(work.comm, work.settings.memory) / size, 1e6)) - plan.SPARE_VECTORS

    def _design(self) -> None:
        work, size = self.work, self.work.operator.size
        precision = plan.default_precision(size, work.settings)
        work.workspace(precision)
        steps = min(
            plan.survey_steps(size, work.settings), max(self._fitting(precision), plan.FEWEST_VECTORS)
        )
        self.spectrum = spectrum = survey(work, steps, precision)
        self.state.deep = plan.is_deep(spectrum, self.point)
        self._choose_filters()
        self.scale = max(self.scale, float(np.abs(spectrum.outline).max()))
        self.state.solving = self.point < spectrum.right or has_slepc_options()
        first = self.filters[0]
        self._say(
            "outline from %.4g to %.4g; %s polynomial of order %d in %s precision",
            *(
                spectrum.left,
                spectrum.right,
                first.polynomial.family,
                first.polynomial.degree,
                first.precision,
            ),
        )

    def _choose_filters(self) -> None:
        assert self.spectrum is not None
        settings, size = self.work.settings, self.work.operator.size
        precision = plan.default_precision(size, settings)
        with self.work.timing("design"):
            self.filters = plan.filters(
                self.spectrum, self.point, size, settings, precision, self.state.lowered
            )

    def _precision(self, which: plan.Filter) -> str:
        return "double" if self.state.refined else which.precision

    def _tolerance(self) -> float:
        if self.state.refined:
            return min(plan.TOLERANCE["double"] / 100, self.work.settings.tolerance or 1)
        return self.work.settings.tolerance or plan.TOLERANCE[self.filters[0].precision]

    def _take_in(self, candidates: np.ndarray) -> None:
        accepted = ACCEPTED * max(self._tolerance(), 1e-12) * self.scale
        self.subspace = extended(self.work, self.subspace, candidates, accepted)

    def _largest_basis(self) -> int:
        """Converged vectors are copied out of the basis, and need their partners and residuals later."""
        work = self.work
        work.workspace(self._precision(self.filters[0]))
        fitting = (self._fitting() - 2 * len(self.subspace)) * 2 // (2 + work.operator.multiplicity)
        if fitting < min(plan.FEWEST_VECTORS, self.state.vectors):
            need = memory.size_text(16 * work.operator.local_size * (2 * plan.FEWEST_VECTORS - fitting))
            raise Stopped(
                f"memory is too short: beside {len(self.subspace)} eigenvectors, about {need} more per rank "
                "is needed; use more nodes, a larger --memory or a smaller kappa"
            )
        return min(fitting, most_vectors(work), work.settings.vectors or LARGEST_BASIS)

    def _eigensolve(self) -> None:
        work, state, known = self.work, self.state, len(self.subspace)
        largest = self._largest_basis()
        state.vectors = min(state.vectors, largest)

        def wanted(theta: complex, residual: float) -> bool:
            return bool(
                theta.real + residual >= 1 if state.whole_lobe else distance_to_half_line(theta) <= residual
            )

        first = self.filters[0]
        task = Task(
            *(first.polynomial, self._precision(first), self._tolerance(), state.vectors, wanted),
            at_least=int(self.start is not None),
            can_grow=state.vectors < largest,
            patience=4 if state.deep else 12,
        )
        work.reserve = 2 * known
        start = work.random() if self.start is None else self.start
        harvest = krylov_schur(work, task, self.subspace.basis, start, self._save_harvest)
        del start
        self.start, state.solving = harvest.restart, harvest.restart is not None
        self._take_in(harvest.converged)
        work.reserve = len(self.subspace)
        self._say("%d eigenvalues converged with %d vectors", len(self.subspace), state.vectors)
        if harvest.stopped:
            raise harvest.stopped
        if len(self.subspace) > known:
            state.setbacks = 0
        elif len(harvest.converged) and not state.refined:
            self._refine("what converged is not invariant under the operator itself")
        if state.solving:
            self._grow("the eigensolve does not converge", largest, len(self.subspace) > known)

    def _grow(self, trouble: str, largest: int, progress: bool = False) -> None:
        state = self.state
        if state.vectors >= largest and not progress:
            state.setbacks += 1
        if state.setbacks > MOST_SETBACKS:
            advice = "allow more --vectors" if self.work.settings.vectors else "allow more --memory"
            raise Stopped(f"{trouble} with {state.vectors} vectors; {advice}, or lower kappa")
        if state.deep and not progress and state.vectors < largest:
            state.vectors = min(3 * state.vectors, largest)
            state.lowered *= 4
            self._choose_filters()
        else:
            state.vectors = min(2 * state.vectors, largest)

    def _refine(self, trouble: str) -> None:
        """Begin again in double precision, from what was found."""
        if self.state.refined:
            raise Stopped(trouble)
        self._say("refining, as %s", trouble)
        self.start = (
            self.work.random() * (1e-7 / np.sqrt(self.work.operator.size)) if len(self.subspace) else None
        )
        if self.start is not None:
            self.start += self.subspace.basis.sum(axis=0)
        self.subspace = Subspace.empty(self.work.operator.local_size)
        self.state = replace(self.state, refined=True, solving=True, setbacks=0)

    def _new_trial(self) -> Trial | None:
        """None if the eigenvalues must be refined first."""
        work, state, which = self.work, self.state, self.filters[1]
        clusters = self._clusters()
        if not state.refined and not (all(cluster.definite for cluster in clusters) and self.sharp(clusters)):
            self._refine("error bounds overlap")
            return None
        precision = self._precision(which)
        strip = needed_strip(work, which.polynomial, precision, which.gain, self.subspace, clusters)
        if not strip.half_width(1.0) <= WIDEST:
            self._refine("the eigenvectors are too inexact to deflate")
            return None
        # Trial k may risk 1 / (k (k + 1)) of the whole; these shares add up to 1.
        state.trials += 1
        risk = work.settings.miss_probability / (state.trials * (state.trials + 1))
        return new_trial(
            work, precision, self.subspace, strip, risk if work.settings.certificate else UNCERTIFIED_RISK
        )

    def _certify(self) -> bool:
        work, state, which = self.work, self.state, self.filters[1]
        precision = self._precision(which)
        with work.timing("certificate"):
            self.trial = self.trial or self._new_trial()
            if self.trial is None:
                return False
            itemsize = COMPLEX_TYPES[precision].itemsize
            restart = max(
                state.vectors * 16 // itemsize, min(_CHEAP_BYTES // (itemsize * work.operator.size), 128)
            )
            restart = max(4, min(restart, self._fitting(precision) - len(self.subspace), work.operator.size))
            verdict = certify(
                work, which.polynomial, precision, self.subspace, self.trial, restart, self._save
            )
        self.trial = None
        self._say("certificate %s" if work.settings.certificate else "last look %s", verdict.outcome)
        if verdict.outcome == "passed":
            return True
        if verdict.outcome == "stalled":
            self._grow("the certificate stalls", self._largest_basis())
            state.whole_lobe = True
        else:
            state.setbacks += 1
            if state.setbacks == 2:
                state.whole_lobe = True
            if state.setbacks > MOST_SETBACKS:
                self._refine("the certificate finds an eigenvalue that the eigensolve cannot take in")
                return False
        self.start, state.solving = verdict.start, True
        return False

    def _save_harvest(self, harvest: Harvest) -> None:
        self._store([*harvest.converged], harvest.restart, None)

    def _save(self, trial: Trial | None) -> None:
        self._store([], self.start if trial is None else trial.vector, trial)

    def _store(self, converged: list[np.ndarray], last: np.ndarray | None, trial: Trial | None) -> None:
        work = self.work
        assert self.spectrum is not None and self.spectrum.hessenberg is not None
        state: dict[str, Any] = {
            "version": _SNAPSHOT_VERSION,
            "search": asdict(self.state),
            "work": {"applications": work.applications, "iterations": work.iterations, "draws": work.draws},
            "filters": [[each.polynomial.to_dict(), each.precision, each.gain] for each in self.filters],
            "hessenberg": self.spectrum.hessenberg.tolist(),
            "point": self.point,
            "scale": self.scale,
            "eigenvectors": len(self.subspace) + len(converged),
        }
        if trial is not None:
            zeros = [[zero.real, zero.imag] for zero in trial.zeros.tolist()]
            state["trial"] = {
                "zeros": zeros,
                "strip": asdict(trial.strip),
                "epsilon": trial.epsilon,
                "log_scale": trial.log_scale,
            }
        with work.timing("checkpoints"):
            work.control.save(
                Snapshot([*self.subspace.basis, *converged, *([] if last is None else [last])], state)
            )

    def _resume(self, snapshot: Snapshot) -> bool:
        state, work = snapshot.state, self.work
        if state.get("version") != _SNAPSHOT_VERSION or state["point"] != self.point:
            return False
        self.state, self.scale = _State(**state["search"]), state["scale"]
        self.filters = tuple(plan.Filter(Polynomial.from_dict(p), *rest) for p, *rest in state["filters"])
        self.spectrum = Spectrum.from_arnoldi(np.array(state["hessenberg"]))
        work.applications, work.iterations, work.draws = (
            state["work"][name] for name in ("applications", "iterations", "draws")
        )
        count = state["eigenvectors"]
        self._take_in(np.array(snapshot.vectors[:count], complex))
        last = snapshot.vectors[count] if len(snapshot.vectors) > count else None
        snapshot.vectors.clear()
        if "trial" not in state:
            self.start = None if last is None else last.astype(complex)
        elif last is not None and len(self.subspace) == count:  # a trial holds only for the same deflation
            saved = state["trial"]
            zeros = np.array([complex(*pair) for pair in saved["zeros"]], complex)
            self.trial = Trial(last, zeros, Strip(**saved["strip"]), saved["epsilon"], saved["log_scale"])
        self._say("resumed with %d eigenvalues", len(self.subspace))
        return True
