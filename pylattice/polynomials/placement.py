"""Fits a polynomial that is small on a region to an anchor, which may lie inside that region.

The region is moved left until the anchor is on its edge, and then stretched about the anchor as
little as the design rule allows. For a disc this is the paper's search for the least r.
"""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from .peeling import MOST_GROWTH, RULES
from .polynomial import Polynomial
from .request import Request

# Beyond this stretch p is nearly exp(n z / r) on the spectrum, which a lower order gives as well.
_SATURATED = 3.0
_LEAST_ORDER = 4


def extent(outline: np.ndarray, anchor: float) -> float:
    """The outline's larger side; not zero even if the spectrum is one point."""
    return float(max(np.ptp(outline.real), np.ptp(outline.imag), 1e-9 * abs(anchor - outline[0]))) or 1.0


def chosen_rule(request: Request) -> str:
    rule = request.rule or "bounded"
    if rule not in RULES:
        raise InputError(f"the design rule is one of {', '.join(RULES)}, not {rule!r}")
    return rule


def _root(zeros: np.ndarray, anchor: float, points: np.ndarray) -> np.ndarray:
    """p^(1/n) in the upper half-plane, on the branch that is 1 at the anchor: the w of the design rules."""
    offsets = points[:, None] - zeros
    phases = (np.angle(offsets) + np.pi / 2) % (2 * np.pi) - np.pi / 2  # the cuts run downwards
    sizes = np.log(np.abs(offsets) / np.abs(anchor - zeros) + 1e-300)
    return np.exp((sizes + 1j * phases).mean(axis=1))


def placed(request: Request, zeros: np.ndarray, right: float) -> tuple[np.ndarray, float]:
    """The zeros for a region that ends at `right`, moved and stretched; and the stretch."""
    rule = chosen_rule(request)
    outline, anchor = request.spectrum.outline, request.anchor
    upper = (outline.real + 1j * np.abs(outline.imag))[: len(outline) // 2 + 1]
    gap = extent(outline, anchor) / (8 * len(zeros) ** 2)  # less than a segment leaves beyond its last zero
    offsets = zeros - max(right, anchor, zeros.real.max() + gap)

    def allowed(stretch: float) -> bool:
        with np.errstate(over="ignore", invalid="ignore"):
            return RULES[rule](_root(anchor + stretch * offsets, anchor, upper), len(zeros))

    good = 1.0
    while not allowed(good) and good < 1e12:
        good *= 2
    bad = max(good / 2, 1.0)
    while good > 1.01 * bad:
        middle = (good + bad) / 2
        good, bad = (middle, bad) if allowed(middle) else (good, middle)
    return anchor + good * offsets, good


def unsaturated(request: Request, of_order: Callable[[int], tuple[Polynomial, float]]) -> Polynomial:
    """Halves an order that the user did not choose, while its stretch or its growth is too large."""
    order = request.order
    while True:
        polynomial, stretch = of_order(order)
        tame = np.abs(polynomial(request.spectrum.outline)).max() <= MOST_GROWTH
        if request.exact_order or order == 1 or (tame and (stretch <= _SATURATED or order <= _LEAST_ORDER)):
            return polynomial
        order //= 2
