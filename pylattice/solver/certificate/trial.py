"""The randomised lower bound on s, the least singular value of t - F over all t >= 1, for F = P p(A).

Its left singular vector u does not depend on the Gaussian vector r, so |u† r| >= epsilon, but for a
probability epsilon^2. GMRES writes r = (t - F) x + residual for every t at once, and then
|u† r| <= s |x| + |residual| + rounding.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...polynomials.polynomial import Polynomial
from ..ranks import from_first_rank
from ..vectors import arnoldi_column, norm, subtract
from ..work import Failed, Stopped, Work
from .cycle import Cycle
from .deflation import Deflation
from .half_line import largest_solution, log_minimum
from .rounding import LONGEST_COMBINATION, phases, roundoff, trial_error

RESIDUAL_SHARE, ROUNDING_SHARE = 0.7, 0.2  # of epsilon; what they leave bounds s
FOUND = 1e-3  # the residual at which a Ritz value on the half-line counts as a find
FIRST_FOUND = 5e-2  # the same before any eigensolve, which gains little from a better start
_OFF_AXIS = {"single": 1e-3, "double": 1e-6}  # a Ritz value this close to the half-line is worth deflating
_DEEPEST = -50.0  # the logarithm of the reduction at which a cycle ends


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial between two cycles. At t, the residual is exp(log_scale) vector / q(t), with q(1) = 1."""

    vector: np.ndarray
    precision: str
    epsilon: float
    zeros: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))  # of q
    log_scale: float = 0.0  # kept apart, so that the vector cannot underflow to a false pass
    log_floor: float = 0.0  # a lower bound on log |q(t)|
    solution: float = 0.0  # a bound on |x(t)|
    resolvent: float = 0.0  # the cycles' largest |(t - H~)^-1|, added up
    step_error: float = 0.0  # the largest rounding error measured


@dataclass(frozen=True, eq=False)
class Space:
    """The Arnoldi relation of a cycle, with a vector per row."""

    basis: np.ndarray
    hessenberg: np.ndarray
    overlap: float  # as in the verdict, for the first vector


@dataclass(frozen=True, eq=False)
class Verdict:
    """`thin`: rounding takes too much of epsilon, as it must where t - F is nearly singular."""

    outcome: str  # passed, found, stalled or thin
    bound: float = 0.0  # on s, if passed
    resolvent: float = 0.0  # an estimate of 1 / s, if passed
    start: np.ndarray | None = None  # otherwise: rich in whatever stood in the way
    overlap: float | None = None  # y† start / y† r in size, for a left eigenvector y at t = 1
    space: Space | None = None  # of a find where nothing is deflated


def new_trial(work: Work, precision: str, probability: float) -> Trial:
    """Collective: draws r, which must come after all that is deflated."""
    return Trial(work.random(precision), precision, math.sqrt(probability))


def likely_bound(size: int, probability: float) -> float:
    """A little less than a trial that passes usually gives."""
    return 0.02 * math.sqrt(probability / size)


class _Run:
    """One cycle, with its vectors."""

    def __init__(
        self, work: Work, polynomial: Polynomial, deflation: Deflation, trial: Trial, basis: np.ndarray
    ) -> None:
        self.work, self.polynomial, self.deflation, self.trial = work, polynomial, deflation, trial
        self.basis, self.cycle = basis, Cycle(len(basis) - 1)
        basis[0] = trial.vector
        length = float(arnoldi_column(work.comm, basis[:0], basis[0])[0].real)
        if not 0 < length < math.inf:
            raise Failed("the certificate's residual is not finite")
        self.log_start = trial.log_scale + math.log(length)
        self.exhausted = False
        self._next_look = 6

    def _apply(self, vector: np.ndarray, out: np.ndarray) -> None:
        self.work.apply(self.polynomial, vector, out, self.trial.precision)
        self.deflation.project(out)

    def _combination(self, weights: np.ndarray) -> np.ndarray:
        return weights.astype(self.basis.dtype) @ self.basis[: len(weights)]

    def step(self) -> None:
        work, basis, last = self.work, self.basis, self.cycle.steps
        self._apply(basis[last], basis[last + 1])
        column = arnoldi_column(work.comm, basis[: last + 1], basis[last + 1]).astype(complex)
        if not np.isfinite(column).all():
            raise Failed("the polynomial gave values that are not finite")
        self.exhausted = column[-1] == 0
        if self.exhausted:  # what is left is rounding, and counts at no less than that size
            column[-1] = 4 * roundoff(self.trial.precision) * max(float(np.linalg.norm(column)), 1.0)
            basis[last + 1] = work.random()
            arnoldi_column(work.comm, basis[:0], basis[last + 1])
        self.cycle.extend(column)

    def _look(self) -> tuple[float, bool, bool]:
        """The residual's logarithm, whether the cycle should end, and whether to look for a find."""
        cycle, goal = self.cycle, math.log(RESIDUAL_SHARE * self.trial.epsilon)
        residual = self.log_start + cycle.log_reduction()
        over = self.exhausted or cycle.steps == len(self.basis) - 1 or cycle.log_reduction() < _DEEPEST
        if residual <= goal and not over:
            over = residual <= goal + log_minimum(np.append(self.trial.zeros, cycle.zeros()))
        if looking := cycle.steps >= self._next_look:
            self._next_look = cycle.steps + max(2, cycle.steps // 4)
        return residual, over, looking

    def look(self) -> tuple[bool, bool]:
        residual, over, looking = from_first_rank(self.work.comm, self._look)
        first, goal = math.log(self.work.operator.size) / 2, math.log(RESIDUAL_SHARE * self.trial.epsilon)
        self.work.progress(
            "certificate", (first - residual) / (first - goal), f"residual {math.exp(residual):.1e}"
        )
        return over, looking

    def found(self, accuracy: float) -> Verdict | None:
        find = from_first_rank(self.work.comm, self.cycle.find, accuracy, _OFF_AXIS[self.trial.precision])
        if find is None:
            return None
        overlap, cycle = math.exp(min(-self.log_start, 100)), self.cycle
        space = Space(self.basis[: cycle.steps + 1], cycle.hessenberg, overlap)
        return Verdict(
            "found",
            start=self._combination(find[0]).astype(complex),
            overlap=find[1] * overlap,
            space=None if len(self.deflation) or self.exhausted else space,
        )

    def thin(self) -> Verdict:
        weights = from_first_rank(self.work.comm, self.cycle.nearest)
        return Verdict("thin", start=self._combination(weights).astype(complex))

    def measured_error(self) -> float:
        """The error of the Arnoldi relation on a random combination, which costs one more polynomial."""
        work, cycle = self.work, self.cycle
        weights = phases(cycle.steps, work.settings.seed, work.draws)
        difference = self._combination(weights)
        self._apply(difference, difference)
        subtract(self.basis[: cycle.steps + 1], cycle.hessenberg @ weights, difference)
        return norm(work.comm, difference)

    def _sums(self, measured: float) -> tuple[np.ndarray, dict]:
        trial, cycle, harmonic = self.trial, self.cycle, self.cycle.harmonic()
        size = float(np.linalg.norm(cycle.hessenberg)) + math.sqrt(cycle.steps)
        error = measured + roundoff(trial.precision) * size
        error += roundoff("double") * (
            self.deflation.inverse_norm**2 * size + float(np.linalg.norm(harmonic))
        )
        if trial.precision == "single":  # errors that are not aligned do not add up over the steps
            error /= math.sqrt(cycle.steps)
        solution, resolvent = largest_solution(harmonic)
        solution *= LONGEST_COMBINATION * math.exp(min(self.log_start - trial.log_floor, 700))
        zeros = np.append(trial.zeros, cycle.zeros())
        return cycle.direction(), {
            "zeros": zeros,
            "log_scale": self.log_start + cycle.log_reduction(),
            "log_floor": log_minimum(zeros),
            "solution": trial.solution + solution,
            "resolvent": trial.resolvent + resolvent,
            "step_error": float(np.maximum(trial.step_error, error)),  # which keeps a NaN
        }

    def advanced(self, measured: float = 0.0) -> Trial:
        """The trial, were the cycle to end here."""
        if self.cycle.steps == 0:
            return self.trial
        direction, sums = from_first_rank(self.work.comm, self._sums, measured)
        return replace(self.trial, vector=self._combination(direction), **sums)


def run_trial(
    work: Work,
    polynomial: Polynomial,
    deflation: Deflation,
    trial: Trial,
    restart: int,
    save: Callable[[Trial], None] | None = None,
    persist: int = 0,
) -> Verdict:
    """Collective: run a trial until it passes, or it is clear that it will not.

    For `persist` applications it takes no notice of a find. `save` gets the trial at checkpoints and stops.
    """
    comm, epsilon = work.comm, trial.epsilon
    if not from_first_rank(comm, polynomial.keeps_order, -work.operator.norm_bound):
        raise Failed("the certificate's polynomial does not keep the order of the real axis")
    basis = np.empty((restart + 1, work.operator.local_size), trial.vector.dtype)
    persist += work.applications
    best = math.inf
    while True:
        run, over = _Run(work, polynomial, deflation, trial, basis), False
        try:
            while not over:
                run.step()
                over, looking = run.look()
                looking = looking and not over and work.applications >= persist
                if looking and (found := run.found(FOUND if len(deflation.basis) else FIRST_FOUND)):
                    return found
                if save and work.control.save_due():
                    save(run.advanced())
            trial = run.advanced(run.measured_error())
        except Stopped:
            if save and work.interrupted:
                save(run.advanced())
            raise

        residual = trial.log_scale + math.log(norm(comm, trial.vector)) - trial.log_floor
        rounding = trial.step_error * trial_error(
            trial.precision, work.operator.size, epsilon, trial.solution, trial.resolvent
        )
        sound = rounding <= ROUNDING_SHARE * epsilon
        if sound and residual <= math.log(1.05 * RESIDUAL_SHARE * epsilon):
            bound = (epsilon - math.exp(residual) - rounding) / trial.solution
            return Verdict("passed", bound, trial.resolvent)
        if work.applications >= persist and (found := run.found(30 * FOUND)):
            return found
        if not sound:
            return run.thin()
        if work.applications >= persist and not residual < best - math.log(2):
            overlap = math.exp(min(-trial.log_scale, 100))
            return Verdict("stalled", start=trial.vector.astype(complex), overlap=overlap)
        best = residual
