"""The strip round the half-line t >= 1, and a lower bound for a polynomial on it."""

import math
from dataclasses import dataclass

import numpy as np


def distance_to_half_line(theta: np.ndarray | complex) -> np.ndarray:
    return np.hypot(np.minimum(np.real(theta) - 1, 0), np.imag(theta))


def _on_discs(zeros: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Lower bounds on the sum of log |t - zero| over discs; NaN or minus infinity where one holds a zero.

    The factors' slopes partly cancel, and |log(1 + x) - x| <= -log(1 - |x|) - |x| bounds the rest.
    """
    offsets = centres[:, None] - zeros
    with np.errstate(divide="ignore", invalid="ignore"):
        x = radii[:, None] / offsets
        rest = -np.log1p(-np.abs(x)) - np.abs(x)
        return (np.log(np.abs(offsets)) - rest).sum(axis=1) - np.abs(x.sum(axis=1))


@dataclass(frozen=True)
class Strip:
    """The union of the discs of radius absolute + relative * t round all t >= 1."""

    absolute: float
    relative: float

    def half_width(self, t: np.ndarray | float) -> np.ndarray:
        return self.absolute + self.relative * np.maximum(t, 1)

    def log_minimum(self, zeros: np.ndarray) -> float:
        """A lower bound on log |q| over the strip, for the q with these zeros and q(1) = 1.

        The bound holds over whole cells, which are halved where the bound is loose.
        It is minus infinity if a zero lies in the strip.
        """
        if len(zeros) == 0:
            return 0.0
        if not (np.isfinite(zeros).all() and self.relative < 0.5):
            return -math.inf

        def bound(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            width = self.half_width(high)[:, None]
            nearest = np.clip(zeros.real, low[:, None], high[:, None])
            with np.errstate(divide="ignore"):
                by_factor = np.log(np.maximum(np.abs(zeros - nearest) - width, 0)).sum(axis=1)
            return np.fmax(by_factor, _on_discs(zeros, (low + high) / 2, (high - low) / 2 + width[:, 0]))

        # From `end` on, each factor's bound t - |zero| - half_width(t) only grows.
        end = 4 * (max(np.abs(zeros).max(), 1) + self.absolute)
        least = float(np.log(end - np.abs(zeros) - self.half_width(end)).sum())
        edges = np.append(1, 1 + np.geomspace(1e-3, end - 1, 48))
        low, high = edges[:-1], edges[1:]
        reached = least
        for halvings in range(25):
            middle = (low + high) / 2
            reached = min(reached, bound(middle, middle).min())
            bounds = bound(low, high)
            loose = (bounds < reached - 0.02) & (halvings < 24) & (len(low) < 2000)
            least = min(least, reached, bounds[~loose].min(initial=math.inf))
            if least == -math.inf:
                return least
            if not loose.any():
                break
            low, high = np.append(low[loose], middle[loose]), np.append(middle[loose], high[loose])
        return least - float(np.log(np.abs(1 - zeros)).sum())
