"""Neff's power transformation (z / r + sigma)^n, which is a single peeling step."""

from dataclasses import replace

from .peeling import designed
from .placement import extent, unsaturated
from .polynomial import Polynomial
from .request import Request


def power(request: Request) -> Polynomial:
    spectrum = request.spectrum

    def of_order(n: int) -> tuple[Polynomial, float]:
        polynomial = replace(designed(replace(request, exact_order=True), [n]), family="power")
        radius = request.anchor - polynomial.zeros[0].real
        return polynomial, 2 * radius / extent(spectrum.outline, request.anchor)

    return unsaturated(request, of_order)
