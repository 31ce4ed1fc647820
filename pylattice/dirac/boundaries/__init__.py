"""The quarks' boundaries. Those in time are one module each, named in TIME_BOUNDARIES."""

from collections.abc import Callable

from . import closed, open_ends, open_sf, sf
from .interface import Coefficients, TimeBoundary

# Each takes the action's coefficients, the lattice's extents and the number of colours.
TIME_BOUNDARIES: dict[str, Callable[[Coefficients, tuple[int, ...], int], TimeBoundary]] = {
    "antiperiodic": closed.antiperiodic,
    "periodic": closed.periodic,
    "open": open_ends.boundary,
    "sf": sf.boundary,
    "open-sf": open_sf.boundary,
}
