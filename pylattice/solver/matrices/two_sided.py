"""The certificate for a matrix that has an adjoint but no metric.

diag(A, A†) does have a metric, the exchange of its two halves. With A's vectors V in one half and the
adjoint's U in the other, its windows hold all real eigenvalues of A. Its index is always 0. But where A,
V and U are real, det(t - p(A)) has the sign of the small determinant, and so proves a real eigenvalue
in each window across which that changes.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from ..certificate.deflation import Block, Deflation
from ..certificate.inertia import Window
from ..certificate.trial import new_trial, run_trial
from ..ranks import from_first_rank
from ..search import room
from ..search.clusters import Cluster, in_windows, quotient
from ..search.strategy import Strategy
from ..subspace import Subspace, spanned
from ..vectors import gram
from ..work import Stopped, Work
from .adaptors import MatrixOperator

_MATCHED = 1e-4  # of the norm: two eigenvalues this close are one, seen from both sides


@dataclass(frozen=True, eq=False)
class TwoSided:
    basis: np.ndarray  # V, to which the clusters' coefficients refer
    clusters: list[Cluster]  # a jump of 1 stands for a change of the determinant's sign
    conditions: list[float]


def _real_span(work: Work, basis: np.ndarray) -> np.ndarray:
    parts = np.concatenate([basis.real, basis.imag])
    for _ in range(2 if len(parts) else 0):
        weights, directions = from_first_rank(work.comm, np.linalg.eigh, gram(work.comm, parts, parts).real)
        parts = (directions[:, weights > 1e-8] / np.sqrt(weights[weights > 1e-8])).T @ parts
    return parts.astype(complex)


def _matched(matrix: np.ndarray, others: np.ndarray, distance: float) -> np.ndarray:
    """Schur vectors for the eigenvalues that are close to one of the others; real ones if the matrix is."""

    def is_near(real: complex, imag: float = 0.0) -> bool:
        return bool(np.abs(others - (real + 1j * imag)).min(initial=np.inf) <= distance)

    _, vectors, count = scipy.linalg.schur(matrix, sort=is_near) if len(matrix) else (None, matrix, 0)
    return vectors[:, :count]


def _closed(work: Work, found: Subspace, real: bool) -> Subspace:
    return spanned(work, _real_span(work, found.basis)) if real else found


def _common(right: Subspace, left: Subspace, real: bool, scale: float) -> list[np.ndarray]:
    """The coefficients of V and U, for the eigenvalues that both sides have."""
    matrices = [each.projected.real if real else each.projected for each in (right, left)]
    values = [np.linalg.eigvals(matrix).conj() for matrix in matrices]
    return [_matched(*pair, _MATCHED * scale) for pair in zip(matrices, values[::-1], strict=True)]


def _dense(
    both: Subspace, block: Block, bound: float, strategy: Strategy, real: bool
) -> tuple[list[Cluster], list[float]]:
    size = len(both) // 2
    overlaps, form = block.metric[size:, :size], block.form[size:, :size]  # U† V and U† p(A) V

    def jump(window: Window) -> int | None:
        if not real or window.jump is None:
            return None
        below, above = (np.linalg.slogdet((t * overlaps - form).real)[0] for t in (window.low, window.high))
        return int(below != above)

    windows = [replace(window, jump=jump(window)) for window in block.pencil(bound).windows()]
    matrix = quotient(both, np.eye(2 * size))[:size, :size]
    clusters = in_windows(matrix, np.eye(size), strategy.core.polynomial, windows, 1)

    def condition(cluster: Cluster) -> float:
        """The norm of its spectral projector, from the rows that block-diagonalise the quotient."""
        basis, count = scipy.linalg.qr(cluster.coefficients)[0], len(cluster.values)
        turned = basis.conj().T @ matrix @ basis
        rows = basis[:, :count].conj().T
        if 0 < count < size:
            blocks = turned[:count, :count], -turned[count:, count:], turned[:count, count:]
            rows = rows + scipy.linalg.solve_sylvester(*blocks) @ basis[:, count:].conj().T
        return float(np.linalg.norm(rows @ np.linalg.inv(overlaps), 2)) if count else np.inf

    return clusters, [condition(cluster) for cluster in clusters]


def prove(
    work: Work, operator: MatrixOperator, strategy: Strategy, right: Subspace, left: Subspace
) -> TwoSided:
    """Collective: one more trial, after those of the strategy. Raises Stopped unless it passes."""
    real = operator.is_real(work.random().real)
    right = _closed(work, right, real)
    with work.on(operator.adjoint()) as backward:
        left = _closed(backward, left, real)
    ours, theirs = from_first_rank(work.comm, _common, right, left, real, strategy.scale)
    if ours.shape[1] != theirs.shape[1]:
        raise Stopped("the matrix and its adjoint disagree, as an eigenvalue is ill-conditioned")
    basis, polynomial = ours.T @ right.basis, strategy.core.polynomial
    halves = np.zeros((2, len(basis), 2, operator.local_size), complex)
    halves[0, :, 0], halves[1, :, 1] = basis, theirs.T @ left.basis
    with work.on(operator.doubled()) as doubled:
        both = spanned(doubled, halves.reshape(2 * len(basis), 2 * operator.local_size))
        deflation = Deflation(doubled, both.basis)
        block = replace(deflation.block(polynomial), vectors=None)  # the trial needs their memory
        trial = new_trial(doubled, "double", strategy.next_risk(doubled))
        restart = room.restart_length(doubled, len(both), strategy.vectors, "double")
        verdict = run_trial(doubled, polynomial, deflation, trial, restart)
    if verdict.outcome != "passed":
        raise Stopped("the certificate fails with the adjoint's vectors, as an eigenvalue is ill-conditioned")
    return TwoSided(basis, *from_first_rank(work.comm, _dense, both, block, verdict.bound, strategy, real))
