"""What a boundary in time may ask of the action, and what it does to the operator."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np


class Coefficients(Protocol):
    @property
    def cf(self) -> float: ...

    @property
    def cf_prime(self) -> float: ...

    @property
    def phi_prime(self) -> tuple[float, float]: ...


@dataclass(frozen=True, eq=False)
class TimeBoundary:
    sign: int = 1  # of a hop between t = T - 1 and t = 0
    empty: tuple[int, ...] = ()  # the slices on which quarks vanish, and D is 1
    cf: dict[int, float] = field(default_factory=dict)  # by slice; it adds 2 kappa (cf - 1) to D
    outer_links: np.ndarray | None = None  # [mu, N, N]: those of a slice t = T that the field lacks
