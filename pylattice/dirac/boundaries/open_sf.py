"""openQCD's boundary type 2: open at t = 0 and SF at t = T. Quarks live on t = 1 ... T - 1."""

from .interface import Coefficients, TimeBoundary
from .sf import outer_links


def boundary(action: Coefficients, shape: tuple[int, ...], colours: int) -> TimeBoundary:
    outer = outer_links(action.phi_prime, shape, colours)
    return TimeBoundary(empty=(0,), cf={1: action.cf, shape[3] - 1: action.cf_prime}, outer_links=outer)
