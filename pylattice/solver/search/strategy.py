"""How hard a search tries, and how that changes after a setback. No choice here can make a sign wrong."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...polynomials.spectrum import Spectrum
from .. import memory, plan
from ..certificate.half_line import distance_to_half_line
from ..plan import Filter
from ..ranks import from_first_rank
from ..slepc.replay import Step, peel
from ..slepc.task import Task
from ..work import Stopped, Work
from .room import LARGEST_BASIS

MOST_SETBACKS = 6  # rounds in a row that add nothing, once the basis can grow no more
UNCERTIFIED_RISK = 1e-2  # without a certificate, one short trial still looks for degenerate copies
_ACCEPTED = 50  # tolerances: the residual against A up to which a vector may be kept
_SHARP = 2.5e-4  # a residual against A, times the core's slope, that leaves narrow windows
_UNFIT = ("double", "single")  # the precisions of an eigensolve, and of a trial that cannot serve it
_WEAKEST = {False: 1e-3, True: 1e-5}  # the least |eigenvalue| of the metric on V, before and after refining


def _filters(work: Work, spectrum: Spectrum, point: float, lowered: int = 1) -> tuple[Filter, Filter]:
    size, settings = work.operator.size, work.settings
    precision = plan.default_precision(size, settings)

    def designed() -> tuple[Filter, Filter]:
        core = plan.certificate_filter(spectrum, point, size, work.operator.norm_bound, precision, lowered)
        given = (spectrum, point, size, settings, precision, lowered, core.polynomial)
        return plan.eigensolve_filter(*given), core

    return from_first_rank(work.comm, designed)


@dataclass(frozen=True)
class Strategy:
    """The same on all ranks. Methods that take the work are collective."""

    point: float
    spectrum: Spectrum
    peeling: Filter  # for the eigensolve
    core: Filter  # for the certificate
    vectors: int  # in the Krylov basis
    deep: bool  # whether the point lies far inside the spectrum
    whole_lobe: bool = False  # converge all with Re p >= 1, and not only what is near the axis
    refined: bool = False  # in double precision, to the finest tolerance
    lowered: int = 1  # by what the default order is divided
    borrowed: bool = False  # whether the spectrum is that of another field
    trials: int = 0
    most_known: int = 0  # the largest that the converged subspace has been
    setbacks: int = 0  # since it was last larger than ever

    @classmethod
    def first(cls, work: Work, point: float, spectrum: Spectrum) -> Strategy:
        vectors = work.settings.vectors or plan.default_vectors(work.operator.size)
        deep = from_first_rank(work.comm, plan.is_deep, spectrum, point)
        return cls(point, spectrum, *_filters(work, spectrum, point), vectors, deep)

    @property
    def scale(self) -> float:
        """Roughly the operator's norm."""
        return max(abs(self.point), float(np.abs(self.spectrum.outline).max()))

    @property
    def weakest(self) -> float:
        return _WEAKEST[self.refined]

    def _sharp_residual(self) -> float:
        return _SHARP / max(self.core.polynomial.logarithmic_slope(self.point), 1 / self.scale)

    def tolerance(self, given: float | None) -> float:
        if self.refined:
            return min(plan.TOLERANCE["double"] / 100, given or 1)
        usual = plan.TOLERANCE[self.peeling.precision]
        return given or float(np.clip(self._sharp_residual() / (4 * self.scale), usual / 20, usual))

    def accepted(self, given: float | None) -> float:
        """The residual against A up to which a vector is kept."""
        least = max(self.tolerance(given), plan.TOLERANCE["double"]) * self.scale
        return float(np.clip(self._sharp_residual(), least, _ACCEPTED * least))

    def task(self, tolerance: float | None, largest: int) -> Task:
        def wanted(theta: complex, residual: float) -> bool:
            return bool((1 - theta.real if self.whole_lobe else distance_to_half_line(theta)) <= residual)

        return Task(
            *(self.peeling.polynomial, self.peeling.precision, self.tolerance(tolerance)),
            *(min(self.vectors, largest), wanted),
            can_grow=self.vectors < largest,
            patience=4 if self.deep else 12,
        )

    def next_risk(self, work: Work) -> float:
        """Trial k may risk 1 / (k (k + 1)) of the miss probability; these shares add up to 1."""
        share = work.settings.miss_probability / ((self.trials + 1) * (self.trials + 2))
        return share if work.settings.certificate else UNCERTIFIED_RISK

    def knowing(self, count: int) -> Strategy:
        return replace(self, most_known=count, setbacks=0) if count > self.most_known else self

    def grown(self, work: Work, trouble: str, largest: int, progress: bool = False) -> Strategy:
        """With a larger basis; deep inside the spectrum, also with a lower order."""
        full = self.vectors >= largest
        setbacks = self.setbacks + (full and not progress)
        if setbacks > MOST_SETBACKS:
            advice = "lower kappa"
            if work.settings.vectors:
                advice += ", or allow more --vectors"
            elif largest < min(LARGEST_BASIS, work.operator.size):
                advice += f", or {memory.advice(work.comm, work.settings.memory)}"
            raise Stopped(f"{trouble} with {min(self.vectors, largest)} vectors; {advice}")
        if full or progress or not self.deep:
            return replace(self, vectors=min(2 * self.vectors, largest), setbacks=setbacks)
        peeling, core = _filters(work, self.spectrum, self.point, 4 * self.lowered)
        return replace(
            self,
            peeling=peeling.in_double() if self.refined else peeling,
            core=core.in_double() if self.core.precision == "double" else core,
            vectors=min(3 * self.vectors, largest),
            lowered=4 * self.lowered,
        )

    def steps_on_core(self) -> list[Step] | None:
        """The peeling steps, if they stand on the certificate's core, and it is accurate enough. Local."""
        peeling, core = self.peeling.polynomial, self.core.polynomial
        if "core" not in peeling.parameters or (self.peeling.precision, self.core.precision) == _UNFIT:
            return None
        steps, points = peeling.parameters.get("steps", []), self.spectrum.outline[::32]
        same = np.allclose(peel(steps, np.diag(core(points))).diagonal(), peeling(points), 1e-11, 1e-11)
        return steps if same else None

    def finest(self) -> Strategy:
        peeling, core = self.peeling.in_double(), self.core.in_double()
        return replace(self, peeling=peeling, core=core, refined=True, most_known=0, setbacks=0)
