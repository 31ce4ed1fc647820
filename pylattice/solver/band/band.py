"""A band round the real axis, and the polynomial that brings out its outer end.

Krylov-Schur takes eigenvalues by falling Re p. It has been through the band once it has reached the
least Re p on it, the level. The phase of p turns across the band as fast as |p| grows along it, so a
wide band needs a low order.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...polynomials.families import design
from ...polynomials.polynomial import Polynomial
from ...polynomials.request import Request
from ...polynomials.spectrum import Spectrum, convex_outline
from .. import plan
from ..settings import Settings

LEAST_LEVEL = 0.05  # of p at the band's end; deflated eigenvalues lie at 0, and so do most of the others
_MARGIN = 1.08  # on the outline, for eigenvalues that the survey has not seen
_MOST_GROWTH = {"single": 30.0, "double": 1e3}  # of |p| over the level: deflated vectors leak back by this
_MOST_GAIN = {"single": 1e3, "double": 1e5}  # of rounding errors


def _inside(points: np.ndarray, outline: np.ndarray) -> np.ndarray:
    upper = np.sort(outline[outline.imag >= 0])
    return np.abs(points.imag) <= np.interp(points.real, upper.real, upper.imag, left=-1, right=-1)


@dataclass(frozen=True)
class Band:
    """The eigenvalues z = w ** power of the operator with |Im w| < half_width and Re w > edge."""

    half_width: float
    edge: float
    power: int = 1

    @property
    def anchor(self) -> float:
        """Where the band ends on the real axis of z."""
        return self.edge if self.power == 1 else max(self.edge, 0.0) ** 2

    def roots(self, values: np.ndarray) -> np.ndarray:
        """All w of these z: `power` blocks, each in the order of the values."""
        values = np.asarray(values, complex)
        return values if self.power == 1 else np.concatenate([np.sqrt(values), -np.sqrt(values)])

    def members(self, values: np.ndarray) -> np.ndarray:
        """The places in `roots` of those in the band, by falling real part."""
        roots = self.roots(values)
        places = np.flatnonzero((np.abs(roots.imag) < self.half_width) & (roots.real > self.edge))
        return places[np.argsort(-roots.real[places], kind="stable")]

    def samples(self, outline: np.ndarray) -> np.ndarray:
        """Points z of the band's upper half: along the axis, and wherever it meets the spectrum."""
        outline = convex_outline(outline, _MARGIN)
        rim = self.roots(outline)[: len(outline)]
        first = max(self.edge, rim.real.min())
        along = np.linspace(first, max(first, rim.real.max()), 64)
        across = np.linspace(0, min(self.half_width, np.abs(rim.imag).max()), 48)
        grid = (along[:, None] + 1j * across).ravel() ** self.power
        on_rim = (np.abs(rim.imag) < self.half_width) & (rim.real > self.edge)
        return np.concatenate([along**self.power, grid[_inside(grid, outline)], outline[on_rim]])

    def level(self, polynomial: Polynomial, outline: np.ndarray) -> float:
        """A little less than the least Re p on the band."""
        least = float(polynomial(self.samples(outline)).real.min())
        return least - 1e-3 * abs(least)


def is_chosen(settings: Settings) -> bool:
    """Whether the user has fixed the polynomial's order."""
    return bool(settings.order or settings.powers or settings.steps)


def band_filter(spectrum: Spectrum, band: Band, size: int, settings: Settings, precision: str) -> plan.Filter:
    """The user's polynomial; or else that order of the family which covers the band most cheaply."""
    outline, anchor = spectrum.outline, band.anchor
    if is_chosen(settings):
        return plan.eigensolve_filter(spectrum, anchor, size, settings, precision)
    everywhere = Band(math.inf, -math.inf, band.power).samples(outline)
    everywhere = everywhere[_inside(everywhere, outline)]

    def cost(polynomial: Polynomial) -> float:
        """The eigenvalues above the level, times the work on each: applications and orthogonalisation."""
        level = band.level(polynomial, outline)
        share = np.mean(polynomial(everywhere).real >= level) if len(everywhere) else 0.0
        return (1e-2 + float(share)) * (polynomial.degree + 16) / polynomial.degree**0.4

    def usable(polynomial: Polynomial) -> bool:
        level = band.level(polynomial, outline)
        return bool(
            level >= LEAST_LEVEL
            and np.abs(polynomial(outline)).max() <= _MOST_GROWTH[precision] * level
            and polynomial.rounding_gain(outline) <= _MOST_GAIN[precision]
        )

    most = plan.default_order(size) // (4 if plan.is_deep(spectrum, anchor) else 1)
    orders = [n for n in (2, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64, 96) if n <= most]
    designs = [design(settings.polynomial, Request(spectrum, anchor, n, rule=settings.rule)) for n in orders]
    # A shift that makes Re p positive on the whole spectrum covers any band.
    width = max(spectrum.right - spectrum.left, 1e-3 * abs(anchor)) or 1.0
    shift = Polynomial.from_zeros([min(spectrum.left, anchor) - width / 4], anchor, "none")
    best = min([*filter(usable, designs), shift], key=cost)
    return plan.Filter(best, precision)
