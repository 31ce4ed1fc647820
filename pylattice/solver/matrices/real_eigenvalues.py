"""The real eigenvalues of any matrix whose spectrum is symmetric about the real axis."""

import logging
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import InputError, UndecidedError
from ..search.clusters import ASSUMED_CONDITION, Cluster
from ..search.loop import Search
from ..settings import Settings
from ..work import Work
from .adaptors import MatrixOperator, as_operator
from .symmetry import with_symmetry
from .two_sided import condition, two_sided_clusters

log = logging.getLogger(__name__)
_DIRECTIONS = {"above": 1, "below": -1}


@dataclass(frozen=True, eq=False)
class RealEigenvalue:
    """A multiple eigenvalue is listed once for each copy, with an orthonormal basis of its space."""

    value: float
    error: float
    condition: float | None  # None if it was not measured; the error then assumes ASSUMED_CONDITION
    surely_real: bool  # False in a cluster within the error, which might hold complex pairs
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
    return all(np.abs(cluster.values.real - point).min() > cluster.error for cluster in clusters)


def _search(operator: MatrixOperator, point: float, settings: Settings, before: Work) -> Search:
    """It goes on from the counts and the random numbers of the work before it."""
    work = Work(operator, settings)
    work.applications, work.iterations, work.draws = before.applications, before.iterations, before.draws
    return Search(work, point, lambda clusters: _clear_of(point, clusters))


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
    `metric` G with G A G = A†. Without a metric, a second solve with the adjoint, if there is one,
    measures the condition numbers. docs/any-operator.md says what is assumed otherwise.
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

    search = _search(operator, point, settings, work)
    outcome, work = search.run(), search.work
    status, reason, right = outcome.status, outcome.reason, outcome.subspace
    clusters = [(cluster, condition(right, cluster)) for cluster in outcome.clusters]
    if (
        measure_conditions
        and reason is None
        and len(right)
        and right.metric is None
        and operator.multiply_adjoint
    ):
        second = _search(operator.adjoint(), point, settings, work)
        left, work = second.run(), second.work
        measured = two_sided_clusters(work.comm, right, left.subspace, point, search.scale)
        if left.reason is not None:
            status, reason = "undecided", f"with the adjoint, {left.reason}"
        elif measured is None:
            status, reason = (
                "undecided",
                "the matrix and its adjoint disagree; an eigenvalue is ill-conditioned",
            )
        else:
            clusters = measured

    worst = max((number for _, number in clusters), default=1.0)
    if reason is None and not _clear_of(point, [cluster for cluster, _ in clusters]):
        status, reason = "undecided", f"an eigenvalue lies within its error of {beyond}"
    if status == "certified" and right.metric is None and worst > ASSUMED_CONDITION:
        status = "converged"
        reason = (
            f"a condition number is {worst:.1e}, and the certificate assumes at most {ASSUMED_CONDITION:g}"
        )
    if reason is not None and work.comm.rank == 0:
        log.warning("warning: the real eigenvalues are not certified: %s", reason)

    found = [
        RealEigenvalue(
            sense * value, cluster.error, None if math.isnan(number) else number, cluster.definite, vector
        )
        for cluster, number in clusters
        for value, vector in zip(
            cluster.values.real.tolist(), cluster.coefficients.T @ right.basis, strict=True
        )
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
