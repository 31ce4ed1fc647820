"""How a caller stops a long solve, and saves and resumes it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..polynomials.spectrum import Spectrum


@dataclass(frozen=True)
class Snapshot:
    """Enough to resume a solve of the same operator, point and settings, on any number of ranks.

    `vectors` are this rank's parts. The operator's `to_sites` and `from_sites` turn one into an
    array over the local sites and back. `state` is the same on all ranks, and fit for JSON.
    """

    vectors: list[np.ndarray]
    state: dict[str, Any]


class Control:
    """The solve calls these on all ranks together; each must answer the same on all of them."""

    def resume(self) -> Snapshot | None:
        """Asked once, at the start."""
        return None

    def surveys(self) -> list[Spectrum]:
        """Those of earlier solves. The solve may use one that fits, and updates the list."""
        return []

    def stop_reason(self) -> str | None:
        """Asked before every polynomial. Given a reason, the solve saves and ends undecided."""
        return None

    def save_due(self) -> bool:
        """Asked wherever the solve could save."""
        return False

    def save(self, snapshot: Snapshot) -> None:
        """The arrays are the solver's own: store them before returning."""
