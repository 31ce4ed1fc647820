"""The Chebyshev polynomial of an ellipse round the spectrum."""

from dataclasses import dataclass

import numpy as np

from .placement import extent, placed, unsaturated
from .polynomial import Polynomial
from .request import Request

_CLEARANCE = 0.02  # of the outline's extent: the least distance from it of the point to separate


@dataclass(frozen=True)
class Ellipse:
    """Centred on the real axis, with half-axes a along it and b across."""

    centre: float
    a: float
    b: float

    def zeros(self, n: int) -> np.ndarray:
        """Those of T_n((z - centre) / f), where centre ± f are the foci."""
        focus = np.sqrt(complex(self.a**2 - self.b**2))
        half = focus * np.cos(np.pi * (np.arange(n // 2) + 0.5) / n)
        return self.centre + np.concatenate([half, -half, np.zeros(n % 2)])


def best_ellipse(outline: np.ndarray, point: float) -> Ellipse:
    """Of the ellipses round the outline, that whose T_n fall fastest against their value at the point.

    They fall by (a + b) / (d + sqrt(d^2 - a^2 + b^2)) per degree, where d = point - centre.
    A shrinking grid searches the centre and the logarithm of b / a.
    """
    size = extent(outline, point)
    width, height = (max(float(np.ptp(part)), 1e-6 * size) for part in (outline.real, outline.imag))
    centre, flatness = (outline.real.min() + outline.real.max()) / 2, np.log(height / width)
    steps, outline = np.linspace(-1, 1, 9), outline[: len(outline) // 2 + 1]
    for reach in 0.7 ** np.arange(32):
        centres, flatnesses = (
            grid.ravel() for grid in np.meshgrid(centre + reach * width * steps, flatness + 2 * reach * steps)
        )
        ratios = np.exp(flatnesses)
        a = np.hypot(outline.real - centres[:, None], outline.imag / ratios[:, None]).max(axis=1)
        b, d = ratios * a, point - centres
        with np.errstate(invalid="ignore", divide="ignore"):
            rates = np.where(d > a, (a + b) / (d + np.sqrt(d * d - a * a + b * b)), 1 + (a - d) / size)
        best = int(np.argmin(rates))
        centre, flatness = centres[best], flatnesses[best]
    return Ellipse(float(centre), float(a[best]), float(b[best]))


def chebyshev(request: Request) -> Polynomial:
    spectrum, anchor = request.spectrum, request.anchor
    clear = spectrum.right + _CLEARANCE * extent(spectrum.outline, anchor)
    ellipse = best_ellipse(spectrum.outline, max(anchor, clear))

    def of_order(n: int) -> tuple[Polynomial, float]:
        zeros, stretch = placed(request, ellipse.zeros(n), ellipse.centre + ellipse.a)
        shape = {"centre": ellipse.centre, "half_axes": [ellipse.a, ellipse.b], "stretch": stretch}
        return Polynomial.from_zeros(zeros, anchor, "chebyshev", **shape), stretch

    return unsaturated(request, of_order)
