"""No polynomial: a shift and a scale, which leave the Krylov space that of the operator itself."""

from dataclasses import replace

from ..errors import InputError
from .least_squares import linear
from .polynomial import Polynomial
from .request import Request


def shift(request: Request) -> Polynomial:
    if request.exact_order and request.order != 1:
        raise InputError(f"without a polynomial the order is 1, not {request.order}")
    return replace(linear(request.spectrum, request.anchor), family="none")
