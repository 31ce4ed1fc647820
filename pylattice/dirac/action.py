"""Which Wilson operator is meant. Needs no MPI."""

import math
from dataclasses import dataclass

from ..errors import InputError

REPRESENTATIONS = ("fundamental", "adjoint")
TIME_BOUNDARIES = ("antiperiodic", "periodic", "open")


@dataclass(frozen=True)
class Action:
    """All that defines the hopping term H besides the links; docs/conventions.md has the formulas."""

    representation: str = "fundamental"
    time_boundary: str | None = None  # None: open if the links say so, else antiperiodic
    stout: tuple[float, int] | None = None  # rho and the number of steps
    csw: float = 0.0
    cf: float = 1.0  # the boundary coefficient of open boundaries

    def __post_init__(self) -> None:
        if self.representation not in REPRESENTATIONS:
            raise InputError(f"the representation is fundamental or adjoint, not {self.representation!r}")
        if self.time_boundary not in (None, *TIME_BOUNDARIES):
            raise InputError(
                f"the time boundary is one of {', '.join(TIME_BOUNDARIES)}, not {self.time_boundary!r}"
            )
        for name in ("csw", "cf"):
            if not math.isfinite(getattr(self, name)):
                raise InputError(f"{name} must be finite, not {getattr(self, name)}")
        if self.stout is not None:
            rho, steps = self.stout
            if not (math.isfinite(rho) and rho >= 0):
                raise InputError(f"the stout parameter rho must be finite and not negative, not {rho}")
            if not (math.isfinite(steps) and steps >= 0 and steps == int(steps)):
                raise InputError(f"the number of stout steps must be a whole number from 0, not {steps}")
            object.__setattr__(self, "stout", (float(rho), int(steps)) if rho and steps else None)
