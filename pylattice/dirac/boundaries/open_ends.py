"""openQCD's boundary type 0: quarks live on t = 1 ... T - 2."""

from .interface import Coefficients, TimeBoundary


def boundary(action: Coefficients, shape: tuple[int, ...], colours: int) -> TimeBoundary:
    last = shape[3] - 1
    return TimeBoundary(empty=(0, last), cf={1: action.cf, last - 1: action.cf})
