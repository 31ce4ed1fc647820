"""Neff's power transformation (z / r + sigma)^n, which is a single peeling step."""

from .peeling import least_radius
from .placement import chosen_rule, extent, unsaturated
from .polynomial import Polynomial
from .request import Request


def power(request: Request) -> Polynomial:
    outline, anchor, rule = request.spectrum.outline, request.anchor, chosen_rule(request)
    least = extent(outline, anchor) / 2  # no rule bounds r where the whole spectrum is wanted

    def of_order(n: int) -> tuple[Polynomial, float]:
        r = max(least, least_radius(outline - anchor, n, rule))
        steps = [[n, 1 - anchor / r, r]]
        return Polynomial.from_zeros([anchor - r] * n, anchor, "power", steps=steps, rule=rule), r / least

    return unsaturated(request, of_order)
