"""The families of polynomials by name. A family is a function from a Request to a Polynomial."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .chebyshev import chebyshev
from .faber import faber
from .least_squares import least_squares
from .peeling import peeling
from .polynomial import Polynomial
from .power import power
from .request import Request
from .shift import shift

# Peeling's other lobes touch the outline all round, and stall the solve if eigenvalues lie close to them.
_WIDENING = {"peeling": 1.2, "power": 1.1, "chebyshev": 1.1, "faber": 1.1}
_SKETCH = 17  # points

FAMILIES: dict[str, Callable[[Request], Polynomial]] = {
    "peeling": peeling,
    "none": shift,
    "power": power,
    "chebyshev": chebyshev,
    "faber": faber,
    "least-squares": least_squares,
}


def _widened(request: Request, factor: float) -> Request:
    """A rule lets Re p reach 1 right at the outline, so that outline must not fall short of the spectrum.

    Where eigenvalues lie densely, a survey's does, by up to an eighth of the spectrum's radius. That matters
    most on the far side, where the other lobes are; near the anchor, a wider outline only flattens p.
    """
    spectrum = request.spectrum
    if spectrum.hessenberg is None:
        return request
    pivot = (spectrum.left + 3 * spectrum.right) / 4
    outline = pivot + factor * (spectrum.outline - pivot)
    return replace(request, spectrum=replace(spectrum, outline=outline))


def design(family: str, request: Request) -> Polynomial:
    if family not in FAMILIES:
        raise InputError(f"the polynomial is one of {', '.join(FAMILIES)}, not {family!r}")
    if family != "peeling" and (request.powers or request.steps):
        raise InputError(f"powers and steps belong to the peeling polynomial, not to {family}")
    if family in ("none", "least-squares") and request.rule:
        raise InputError(f"the polynomial {family!r} has no design rule to choose")
    on_outline = family in ("power", "chebyshev", "faber") or request.powers or request.rule
    polynomial = FAMILIES[family](_widened(request, _WIDENING[family]) if on_outline else request)
    # A sketch of the outline's upper half goes along, so that stored results can show what p was made for.
    outline = request.spectrum.outline
    corners = outline[np.linspace(0, len(outline) // 2, _SKETCH).astype(int)]
    sketch = [[float(f"{part:.4g}") for part in (z.real, z.imag)] for z in corners]
    return replace(polynomial, parameters={**polynomial.parameters, "outline": sketch})
