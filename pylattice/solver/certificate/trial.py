"""The randomised bound that no real eigenvalue was missed; docs/certificate.md has the argument.

F is p(A) with the converged subspace deflated, and p maps the wanted half-line into t >= 1. If F has
an eigenvalue in the strip round t >= 1, with unit left eigenvector y, then |q(F) r| >= m |y† r|
for every polynomial q with |q| >= m on the strip. GMRES supplies q.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...polynomials.least_squares import residual_zeros
from ...polynomials.polynomial import Polynomial
from ..search.clusters import ASSUMED_CONDITION, Cluster
from ..subspace import Subspace
from ..vectors import COMPLEX_TYPES, arnoldi_column, norm, project_out
from ..work import Stopped, Work
from .half_line import Strip, distance_to_half_line

WIDEST = 0.1  # a strip wider than this at t = 1 shows that the deflation is too sloppy to use
_DEEPEST = -50.0  # the logarithm of the reduction at which a cycle ends
FOUND = 1e-3  # the residual at which a Ritz value on the half-line counts as a find
FIRST_FOUND = 5e-2  # the same before any eigensolve, which gains little from a better start


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial under way: q(F) r = exp(log_scale) vector, for the q with these zeros and q(1) = 1."""

    vector: np.ndarray
    zeros: np.ndarray
    strip: Strip
    epsilon: float
    log_scale: float = 0.0  # kept apart, so that the vector cannot underflow to a false pass


@dataclass(frozen=True, eq=False)
class Verdict:
    outcome: str  # passed, found or stalled
    start: np.ndarray | None = None  # rich in whatever stood in the way
    overlap: float | None = None  # y† start / y† r in size, for a left eigenvector y at t = 1


def _apply(
    work: Work, p: Polynomial, precision: str, locked: np.ndarray, vector: np.ndarray, out: np.ndarray
) -> None:
    work.apply(p, vector, out, precision)
    project_out(work.comm, locked, out)


def needed_strip(
    work: Work,
    polynomial: Polynomial,
    precision: str,
    gain: float,
    subspace: Subspace,
    clusters: list[Cluster],
) -> Strip:
    """Collective: a strip wider than inexact deflation and rounding can push a real eigenvalue."""
    rounding = float(np.finfo(COMPLEX_TYPES[precision]).eps)
    absolute = ASSUMED_CONDITION * rounding * gain
    if len(subspace):
        # What p(A) throws out of the subspace; random phases make one vector speak for the whole basis.
        phases = np.exp(
            2j * np.pi * np.random.default_rng([work.settings.seed, work.draws]).random(len(subspace))
        )
        leak = phases @ subspace.basis
        _apply(work, polynomial, precision, subspace.basis, leak, leak)
        absolute += ASSUMED_CONDITION * norm(work.comm, leak)
    anchor = polynomial.anchor
    push = ASSUMED_CONDITION * (subspace.residual() + rounding * abs(anchor))
    # A mode that was found has an error disc, and no eigenvalue may hide in that either.
    pushes = [(anchor, push)] + [(max(anchor, c.values.real.max()), 2 * c.error) for c in clusters]
    return Strip(absolute, max(size * polynomial.logarithmic_slope(place) for place, size in pushes))


def new_trial(work: Work, precision: str, subspace: Subspace, strip: Strip, probability: float) -> Trial:
    """Collective: draws r, which must come after all that is deflated."""
    vector = work.random()
    project_out(work.comm, subspace.basis, vector)
    return Trial(
        vector.astype(COMPLEX_TYPES[precision], copy=False),
        np.zeros(0, complex),
        strip,
        math.sqrt(probability),
    )


class _Cycle:
    """GMRES on 1 - F from one restart to the next."""

    def __init__(self, work: Work, trial: Trial, basis: np.ndarray) -> None:
        self.work, self.trial, self.basis = work, trial, basis
        self.hessenberg = np.zeros((len(basis), len(basis) - 1), complex)
        basis[0] = trial.vector
        self.length = arnoldi_column(work.comm, basis[:0], basis[0])[0].real
        self.values = [1 + 0j]  # of the Arnoldi polynomials at t = 1
        self.steps = 0
        self.exhausted = False

    def extend(self) -> None:
        """Takes in the image of the last vector, which the caller has put after it."""
        step = self.steps
        column = arnoldi_column(self.work.comm, self.basis[: step + 1], self.basis[step + 1]).astype(complex)
        if not np.isfinite(column).all():
            raise Stopped("the polynomial gave values that are not finite")
        self.exhausted = column[-1] == 0
        if self.exhausted:  # what is left is rounding, and counts at no less than that size
            column[-1] = 4 * np.finfo(self.basis.dtype).eps * max(float(np.linalg.norm(column)), 1.0)
            self.basis[step + 1] = self.work.random()
            arnoldi_column(self.work.comm, self.basis[:0], self.basis[step + 1])
        self.hessenberg[: step + 2, step] = column
        self.values.append((self.values[-1] - np.dot(self.values, column[:-1])) / column[-1])
        self.steps += 1

    def log_reduction(self) -> float:
        return -math.log(np.linalg.norm(self.values))

    def log_residual(self) -> float:
        return self.trial.log_scale + math.log(self.length) + self.log_reduction()

    def zeros(self) -> np.ndarray:
        if self.steps == 0:
            return self.trial.zeros
        try:
            return np.append(
                self.trial.zeros, residual_zeros(self.hessenberg[: self.steps + 1, : self.steps], 1.0)
            )
        except np.linalg.LinAlgError:  # t = 1 is a Ritz value
            return np.append(self.trial.zeros, 1.0)

    def advanced(self) -> Trial:
        """q is the sum of the Arnoldi polynomials, weighted by their conjugate values at t = 1."""
        weights = np.conj(self.values) / np.linalg.norm(self.values)
        vector = weights.astype(self.basis.dtype) @ self.basis[: self.steps + 1]
        return replace(self.trial, vector=vector, zeros=self.zeros(), log_scale=self.log_residual())

    def find(self, accuracy: float) -> Verdict | None:
        """If a Ritz value has settled on the half-line, the sum of the Ritz vectors as far out as it."""
        theta, vectors = np.linalg.eig(self.hessenberg[: self.steps, : self.steps])
        residuals = np.abs(self.hessenberg[self.steps, self.steps - 1] * vectors[-1])
        close = distance_to_half_line(theta) <= 2 * self.trial.strip.half_width(theta.real) + residuals
        hits = close & (residuals <= accuracy * np.abs(theta))
        if not hits.any():
            return None
        outer = theta.real + residuals >= min(1.0, theta[hits].real.min())
        weights = vectors[:, outer].sum(axis=1)
        overlap = abs(weights @ self.values[:-1]) * math.exp(min(-self.trial.log_scale, 100)) / self.length
        start = weights.astype(self.basis.dtype) @ self.basis[: self.steps]
        return Verdict("found", start.astype(complex), overlap)


def certify(
    work: Work,
    polynomial: Polynomial,
    precision: str,
    subspace: Subspace,
    trial: Trial,
    restart: int,
    save: Callable[[Trial], None] | None = None,
    persist: int = 0,
) -> Verdict:
    """Collective: run a trial until it passes, finds an eigenvalue in the strip or stalls.

    It goes on regardless for `persist` applications. `save` gets the trial at checkpoints and stops.
    """
    if not (polynomial.value == 1 and polynomial.rises_from_anchor()):
        raise ValueError("the certificate needs a polynomial that maps the half-line into t >= 1")
    if len(subspace) == work.operator.size:  # all eigenvalues are known
        return Verdict("passed")
    dtype = COMPLEX_TYPES[precision]
    locked = subspace.basis.astype(dtype, copy=False)
    basis = np.empty((restart + 1, work.operator.local_size), dtype)
    persist += work.applications
    goal, best = math.log(trial.epsilon), math.inf
    while True:
        cycle = _Cycle(work, trial, basis)
        next_look, floor = 6, 0.0
        while cycle.steps < restart and not cycle.exhausted:
            try:
                _apply(work, polynomial, precision, locked, basis[cycle.steps], basis[cycle.steps + 1])
            except Stopped:
                if save and work.interrupted:
                    save(cycle.advanced())
                raise
            cycle.extend()
            residual = cycle.log_residual()
            work.progress("certificate at %.1e, to reach %.1e", math.exp(residual), trial.epsilon)
            looking = cycle.steps >= next_look
            if residual <= goal + floor or (looking and residual <= goal):
                floor = trial.strip.log_minimum(cycle.zeros())
                if residual <= goal + floor:
                    break
            if looking:
                next_look = cycle.steps + max(2, cycle.steps // 4)
                if work.applications >= persist and (
                    found := cycle.find(FOUND if len(subspace) else FIRST_FOUND)
                ):
                    return found
            if cycle.log_reduction() < _DEEPEST:
                break
            if save and work.control.save_due():
                save(cycle.advanced())

        trial = cycle.advanced()
        # The logarithm of the largest |y† r| that a remaining eigenvalue could have.
        overlap = (
            trial.log_scale + math.log(norm(work.comm, trial.vector)) - trial.strip.log_minimum(trial.zeros)
        )
        if overlap <= goal:
            return Verdict("passed")
        if work.applications >= persist:
            if found := cycle.find(30 * FOUND):
                return found
            if not overlap < best - math.log(2):
                return Verdict("stalled", trial.vector.astype(complex), math.exp(min(-trial.log_scale, 100)))
        best = overlap
