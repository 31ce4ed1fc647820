"""Linear algebra on vectors divided among ranks. A basis holds one vector per row. All is collective."""

import math
from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

COMPLEX_TYPES: dict[str, np.dtype] = {"single": np.dtype(np.complex64), "double": np.dtype(np.complex128)}
_CHUNK = 1 << 14  # columns at a time, where a whole temporary would cost memory


def _chunks(length: int, size: int = _CHUNK) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, length, size))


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
    total = np.zeros(len(basis), vector.dtype)
    for part in _chunks(vector.size, 4 * _CHUNK):
        total += basis[:, part] @ vector[part].conj()
    return summed(comm, total.conj())


def subtract(basis: np.ndarray, coefficients: np.ndarray, vector: np.ndarray) -> None:
    """Take a combination of the rows from the vector, in place. Local."""
    coefficients = coefficients.astype(basis.dtype, copy=False)
    for part in _chunks(vector.size, 4 * _CHUNK):
        vector[part] -= coefficients @ basis[:, part]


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
    for part in _chunks(left.shape[1]):
        total += np.conjugate(left[:, part], dtype=complex) @ right[:, part].T
    return summed(comm, total)


def recombine(basis: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The combinations that the columns of `coefficients` give, written over the first rows. Local."""
    count = coefficients.shape[1]
    for part in _chunks(basis.shape[1]):
        basis[:count, part] = coefficients.T @ basis[:, part]
    return basis[:count]
