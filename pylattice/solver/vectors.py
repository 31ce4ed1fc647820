"""Linear algebra on vectors divided among ranks. A basis holds one vector per row. All is collective."""

import math

import numpy as np
from mpi4py import MPI
from scipy.linalg import get_blas_funcs

COMPLEX_TYPES: dict[str, np.dtype] = {"single": np.dtype(np.complex64), "double": np.dtype(np.complex128)}
_CHUNK = 1 << 14  # columns at a time, where a whole temporary would cost memory


def summed(comm: MPI.Intracomm, local: np.ndarray) -> np.ndarray:
    """The sum over ranks, with the same bits on each, so that all ranks take the same decisions."""
    if comm.size == 1:
        return local
    local = np.ascontiguousarray(local)
    total = np.empty_like(local)
    comm.Reduce(local, total)
    comm.Bcast(total)
    return total


def norm(comm: MPI.Intracomm, vector: np.ndarray) -> float:
    return math.sqrt(summed(comm, np.array([float(np.vdot(vector, vector).real)]))[0])


def overlaps(comm: MPI.Intracomm, basis: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """basis[i]† vector."""
    if basis.dtype != vector.dtype:
        raise TypeError("the basis and the vector differ in precision")
    if vector.size == 0:
        return summed(comm, np.zeros(len(basis), vector.dtype))
    return summed(comm, get_blas_funcs("gemv", (basis,))(1, basis.T, vector, trans=2))


def subtract(basis: np.ndarray, coefficients: np.ndarray, vector: np.ndarray) -> None:
    """Take a combination of the rows from the vector, in place. Local."""
    if vector.size:
        gemv = get_blas_funcs("gemv", (basis,))
        gemv(-1, basis.T, coefficients.astype(basis.dtype, copy=False), beta=1, y=vector, overwrite_y=True)


def project_out(comm: MPI.Intracomm, basis: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Take the orthonormal basis's share out of the vector, in place, and return its coefficients."""
    if len(basis) == 0:
        return np.zeros(0, vector.dtype)
    coefficients = overlaps(comm, basis, vector)
    subtract(basis, coefficients, vector)
    return coefficients


def length(coefficients: np.ndarray) -> float:
    """The norm of a few numbers that all ranks have, with the same bits whatever their BLAS. Local."""
    return math.hypot(*coefficients.real.tolist(), *coefficients.imag.tolist())


def arnoldi_column(comm: MPI.Intracomm, basis: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Orthonormalise the vector against the basis, in place. Returns the coefficients and the norm left.

    That norm is 0 where only rounding errors are left.
    """
    coefficients = np.zeros(len(basis), vector.dtype)
    for _ in range(4):
        shares = project_out(comm, basis, vector)
        coefficients += shares
        left = norm(comm, vector)
        if not left < length(shares):  # otherwise cancellation has spoilt this pass
            break
    if left <= 4 * np.finfo(vector.dtype).eps * length(coefficients) or left < length(shares):
        left = 0.0
    else:
        vector *= 1 / left
    return np.append(coefficients, left)


def gram(comm: MPI.Intracomm, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix of left[i]† right[j]."""
    total = np.zeros((len(left), len(right)), complex)
    for start in range(0, left.shape[1], _CHUNK):
        total += (
            np.conjugate(left[:, start : start + _CHUNK], dtype=complex) @ right[:, start : start + _CHUNK].T
        )
    return summed(comm, total)


def recombine(basis: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The combinations that the columns of `coefficients` give, written over the first rows. Local."""
    count = coefficients.shape[1]
    for start in range(0, basis.shape[1], _CHUNK):
        basis[:count, start : start + _CHUNK] = coefficients.T @ basis[:, start : start + _CHUNK]
    return basis[:count]
