"""The real eigenvalues of any matrix whose spectrum is symmetric about the real axis."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import InputError, UndecidedError
from ..ranks import from_first_rank
from ..search.clusters import Cluster
from ..search.loop import Outcome, Search
from ..settings import Settings
from ..subspace import Subspace
from ..work import Stopped, Work
from .adaptors import MatrixOperator, as_operator
from .symmetry import with_symmetry
from .two_sided import prove

log = logging.getLogger(__name__)
_DIRECTIONS = {"above": 1, "below": -1}


@dataclass(frozen=True, eq=False)
class RealEigenvalue:
    """A multiple eigenvalue is listed once for each copy, with an orthonormal basis of its space."""

    value: float
    error: float
    condition: float | None  # None if it was not measured; the error is then an estimate
    surely_real: bool  # False in a cluster that might hold complex pairs
    vector: np.ndarray = field(repr=False)  # this rank's part; complex, of norm 1


@dataclass(frozen=True, eq=False)
class RealEigenvalues:
    found: tuple[RealEigenvalue, ...]  # the outermost first; not complete if undecided
    status: str  # certified, converged (complete as far as seen, but with no bound) or undecided
    reason: str | None  # why it is undecided, or why the certificate does not hold
    miss_probability: float | None
    applications: int
    polynomial: dict[str, Any] = field(repr=False)  # Polynomial.to_dict(); of -A for direction "below"

    @property
    def values(self) -> np.ndarray:
        """All real eigenvalues beyond the point. Raises UndecidedError if the solve has not earned that."""
        if self.status == "undecided":
            raise UndecidedError(f"the real eigenvalues are undecided: {self.reason}")
        return np.array([eigenvalue.value for eigenvalue in self.found])


def _clear_of(point: float, clusters: list[Cluster]) -> bool:
    return not any(cluster.holds(point) for cluster in clusters)


def _conditions(subspace: Subspace, clusters: list[Cluster]) -> list[float | None]:
    """1 / sigma_min(X† G X), the norm of each cluster's spectral projector."""
    if subspace.metric is None:
        return [None] * len(clusters)
    forms = [cluster.coefficients.conj().T @ subspace.metric @ cluster.coefficients for cluster in clusters]
    return [1 / max(float(np.abs(np.linalg.eigvalsh(form)).min(initial=1)), 1e-100) for form in forms]


def _with_adjoint(
    work: Work, operator: MatrixOperator, outcome: Outcome
) -> tuple[Outcome, list[float | None]]:
    """The outcome of a search without a metric, with all that the adjoint can prove of it."""
    strategy = outcome.strategy
    assert strategy is not None
    with work.on(operator.adjoint(), replace(work.settings, certificate=False)) as backward:
        left = Search(backward, strategy.point).run()
    try:
        if left.reason is not None:
            raise Stopped(f"with the adjoint, {left.reason}")
        proof = prove(work, operator, strategy, outcome.subspace, left.subspace)
    except Stopped as stop:
        return replace(outcome, status="undecided", reason=str(stop)), [None] * len(outcome.clusters)
    outcome = replace(outcome, subspace=replace(outcome.subspace, basis=proof.basis), clusters=proof.clusters)
    if not all(cluster.surely_real for cluster in proof.clusters):
        outcome = replace(outcome, reason="none is missing, but not all are proved to be real")
    elif work.settings.certificate:
        outcome = replace(outcome, status="certified", miss_probability=work.settings.miss_probability)
    return outcome, list(proof.conditions)


def real_eigenvalues(
    matrix: Any,
    beyond: float,
    direction: str = "above",
    settings: Settings | None = None,
    *,
    metric: Any = None,
    assume_symmetric: bool = False,
    measure_conditions: bool = True,
) -> RealEigenvalues:
    """All real eigenvalues "above" or "below" a point, with the certificate that none is missing.

    The matrix is a PETSc Mat, over whose ranks the call is collective, a SciPy sparse matrix or
    LinearOperator, or a NumPy array. It must be real, or Hermitian, or come with a Hermitian, unitary
    `metric` G with G A G = A†. Without a metric, the certificate needs a real matrix and a second solve
    with its adjoint. Where it cannot have them, eigenvalues are `converged`: see docs/any-operator.md.
    """
    if direction not in _DIRECTIONS:
        raise InputError(f"the direction is above or below, not {direction!r}")
    if not abs(beyond) < 1e100:
        raise InputError(f"the point must be finite, and smaller than 1e100 in size, not {beyond}")
    settings = settings or Settings()
    if settings.precision == "single":
        raise InputError("a matrix is applied in double precision only")
    settings = replace(settings, precision="double")
    sense = _DIRECTIONS[direction]
    point = sense * float(beyond)
    operator = as_operator(matrix, metric)
    work = Work(operator, settings)
    operator = with_symmetry(work, operator if sense > 0 else operator.negated(), assume_symmetric)

    with work.on(operator) as work:
        outcome = Search(work, point, lambda clusters: _clear_of(point, clusters)).run()
        conditions = from_first_rank(work.comm, _conditions, outcome.subspace, outcome.clusters)
        if outcome.reason is None and len(outcome.subspace) and operator.multiply_metric is None:
            if measure_conditions and operator.multiply_adjoint:
                outcome, conditions = _with_adjoint(work, operator, outcome)
            elif settings.certificate:
                outcome = replace(outcome, reason="without a metric or the adjoint, errors are estimates")

    status, reason = outcome.status, outcome.reason
    if status != "undecided" and not _clear_of(point, outcome.clusters):
        status, reason = "undecided", f"an eigenvalue lies within its error of {beyond}"
    if status != "undecided" and any(len(c.values) < max(abs(c.jump or 0), 1) for c in outcome.clusters):
        status, reason = "undecided", "a window of the certificate holds eigenvalues that were not found"
    if reason is not None and work.comm.rank == 0:
        log.warning("warning: the real eigenvalues are not certified: %s", reason)

    found = []
    for cluster, condition in zip(outcome.clusters, conditions, strict=True):
        alone = (
            cluster.jump is None and len(cluster.values) == 1
        )  # the spectrum's symmetry has no pair for it
        vectors = cluster.coefficients.T @ outcome.subspace.basis
        found += [
            RealEigenvalue(
                sense * value, cluster.error(value), condition, cluster.surely_real or alone, vector
            )
            for value, vector in zip(cluster.values.tolist(), vectors, strict=True)
            if value > point
        ]
    return RealEigenvalues(
        tuple(sorted(found, key=lambda eigenvalue: -sense * eigenvalue.value)),
        status,
        reason,
        outcome.miss_probability if status == "certified" else None,
        work.applications,
        outcome.polynomial.to_dict() if outcome.polynomial else {},
    )
