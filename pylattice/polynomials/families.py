"""The families of polynomials by name. A family is a function from a Request to a Polynomial."""

from collections.abc import Callable

from ..errors import InputError
from .least_squares import least_squares
from .peeling import peeling
from .polynomial import Polynomial
from .request import Request

FAMILIES: dict[str, Callable[[Request], Polynomial]] = {
    "peeling": peeling,
    "least-squares": least_squares,
}


def design(family: str, request: Request) -> Polynomial:
    if family not in FAMILIES:
        raise InputError(f"the polynomial is one of {', '.join(FAMILIES)}, not {family!r}")
    if family != "peeling" and (request.powers or request.steps):
        raise InputError(f"powers and steps belong to the peeling polynomial, not to {family}")
    return FAMILIES[family](request)
