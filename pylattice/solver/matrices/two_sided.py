"""Error bounds from measured condition numbers, for a matrix that has an adjoint but no metric.

diag(A, A†) does have a metric, the exchange of its two halves. So the converged subspaces of A and
of A†, side by side, give two-sided bounds. Each real eigenvalue appears there twice.
"""

import numpy as np
from mpi4py import MPI
from scipy.linalg import block_diag

from ..search.clusters import Cluster, real_clusters
from ..subspace import Subspace
from ..vectors import gram


def two_sided_clusters(
    comm: MPI.Intracomm, right: Subspace, left: Subspace, point: float, scale: float
) -> list[tuple[Cluster, float]] | None:
    """Collective: the real clusters in terms of `right`, with their condition numbers.

    None if an eigenvalue near the half-line is known from one side only.
    """
    count = len(right) + len(left)
    overlaps = gram(comm, right.basis, left.basis)
    metric = np.zeros((count, count), complex)
    metric[: len(right), len(right) :] = overlaps
    metric += metric.conj().T
    projected, residuals = (
        block_diag(right.projected, left.projected),
        block_diag(right.residuals, left.residuals),
    )
    both = Subspace(np.empty((count, 0), complex), projected, residuals, metric, np.zeros_like(metric))
    found = []
    for cluster in real_clusters(both, point, scale):
        directions, weights, _ = np.linalg.svd(cluster.coefficients[: len(right)], full_matrices=False)
        own = directions[:, weights > 0.5]
        if 2 * own.shape[1] != len(cluster.values):
            return None
        values = np.linalg.eigvals(own.conj().T @ right.projected @ own)
        spread = float(np.abs(cluster.values[:, None] - values).min(axis=1).max())
        found.append(
            (Cluster(values, cluster.radius + spread, own, len(values) == 1), condition(both, cluster))
        )
    return found


def condition(subspace: Subspace, cluster: Cluster) -> float:
    """1 / sigma_min(X† G X), the norm of the cluster's spectral projector; NaN without a metric."""
    if subspace.metric is None:
        return np.nan
    signature = np.linalg.eigvalsh(cluster.coefficients.conj().T @ subspace.metric @ cluster.coefficients)
    return 1 / max(float(np.abs(signature).min()), 1e-100)
