"""The solver's choices: order, precision and vectors from the problem's size, polynomials from a survey."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..polynomials.families import design
from ..polynomials.least_squares import least_squares
from ..polynomials.peeling import core_degree
from ..polynomials.polynomial import Polynomial
from ..polynomials.request import Request
from ..polynomials.spectrum import Spectrum
from .settings import Settings

TOLERANCE = {"single": 1e-5, "double": 1e-11}
FEWEST_VECTORS = 8
SPARE_VECTORS = 6  # beside the basis: start, restart and SLEPc's own
_DEEP = 0.55  # the root mean square of the survey's best polynomial on the spectrum
_SINGLE_FROM = 20_000  # entries; below this, double precision costs no more time
_MOST_ROUNDING = {"single": 3e-3, "double": 1e-7}  # the rounding gain times the unit roundoff
_ROUNDOFF = {"single": float(np.finfo(np.float32).eps), "double": float(np.finfo(np.float64).eps)}


def default_order(size: int) -> int:
    """Denser spectra need longer solves, in which a higher order saves orthogonalisation.

    Beyond 64, the longer survey and the further applications cost more than that saves.
    """
    return 32 if size < 100_000 else 64


def default_vectors(size: int) -> int:
    return 24 if size < 100_000 else 32


def default_precision(size: int, settings: Settings) -> str:
    if settings.precision != "auto":
        return settings.precision
    demanding = (settings.tolerance or 1) < TOLERANCE["single"] / 2 or settings.miss_probability < 1e-9
    return "double" if size < _SINGLE_FROM or demanding else "single"


def survey_steps(size: int, settings: Settings) -> int:
    """Enough for the outline, and for the least-squares polynomials."""
    order = settings.order or default_order(size)
    if settings.polynomial == "least-squares":
        return max(order, 32)
    if is_default(settings):
        return max(core_degree(order), 32)
    return 48


def is_default(settings: Settings) -> bool:
    return settings.polynomial == "peeling" and not (settings.powers or settings.steps or settings.rule)


@dataclass(frozen=True)
class Filter:
    """A polynomial with p(anchor) = 1, and the precision in which it is accurate enough."""

    polynomial: Polynomial
    precision: str

    def in_double(self) -> Filter:
        return replace(self, precision="double")


def _filter(designed: Callable[[Request], Polynomial], request: Request, precision: str) -> Filter:
    """Where rounding would harm, double the precision, and then lower the order."""
    while True:
        # Only the scale changes; the sign too, should p be negative on the half-line.
        polynomial = replace(designed(request), value=1.0)
        gain = polynomial.rounding_gain(request.spectrum.outline)
        for candidate in dict.fromkeys((precision, "double")):
            if gain * _ROUNDOFF[candidate] <= _MOST_ROUNDING[candidate]:
                return Filter(polynomial, candidate)
        if request.steps or request.order == 1:
            raise InputError(f"this polynomial amplifies rounding errors by {gain:.0e}; lower its order")
        if request.powers:
            powers = request.powers[:-1] or (request.powers[0] // 2,)
            request = replace(request, powers=powers, order=math.prod(powers))
        else:
            request = replace(request, order=max(1, min(request.order, polynomial.degree) * 3 // 4))


def eigensolve_filter(
    spectrum: Spectrum,
    point: float,
    size: int,
    settings: Settings,
    precision: str,
    lowered: int = 1,
    core: Polynomial | None = None,
) -> Filter:
    """As the settings ask. An order that the user left open is divided by `lowered`, and may use `core`.

    It keeps Leja's order, in which the large factors come first: they then meet little of the bulk in the
    filtered vectors, and amplify no earlier error.
    """
    usual = max(2, default_order(size) // lowered)
    order = math.prod(settings.powers) if settings.powers else settings.order or usual
    exact = settings.order is not None
    request = Request(
        spectrum, point, order, exact, settings.powers, settings.steps, settings.rule, None if exact else core
    )
    return _filter(partial(design, settings.polynomial), request, precision)


def certificate_filter(
    spectrum: Spectrum, point: float, size: int, norm_bound: float, precision: str, lowered: int = 1
) -> Filter:
    """The least-squares core alone does best, as the certificate's vectors are cheaper than SLEPc's."""

    def designed(request: Request) -> Polynomial:
        return least_squares(request, lambda p: p.keeps_order(-norm_bound)).ordered_for(spectrum.outline)

    degree = core_degree(max(2, default_order(size) // lowered))
    return _filter(designed, Request(spectrum, point, degree), precision)


def is_deep(spectrum: Spectrum, point: float) -> bool:
    """Whether the point lies so far inside that no short polynomial is small on most of the spectrum.

    A high order then mostly folds the spectrum over the wanted region, and more vectors help instead.
    """
    assert spectrum.hessenberg is not None
    rows, columns = spectrum.hessenberg.shape
    shifted = point * np.eye(rows, columns) - spectrum.hessenberg
    return bool(abs(np.linalg.qr(shifted, mode="complete")[0][0, -1]) > _DEEP)
