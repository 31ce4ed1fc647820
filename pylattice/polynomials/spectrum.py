"""What a few Arnoldi steps tell about a spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

MARGIN = 1.02  # Ritz values fall short of the spectrum's edge
POINTS = 512


def _upper_hull(points: np.ndarray) -> list[complex]:
    hull: list[complex] = []
    for point in np.unique(points.real + 1j * np.abs(points.imag)):
        while len(hull) > 1 and ((hull[-1] - hull[-2]).conjugate() * (point - hull[-2])).imag >= 0:
            hull.pop()
        hull.append(point)
    return hull


def convex_outline(points: ArrayLike, margin: float = MARGIN) -> np.ndarray:
    """Evenly spaced points, anticlockwise, round the hull of the points and their conjugates."""
    upper = np.array(_upper_hull(np.asarray(points, complex).ravel()))
    corners = np.concatenate([upper[-1:].real, upper[::-1], upper.conj(), upper[-1:].real])
    centre = (upper[0].real + upper[-1].real) / 2
    corners = centre + margin * (corners - centre)
    along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    return np.interp(np.linspace(0, along[-1], POINTS, endpoint=False), along, corners)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A spectrum that is symmetric about the real axis."""

    outline: np.ndarray  # points on a closed curve round it
    hessenberg: np.ndarray | None = None  # real, m + 1 by m, from Arnoldi steps on a random vector

    @classmethod
    def from_arnoldi(cls, hessenberg: np.ndarray) -> Spectrum:
        return cls(convex_outline(np.linalg.eigvals(hessenberg[:-1])), hessenberg)

    @property
    def left(self) -> float:
        return float(self.outline.real.min())

    @property
    def right(self) -> float:
        return float(self.outline.real.max())
