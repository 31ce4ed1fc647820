"""How many eigenvalues of M(t) = gamma_5 (t - H) are negative near a t where the smallest are known.

Let V hold the known eigenvectors, with M V = V L + R, and let all other eigenvalues have at least the
size g. A step d adds d gamma_5, of norm |d|, so for |d| < g none of the others changes its sign (Weyl).
The count then changes as that of the Schur complement on V does, and this lies between

    L + d G -+ B† B / (g - |d|),   with G = V† gamma_5 V and B = R + d (gamma_5 V - V G).

Where both bounds have the same number of negative eigenvalues, the count is known. The same holds for
the count below a level s, with L - s and g - |s|; it links two solves while an eigenvalue lingers at zero.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ..solver.hermitian.lanczos import Nearest

UNKNOWN = -1
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """What one solve says about the t around its own. It holds no vectors."""

    t: float
    gap: float
    projected: np.ndarray  # L
    chirality: np.ndarray  # G
    residuals: np.ndarray  # R† R
    mixed: np.ndarray  # V† gamma_5 R

    @classmethod
    def of(cls, t: float, nearest: Nearest) -> Neighbourhood:
        subspace = nearest.subspace
        if subspace.metric is None or subspace.metric_residuals is None:
            return cls(t, nearest.gap, *np.zeros((4, 0, 0)))
        parts = (subspace.projected, subspace.metric, subspace.residuals, subspace.metric_residuals)
        return cls(t, nearest.gap, *parts)

    def eigenvalues(self) -> np.ndarray:
        return np.linalg.eigvalsh(self.projected)

    def below(self, places: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """At each t, the number of eigenvalues below its level less a constant, or UNKNOWN."""
        counts = np.full(len(places), UNKNOWN)
        margin = self.gap - np.abs(places - self.t) - np.abs(levels)
        near = margin > 0
        if len(self.projected) == 0:
            return np.where(near, 0, counts)
        step, level, margin = (part[near, None, None] for part in (places - self.t, levels, margin))
        unit = np.eye(len(self.projected))
        coupling = self.residuals + step * (self.mixed + self.mixed.conj().T)
        coupling = coupling + step**2 * (unit - self.chirality @ self.chirality)
        doubt = coupling / margin + _ROUNDING * max(self.t, 1) * unit
        centre = self.projected + step * self.chirality - level * unit
        most, least = ((np.linalg.eigvalsh(centre + side * doubt) < 0).sum(axis=1) for side in (-1, 1))
        counts[near] = np.where(most == least, most, UNKNOWN)
        return counts

    def places(self) -> np.ndarray:
        """A fine grid over all t of which this could tell."""
        return self.t + self.gap * np.arange(-99, 100) / 100

    def side(self, direction: int) -> tuple[np.ndarray, np.ndarray]:
        """A coarse grid of places and levels, towards larger (+1) or smaller (-1) t."""
        if len(self.projected) == 0:
            return self.t + direction * self.gap * np.arange(100) / 100, np.zeros(100)
        steps, levels = np.meshgrid(np.arange(24) / 24, np.arange(-8, 9) / 16)
        return self.t + direction * self.gap * steps.ravel(), self.gap * levels.ravel()

    def reach(self) -> float:
        """How far below its own t some count is known."""
        places, levels = self.side(-1)
        return self.t - float(places[self.below(places, levels) != UNKNOWN].min(initial=self.t))
