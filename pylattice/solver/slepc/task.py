"""What an eigensolve is asked for, and what it gives. Needs no PETSc."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...polynomials.polynomial import Polynomial
from .replay import Replay

Wanted = Callable[[complex, float], bool]  # of a Ritz value of p(A) and its residual norm


@dataclass(frozen=True)
class Task:
    polynomial: Polynomial
    precision: str
    tolerance: float
    vectors: int
    wanted: Wanted
    at_least: int = 0  # Ritz values to converge, wanted or not
    can_grow: bool = False  # whether a slow run should end, to be tried with more vectors
    patience: int = 12  # a run is slow if its leading residual does not fall tenfold in so many restarts
    overlap: float | None = None  # |y† start| for a unit left eigenvector y at p = 1, if there were one
    replay: Replay | None = None  # of a trial from the same start


@dataclass(frozen=True, eq=False)
class Harvest:
    """The converged Schur vectors. With real scalars they may hold both v and iv."""

    converged: np.ndarray
    restart: np.ndarray | None  # where to go on from; None once the region is done
    stopped: str | None = None  # the reason; a stored exception would keep the whole solve alive
