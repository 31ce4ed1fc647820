"""PETSc, SciPy and NumPy matrices in the form that the solver takes (see operator.py)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy.sparse.linalg import aslinearoperator

from ...errors import InputError
from ..slepc.environment import COMPLEX_SCALARS, PETSc, petsc_errors

Map = Callable[[np.ndarray], np.ndarray]  # collective, on this rank's part of a complex vector


class _Workspace:
    def __init__(self, multiply: Map) -> None:
        self._multiply = multiply
        self._slots = [np.empty(0, complex)] * 2

    def load(self, vector: np.ndarray) -> None:
        self._slots[0] = vector.astype(complex)

    def step(self, target: int, a: float, b: float, add: int) -> None:
        result = a * self._multiply(self._slots[1 - target])
        if b:
            result += b * self._slots[add]
        self._slots[target] = result

    def store(self, slot: int, vector: np.ndarray) -> None:
        vector[:] = self._slots[slot]


@dataclass
class MatrixOperator:
    """A matrix on complex vectors, applied in double precision."""

    comm: MPI.Intracomm
    size: int
    local_size: int
    multiply: Map
    multiply_adjoint: Map | None = None
    multiply_metric: Map | None = None
    norm_bound: float = math.inf
    multiplicity: int = 1

    def workspace(self, precision: str) -> _Workspace:
        return _Workspace(self.multiply)

    def release(self, precision: str) -> None:
        """Workspaces share nothing."""

    def metric(self, vector: np.ndarray) -> np.ndarray | None:
        return None if self.multiply_metric is None else np.array(self.multiply_metric(vector), complex)

    def partner(self, vector: np.ndarray) -> np.ndarray:
        raise TypeError("a matrix has no Kramers partners")

    def negated(self) -> MatrixOperator:
        forward, backward = self.multiply, self.multiply_adjoint
        return replace(
            self, multiply=lambda v: -forward(v), multiply_adjoint=backward and (lambda v: -backward(v))
        )

    def adjoint(self) -> MatrixOperator:
        if self.multiply_adjoint is None:
            raise TypeError("this matrix has no adjoint")
        return replace(self, multiply=self.multiply_adjoint, multiply_adjoint=self.multiply)

    def doubled(self) -> MatrixOperator:
        """diag(A, A†), with the exchange of its halves as the metric. Each rank has its part of both."""
        forward, backward, half = self.multiply, self.adjoint().multiply, self.local_size
        return MatrixOperator(
            *(self.comm, 2 * self.size, 2 * half),
            multiply=lambda v: np.concatenate([forward(v[:half]), backward(v[half:])]),
            multiply_metric=lambda v: np.roll(v, half),
        )

    def is_real(self, vector: np.ndarray) -> bool:
        """Collective: whether the image of this real, random vector is real to the last bit."""
        return not self.comm.allreduce(int(self.multiply(vector.astype(complex)).imag.any()))


def _in_parts(real_map: Map) -> Map:
    """A real matrix on a complex vector. The user's code sees real vectors only."""
    return lambda vector: real_map(vector.real.copy()) + 1j * real_map(vector.imag.copy())


def _square(shape: tuple[int, ...], what: str) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2:
        raise InputError(f"the {what} must be square, with 2 rows or more, but has the shape {shape}")
    return int(shape[0])


def _from_petsc(matrix: Any, what: str) -> MatrixOperator:
    if not matrix or not matrix.getType() or not matrix.isAssembled():
        raise InputError(f"the {what} is not assembled")
    size, comm = _square(matrix.getSize(), what), matrix.getComm().tompi4py()
    rows, columns = matrix.getLocalSize()
    if comm.allreduce(int(rows != columns)):
        raise InputError(f"the {what}'s rows and columns are not divided among the ranks alike")

    def wrapped(product: Callable[[Any, Any], None]) -> Map:
        source, target = matrix.createVecs()  # its own, as a product that fails leaves them locked

        def multiply(vector: np.ndarray) -> np.ndarray:
            source.setArray(vector)
            product(source, target)
            return target.getArray(readonly=True).copy()

        return multiply if COMPLEX_SCALARS else _in_parts(multiply)

    forward, backward = wrapped(matrix.mult), wrapped(matrix.multHermitian)
    with petsc_errors(f"the {what} does not multiply"):
        forward(np.zeros(rows, complex))
    try:
        backward(np.zeros(rows, complex))
    except PETSc.Error:  # a shell matrix need not have an adjoint
        return MatrixOperator(comm, size, rows, forward)
    return MatrixOperator(comm, size, rows, forward, backward)


def _from_scipy(matrix: Any, what: str) -> MatrixOperator:
    if not hasattr(matrix, "shape"):
        kinds = "a PETSc Mat, a SciPy sparse matrix or LinearOperator, or a NumPy array"
        raise InputError(f"the {what} must be {kinds}, not {type(matrix).__name__}")
    size = _square(tuple(matrix.shape), what)
    linear = aslinearoperator(matrix.tocsr() if hasattr(matrix, "tocsr") else matrix)
    if linear.dtype.kind not in "biufc":
        raise InputError(f"the {what} must hold numbers, not {linear.dtype}")

    def wrapped(product: Map) -> Map:
        if linear.dtype.kind == "c":
            return lambda vector: np.asarray(product(vector.copy()), complex).ravel()
        return _in_parts(lambda vector: np.asarray(product(vector)).ravel())

    forward, backward = wrapped(linear.matvec), wrapped(linear.rmatvec)
    try:
        backward(np.zeros(size, complex))
    except NotImplementedError:
        return MatrixOperator(MPI.COMM_SELF, size, size, forward)
    return MatrixOperator(MPI.COMM_SELF, size, size, forward, backward)


def as_operator(matrix: Any, metric: Any = None) -> MatrixOperator:
    """Collective over a PETSc matrix's ranks. Any other matrix belongs to one rank alone."""

    def converted(given: Any, what: str) -> MatrixOperator:
        return (_from_petsc if isinstance(given, PETSc.Mat) else _from_scipy)(given, what)

    operator = converted(matrix, "matrix")
    if metric is None:
        return operator
    other = converted(metric, "metric")
    differs = (other.size, other.local_size, other.comm.size) != (
        operator.size,
        operator.local_size,
        operator.comm.size,
    )
    if operator.comm.allreduce(int(differs)):
        raise InputError("the metric must have the matrix's size, and be divided among the ranks alike")
    return replace(operator, multiply_metric=other.multiply)
