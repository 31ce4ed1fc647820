"""PETSc's shell matrix and SLEPc's shell transform, on functions of complex NumPy vectors.

A PETSc with real scalars sees each complex number as two real ones. slepc4py has no interface to the
shell transform or to a convergence test, so their C functions are reached through ctypes.
"""

import ctypes
from collections.abc import Callable
from ctypes import POINTER, byref, c_double, c_int, c_void_p
from typing import Any

import numpy as np

from ...errors import InputError
from ..operator import Operator
from .environment import COMPLEX_SCALARS, LARGEST_INDEX, PETSc, SLEPc

Map = Callable[[np.ndarray, np.ndarray], None]  # (vector, out)
SCALARS_PER_ENTRY = 1 if COMPLEX_SCALARS else 2

_library = ctypes.CDLL(SLEPc.__file__)  # finds the symbols of the very SLEPc and PETSc that slepc4py loaded


class _ComplexScalar(ctypes.Structure):
    _fields_ = [("real", c_double), ("imag", c_double)]


_Scalar: Any = _ComplexScalar if COMPLEX_SCALARS else c_double
_APPLY = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p)
_BACK = ctypes.CFUNCTYPE(c_int, c_void_p, c_int, c_void_p, c_void_p)
_LEAVE_ALONE = _BACK(lambda *_: 0)
_CONVERGED = ctypes.CFUNCTYPE(c_int, c_void_p, _Scalar, _Scalar, c_double, POINTER(c_double), c_void_p)


def call(name: str, *arguments: object) -> None:
    code = getattr(_library, name)(*arguments)
    if code:
        raise PETSc.Error(code)


def scalars_at(pointer: c_void_p, count: int) -> np.ndarray:
    """A view of PETSc's own memory."""
    return np.frombuffer((_Scalar * count).from_address(pointer.value or 1), PETSc.ScalarType)


def entries(vector: Any, readonly: bool = False) -> np.ndarray:
    """The local part of a PETSc vector, as complex numbers."""
    return vector.getArray(readonly=readonly).view(complex)


def basis_storage(eps: Any, local_size: int) -> np.ndarray | None:
    """Collective: a live view of a set-up EPS's basis, a vector per row; None unless it is one array."""
    basis = eps.getBV()
    count, addresses = basis.getSizes()[1], []
    for place in (0, 1, count - 1):
        column = basis.getColumn(place)
        addresses.append(entries(column, readonly=True).ctypes.data)
        basis.restoreColumn(place, column)
    first, second, last = addresses
    stride = second - first
    plain = (
        basis.getType() != "vecs" and stride >= 16 * local_size > 0 and last == first + (count - 1) * stride
    )
    if eps.getComm().tompi4py().allreduce(int(not plain)):
        return None
    memory: Any = (ctypes.c_char * (last - first + 16 * local_size)).from_address(first)
    return np.ndarray((count, local_size), complex, memory, strides=(stride, 16))


def leading_vectors(eps: Any, count: int) -> np.ndarray:
    """A copy of the first vectors of an EPS's basis, however it is stored."""
    basis = eps.getBV()
    rows = np.empty((count, basis.getSizes()[0][0] // SCALARS_PER_ENTRY), complex)
    for place in range(count):
        column = basis.getColumn(place)
        rows[place] = entries(column, readonly=True)
        basis.restoreColumn(place, column)
    return rows


class _Multiply:
    def __init__(self, function: Map) -> None:
        self._function = function

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        self._function(entries(x, readonly=True), entries(y))


def shell_matrix(operator: Operator, function: Map, padding: int = 0) -> Any:
    """Collective: a PETSc matrix that multiplies by calling the function.

    Its vectors are the operator's, with `padding` more entries on each rank.
    """
    lengths = (operator.local_size + padding, operator.size + padding * operator.comm.size)
    sizes = tuple(length * SCALARS_PER_ENTRY for length in lengths)
    if sizes[1] > LARGEST_INDEX:
        raise InputError(
            f"vectors of {sizes[1]} numbers are too long for this PETSc; build it --with-64-bit-indices"
        )
    matrix = PETSc.Mat().createPython((sizes, sizes), _Multiply(function), comm=operator.comm)
    matrix.setUp()
    return matrix


class ShellTransform:
    """Makes `apply` the spectral transform of an EPS. `error(theta, residual)` judges each Ritz value."""

    def __init__(
        self, eps: Any, local_size: int, apply: Map, error: Callable[[complex, float], float]
    ) -> None:
        self._eps = eps
        self._scalars = local_size * SCALARS_PER_ENTRY
        self._failure: BaseException | None = None

        def transform(_st: int, x: int, y: int) -> None:
            source, target = c_void_p(), c_void_p()
            call("VecGetArrayRead", c_void_p(x), byref(source))
            call("VecGetArray", c_void_p(y), byref(target))
            try:
                apply(self._view(source), self._view(target))
            finally:
                call("VecRestoreArray", c_void_p(y), byref(target))
                call("VecRestoreArrayRead", c_void_p(x), byref(source))

        def converged(_eps: int, re: Any, im: Any, residual: float, estimate: Any, _context: int) -> None:
            estimate[0] = error(complex(re.real, re.imag) if COMPLEX_SCALARS else complex(re, im), residual)

        # C holds bare pointers to these, so they must live as long as the solve.
        self._callbacks = [_APPLY(self._guarded(transform)), _CONVERGED(self._guarded(converged))]
        transform_object = eps.getST()
        transform_object.setType("shell")
        call("STShellSetApply", c_void_p(transform_object.handle), self._callbacks[0])
        call("EPSSetConvergenceTestFunction", c_void_p(eps.handle), self._callbacks[1], None, None)

    def skip_projection(self) -> None:
        """Without a back transform, SLEPc ends with a Rayleigh-Ritz step that copies the vectors twice."""
        call("STShellSetBackTransform", c_void_p(self._eps.getST().handle), _LEAVE_ALONE)

    def _view(self, pointer: c_void_p) -> np.ndarray:
        return scalars_at(pointer, self._scalars).view(complex)

    def _guarded(self, function: Callable[..., None]) -> Callable[..., int]:
        def guarded(*arguments: object) -> int:
            try:
                function(*arguments)
            except BaseException as failure:
                self._failure = failure
                return 1
            return 0

        return guarded

    def solve(self) -> None:
        """Collective: run the EPS, once. An exception in a callback comes back as itself."""
        try:
            self._eps.solve()
        except BaseException:
            self._eps.incRef()  # an EPS that was left in mid-cycle cannot be destroyed
            if self._failure is None:
                raise
        finally:
            self._callbacks.clear()  # their cycle through this object would keep the operator's fields alive
        if self._failure is not None:
            raise self._failure
