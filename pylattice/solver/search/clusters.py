"""Which eigenvalues were found in each window of the certificate. All is small, dense and local."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ...polynomials.polynomial import Polynomial
from ..certificate.deflation import Block
from ..certificate.inertia import Pencil, Window
from ..subspace import Subspace, leading_schur_vectors

_UNIT = float(np.finfo(float).eps)
_GUESSED_GAP = 1e-6  # stands for the least singular value where no trial has bounded it


@dataclass(frozen=True, eq=False)
class Cluster:
    """The eigenvalues in one window. Most have one."""

    values: np.ndarray  # their real parts, ascending
    low: float
    high: float
    jump: int | None  # of the index across the window, where that is known
    coefficients: np.ndarray  # an orthonormal basis, in terms of the subspace's

    @property
    def surely_real(self) -> bool:
        """Otherwise it may hold complex pairs."""
        return abs(self.jump or 0) == len(self.values) > 0

    def error(self, value: float) -> float:
        return max(value - self.low, self.high - value)

    def holds(self, point: float) -> bool:
        """Whether the point lies within the error of one of the values, or of the window's middle."""
        values = self.values if len(self.values) else [(self.low + self.high) / 2]
        return any(not abs(point - value) > self.error(value) for value in values)


def deflatable(subspace: Subspace, weakest: float) -> np.ndarray:
    """An invariant part on which the metric is safely invertible.

    It is singular on one member of a complex pair, and on a part of a cluster. Those are left to the trial.
    """
    if subspace.metric is None or len(subspace) == 0:
        return np.eye(len(subspace), dtype=complex)
    kept = np.eye(len(subspace), dtype=complex)
    while kept.shape[1]:
        signature, directions = np.linalg.eigh(kept.conj().T @ subspace.metric @ kept)
        if np.abs(signature).min() >= weakest:
            break
        triangle, schur = scipy.linalg.schur(kept.conj().T @ subspace.projected @ kept, output="complex")
        values, vectors = scipy.linalg.eig(triangle)
        weak = directions[:, np.abs(signature) < weakest]
        worst = values[np.linalg.norm(weak.conj().T @ schur @ vectors, axis=0).argmax()]
        chosen = np.arange(len(values)) != np.abs(triangle.diagonal() - worst).argmin()
        kept = kept @ leading_schur_vectors(triangle, schur, chosen)
    return kept


def _on(kept: np.ndarray, matrix: np.ndarray | None) -> np.ndarray:
    assert matrix is not None
    return kept.conj().T @ matrix @ kept


def quotient(subspace: Subspace, kept: np.ndarray) -> np.ndarray:
    """A on the kept vectors. With a metric it is the two-sided quotient, whose error is of second order."""
    if subspace.metric is None or subspace.metric_residuals is None or kept.size == 0:
        return _on(kept, subspace.projected)
    form = subspace.metric @ subspace.projected + subspace.metric_residuals
    return np.linalg.solve(_on(kept, subspace.metric), _on(kept, form))


def _members(
    values: np.ndarray, images: np.ndarray, window: Window, cluster: Cluster, copies: int
) -> list[int]:
    """Those within its width of the window; and then the nearest in t, until they can make its jump."""
    distances = np.abs(values - np.clip(values.real, cluster.low, cluster.high))
    near = distances <= cluster.high - cluster.low
    order = np.lexsort((np.abs(images - np.clip(images.real, window.low, window.high)), ~near))
    count = max(int(near.sum()), abs(window.jump or 0), 1)
    count += -count % copies if window.jump is None else (window.jump - count) % (2 * copies)
    return order[:count].tolist()


def in_windows(
    matrix: np.ndarray, kept: np.ndarray, polynomial: Polynomial, windows: list[Window], copies: int
) -> list[Cluster]:
    """A cluster for each window of t = p(x), from the eigenvalues of A on the kept vectors."""
    if not windows:
        return []
    triangle, schur = scipy.linalg.schur(matrix, output="complex")
    values = triangle.diagonal()
    images = polynomial(values)
    clusters = []
    for window in windows:
        low, high = (polynomial.preimage(t) for t in (window.low, window.high))
        low, high = low - 4 * _UNIT * abs(low), high + 4 * _UNIT * abs(high)
        clusters.append(Cluster(np.zeros(0), low, high, window.jump, kept[:, :0]))
    # An eigenvalue can belong to the nearest window only.
    owners = np.argmin([np.abs(values - np.clip(values.real, c.low, c.high)) for c in clusters], axis=0)
    for place, (window, cluster) in enumerate(zip(windows, clusters, strict=True)):
        own = np.flatnonzero(owners == place)
        members = own[_members(values[own], images[own], window, cluster, copies)]
        parts = np.sort(values[members].real)
        # A window that the half-line's end cuts off reaches as far beyond its eigenvalues as before them.
        low = cluster.low if window.low > 1 else float(parts.min(initial=cluster.low))
        basis = kept @ leading_schur_vectors(triangle, schur, np.isin(np.arange(len(values)), members))
        clusters[place] = Cluster(np.clip(parts, low, cluster.high), low, cluster.high, window.jump, basis)
    return clusters


def estimated(
    subspace: Subspace, weakest: float, point: float, scale: float, copies: int, gain: float
) -> list[Cluster]:
    """Where nothing is proved: windows from A itself, and a guess at what the rest of the spectrum adds.

    Without a metric they hold the x at which x - T is singular to within `gain` times the residual.
    """
    kept = deflatable(subspace, weakest)
    size = kept.shape[1]
    if size == 0:
        return []
    line, unit = Polynomial.from_zeros([point - scale], point, "none"), np.eye(size)
    matrix = quotient(subspace, kept)
    shifted, rounding = unit + (matrix - point * unit) / scale, 20 * _UNIT * math.sqrt(size)
    if subspace.metric is None:
        doubt = gain * (subspace.residual() / scale + rounding) * np.eye(2 * size)
        form = np.block([[0 * unit, shifted], [shifted.conj().T, 0 * unit]])
        pencil = Pencil(np.kron([[0, 1], [1, 0]], unit), form, doubt, 0.0)
    else:
        metric, extra = _on(kept, subspace.metric), matrix - _on(kept, subspace.projected)
        residuals = (_on(kept, subspace.residuals) + extra.conj().T @ extra) / scale**2
        pencil = Block(metric, metric @ shifted, residuals, rounding).pencil(_GUESSED_GAP)
    windows = pencil.windows()
    if subspace.metric is None:
        windows = [Window(window.low, window.high, None) for window in windows]
    return in_windows(matrix, kept, line, windows, copies)
