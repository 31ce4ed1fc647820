"""The projected matrix of a Krylov-Schur run, read from SLEPc in the middle of a cycle.

SLEPc tests for convergence only when its basis is full. The columns that it kept at the last restart are in
its dense solver (DS), and those that it has added since in the buffer of its basis (see BVGetBufferVec).
"""

from ctypes import byref, c_void_p
from typing import Any

import numpy as np

from .environment import PETSc
from .shell import call, scalars_at


class Projection:
    """H in p(A) V = V' H, where V' has one vector more. Locked vectors are left out. All is local."""

    def __init__(self, eps: Any) -> None:
        """Of an EPS that is set up."""
        self._eps = eps
        self._rows = eps.getBV().getSizes()[1]
        self._kept = np.zeros((1, 0), PETSc.ScalarType)
        self.locked = self.kept = 0  # vectors at the last restart; those kept include the locked ones

    def restarted(self, locked: int) -> None:
        """Call it from a monitor."""
        dense, pointer = self._eps.getDS(), c_void_p()
        height, kept = dense.getLeadingDimension(), dense.getDimensions()[0]
        call("DSGetArray", c_void_p(dense.handle), 0, byref(pointer))  # DS_MAT_A
        self._kept = scalars_at(pointer, height * height).reshape(height, height).T[: kept + 1, :kept].copy()
        call("DSRestoreArray", c_void_p(dense.handle), 0, byref(pointer))
        self.locked, self.kept = locked, kept

    def matrix(self, count: int) -> np.ndarray:
        """Once p(A) has been applied to `count` vectors."""
        buffer, pointer, kept = c_void_p(), c_void_p(), self.kept
        call("BVGetBufferVec", c_void_p(self._eps.getBV().handle), byref(buffer))
        call("VecGetArrayRead", buffer, byref(pointer))
        columns = scalars_at(pointer, self._rows**2).reshape(self._rows, self._rows).T
        matrix = np.triu(columns[: count + 1, 1 : count + 1], -1)
        call("VecRestoreArrayRead", buffer, byref(pointer))
        matrix[:, :kept] = 0
        matrix[: kept + 1, :kept] = self._kept
        return matrix[self.locked :, self.locked :]


def ritz_pairs(matrix: np.ndarray) -> list[tuple[complex, float]]:
    """The Ritz values by falling real part, each with its residual norm."""
    values, vectors = np.linalg.eig(matrix[:-1])
    residuals = np.abs(matrix[-1] @ vectors)
    return [(complex(values[place]), float(residuals[place])) for place in np.argsort(-values.real)]
