"""Time closes on itself, with or without a sign."""

from .interface import Coefficients, TimeBoundary


def antiperiodic(action: Coefficients, shape: tuple[int, ...], colours: int) -> TimeBoundary:
    return TimeBoundary(sign=-1)


def periodic(action: Coefficients, shape: tuple[int, ...], colours: int) -> TimeBoundary:
    return TimeBoundary()
