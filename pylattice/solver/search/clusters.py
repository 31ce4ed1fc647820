"""Error bounds for the eigenvalues near the half-line, and from them which ones are real."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..subspace import Subspace, leading_schur_vectors

# The condition number granted to an eigenvalue whose left eigenvector is not known.
ASSUMED_CONDITION = 100.0
_SAFETY = 2.0  # for the terms beyond first order
_ROUNDING = 20 * float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Cluster:
    """Eigenvalues whose error discs overlap each other's or their mirror images. Most have one."""

    values: np.ndarray
    radius: float  # the true eigenvalues lie in the discs of this radius round the values
    coefficients: np.ndarray  # an orthonormal basis, in terms of the subspace's
    definite: bool  # the metric has one sign on it, which forces all its eigenvalues to be real

    @property
    def real(self) -> bool:
        """Whether it counts as real. Unless `definite`, it may hold complex pairs: the parity stays."""
        return not np.all(np.abs(self.values.imag) > self.radius)

    @property
    def error(self) -> float:
        """Every eigenvalue of the cluster is this close to the real part of each value."""
        return self.radius + float(np.ptp(self.values.real) + np.abs(self.values.imag).max())


def _radius(matrix: np.ndarray, perturbation: float) -> float:
    """How far a perturbation of this norm moves the eigenvalues (Bauer and Fike; Henrici)."""
    size = len(matrix)
    if size == 1:
        return perturbation
    triangle = scipy.linalg.schur(matrix, output="complex")[0]
    coupling = float(np.linalg.norm(np.triu(triangle, 1), 2))
    henrici = max((size * perturbation) ** (1 / k) * coupling ** (1 - 1 / k) for k in range(1, size + 1))
    stretch = np.linalg.svd(np.linalg.eig(triangle)[1], compute_uv=False)
    return min(perturbation + coupling, henrici, perturbation * stretch[0] / max(stretch[-1], 1e-200))


def _cluster(subspace: Subspace, coefficients: np.ndarray, scale: float) -> Cluster:
    def on_cluster(matrix: np.ndarray) -> np.ndarray:
        return coefficients.conj().T @ matrix @ coefficients

    matrix = on_cluster(subspace.projected)
    # R† R is rounded too, which hides a small residual beside a large one.
    residual = subspace.residual(coefficients) + 2e-7 * subspace.residual() + _ROUNDING * scale
    if subspace.metric is None or subspace.metric_residuals is None:
        radius = _radius(matrix, ASSUMED_CONDITION * residual)
        return Cluster(np.linalg.eigvals(matrix), radius, coefficients, len(matrix) == 1)
    # G X spans the left invariant subspace, so 1 / sigma_min(X† G X) is the condition number.
    metric = on_cluster(subspace.metric)
    signature = np.linalg.eigvalsh(metric)
    weakest = max(float(np.abs(signature).min()), 1e-100)
    perturbation = _SAFETY * residual / weakest
    if perturbation < 1e-2 * scale:  # the two-sided quotient, whose error is of second order
        matrix = matrix + np.linalg.solve(metric, on_cluster(subspace.metric_residuals))
    definite = bool(signature[0] * signature[-1] > 0)
    return Cluster(np.linalg.eigvals(matrix), _radius(matrix, perturbation), coefficients, definite)


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    """The distance between two sets of values, with the lower half-plane folded onto the upper."""
    first, second = (values.real + 1j * np.abs(values.imag) for values in (first, second))
    return float(np.abs(first[:, None] - second).min())


def real_clusters(subspace: Subspace, point: float, scale: float) -> list[Cluster]:
    """The real clusters on or close to the half-line from the point, by falling value."""
    if len(subspace) == 0:
        return []
    triangle, schur = scipy.linalg.schur(subspace.projected, output="complex")
    ritz = triangle.diagonal()
    # Not even a defective pair moves further than the square root of the perturbation.
    residual = subspace.residual() + _ROUNDING * scale
    reach = max(_SAFETY * math.sqrt(residual * scale), ASSUMED_CONDITION * residual)
    near = np.flatnonzero((np.abs(ritz.imag) <= 2 * reach) & (ritz.real >= point - 2 * reach))

    def build(members: tuple[int, ...]) -> Cluster:
        chosen = np.isin(np.arange(len(ritz)), members)
        return _cluster(subspace, leading_schur_vectors(triangle, schur, chosen), scale)

    clusters: dict[tuple[int, ...], Cluster] = {(place,): build((place,)) for place in near}
    while True:
        # The closest first: a member alone may have a huge disc, which shrinks once it has its fellows.
        overlaps = [
            (gap, a, b)
            for a in clusters
            for b in clusters
            if a < b
            and (gap := _gap(clusters[a].values, clusters[b].values))
            <= clusters[a].radius + clusters[b].radius
        ]
        if not overlaps:
            break
        _, a, b = min(overlaps)
        del clusters[a], clusters[b]
        clusters[a + b] = build(a + b)

    def matters(members: tuple[int, ...]) -> bool:  # the outer half of `near` only completes clusters
        values = ritz[list(members)]
        return bool(np.any((np.abs(values.imag) <= reach) & (values.real >= point - reach)))

    found = [cluster for members, cluster in clusters.items() if cluster.real and matters(members)]
    return sorted(found, key=lambda cluster: -cluster.values.real.max())
