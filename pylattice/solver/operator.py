"""What the solver asks of an operator."""

from typing import Protocol

import numpy as np
from mpi4py import MPI

from ..polynomials.polynomial import Workspace


class Operator(Protocol):
    """A linear map A on complex vectors, whose spectrum is symmetric about the real axis.

    Vectors are flat, contiguous, complex64 or complex128, and divided among the ranks.
    """

    comm: MPI.Intracomm
    size: int
    local_size: int
    norm_bound: float  # at least the 2-norm; infinity if unknown
    multiplicity: int  # 2 if every real eigenvector has a `partner`, else 1

    def workspace(self, precision: str) -> Workspace:
        """Collective: room to apply A in "single" or "double" precision."""

    def release(self, precision: str) -> None:
        """Collective: let go of what only workspaces of this precision need."""

    def metric(self, vector: np.ndarray) -> np.ndarray | None:
        """G v for a Hermitian, unitary G with G A G = A†, which gives left eigenvectors; or None."""

    def partner(self, vector: np.ndarray) -> np.ndarray:
        """An antiunitary map that commutes with A and squares to -1. Used only if multiplicity is 2."""
