"""Peeling: power transformations (z / r + sigma)^n, one on top of the other (Bergner and Wuilloud).

Every designed step keeps p(anchor) = 1, so r alone fixes it: sigma = 1 - anchor / r in the first
step and 1 - 1 / r in the others.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .composition import peeled
from .least_squares import least_squares
from .polynomial import Polynomial
from .request import Request

MOST_GROWTH = 300.0  # of |p| on the outline; what is deflated leaks back at this gain
LONGEST_CORE = 48  # the survey holds one vector per degree
CORE_RADIUS = 1.2  # the least r on top of the core; with less, unwanted values of p grow and slow Arnoldi


def _in_main_lobe(w: np.ndarray, n: int) -> np.ndarray:
    return n * np.abs(np.angle(w)) < math.pi / 2


def _one_lobe(w: np.ndarray, n: int) -> bool:
    """Of the n regions with Re w^n >= 1, only that on the positive axis meets the spectrum."""
    return bool(np.all(_in_main_lobe(w, n) | ((w**n).real < 1)))


def _angle(w: np.ndarray, n: int) -> bool:
    """n theta_max < 3 pi / 2 among the points with |w| >= 1."""
    return bool(np.all((np.abs(w) < 1) | (n * np.abs(np.angle(w)) < 3 * math.pi / 2)))


def _bounded(w: np.ndarray, n: int) -> bool:
    """One lobe, and |w^n| <= 2 outside it: large unwanted values slow Arnoldi down."""
    return _one_lobe(w, n) and bool(np.all(_in_main_lobe(w, n) | (np.abs(w) ** n <= 2)))


RULES: dict[str, Callable[[np.ndarray, int], bool]] = {
    "bounded": _bounded,
    "lobe": _one_lobe,
    "angle": _angle,
}


def least_radius(offsets: np.ndarray, n: int, rule: str) -> float:
    """The least r that the rule allows for w = 1 + offsets / r, coming down from where any rule holds."""
    allowed = RULES[rule]
    size = float(np.abs(offsets).max()) or 1.0
    good = 2 * n * size
    with np.errstate(over="ignore", invalid="ignore"):
        for shrink in (0.8, 0.98, 0.998):
            while good > 1e-9 * size and allowed(1 + offsets / (good * shrink), n):
                good *= shrink
    return good


def explicit(steps: Sequence[tuple[int, float, float]], anchor: float) -> Polynomial:
    """(... ((z / r_0 + sigma_0)^n_0 / r_1 + sigma_1)^n_1 ...), just as given."""
    for n, sigma, r in steps:
        if not (n >= 1 and math.isfinite(sigma) and math.isfinite(r) and r != 0):
            raise InputError(
                f"a peeling step needs n >= 1 and a finite sigma and r other than 0, not {n},{sigma},{r}"
            )
    (n, sigma, r), *others = steps
    if anchor / r + sigma == 0:
        raise InputError("the first peeling step vanishes where the wanted region begins")
    first = Polynomial.from_zeros(
        [-sigma * r] * n, anchor, "peeling", steps=[[int(n), float(sigma), float(r)]]
    )
    polynomial = replace(first, value=(anchor / r + sigma) ** n)
    for step in others:
        polynomial = peeled(polynomial, *step)
    return polynomial


def designed(request: Request, powers: Sequence[int]) -> Polynomial:
    """The paper's design: for each power in turn, the least r that the rule allows on the outline."""
    rule = request.rule or "bounded"
    if rule not in RULES:
        raise InputError(f"the design rule is one of {', '.join(RULES)}, not {rule!r}")
    if not powers or min(powers) < 1:
        raise InputError(f"the powers must be whole numbers from 1, not {list(powers)}")
    image, anchor = request.spectrum.outline, request.anchor
    steps: list[tuple[int, float, float]] = []
    for n in powers:
        r = least_radius(image - anchor, n, rule)
        image = (1 + (image - anchor) / r) ** n
        if steps and not request.exact_order and not np.abs(image).max() <= MOST_GROWTH:
            break
        steps.append((n, 1 - anchor / r, r))
        anchor = 1.0
    polynomial = explicit(steps, request.anchor)
    return replace(polynomial, value=1.0, parameters={**polynomial.parameters, "rule": rule})


def core_degree(order: int) -> int:
    """The order halved at least once, and until the core is short enough."""
    degree = order // 2
    while degree > LONGEST_CORE:
        degree //= 2
    return max(1, degree)


def _on_least_squares(request: Request) -> Polynomial:
    """Steps with n = 2 on a least-squares core, which already has most of the spectrum near 0."""
    outline = request.spectrum.outline
    core = least_squares(replace(request, order=core_degree(request.order)))
    if request.core is not None and abs(request.core.degree - core.degree) <= 2:
        core = request.core
    polynomial = replace(
        core, family="peeling", parameters={"core": "least-squares", "core_order": core.degree}
    )
    while 2 * polynomial.degree <= request.order:
        image = polynomial(outline)
        r = max(CORE_RADIUS, least_radius(image - 1, 2, "lobe"))
        if not request.exact_order and not np.abs(1 + (image - 1) / r).max() ** 2 <= MOST_GROWTH:
            break
        polynomial = replace(peeled(polynomial, 2, 1 - 1 / r, r), value=1.0)
    return polynomial


def peeling(request: Request) -> Polynomial:
    if request.steps is not None:
        return explicit(request.steps, request.anchor)
    if request.powers is not None:
        return designed(replace(request, exact_order=True), request.powers)
    if request.rule is not None or request.spectrum.hessenberg is None:
        return designed(request, [2] * max(1, round(math.log2(request.order))))
    return _on_least_squares(request)
