"""R(U)_AB = tr(e_A† U e_B U^T), which the symmetric and antisymmetric representations share."""

import numpy as np

from ...errors import InputError
from ..compiled import call

_IMAGINARY = 1e-2  # far above what the readers' tolerance on det U = 1 leaves


def pair(colours: int, i: int, j: int, sign: int) -> np.ndarray:
    """The matrix of norm 1 with entries at (i, j) and, times the sign, at (j, i)."""
    e = np.zeros((colours, colours), complex)
    e[i, j], e[j, i] = 1, sign
    return e / np.linalg.norm(e)


def in_basis(links: np.ndarray, basis: np.ndarray, real: bool) -> np.ndarray:
    count, colours, _ = links.shape
    result = np.empty((count, len(basis), len(basis)), complex)
    call("two_index_links", links, count, colours, basis, len(basis), result)
    if real and not np.abs(result.imag).max(initial=0) <= _IMAGINARY:
        raise InputError(
            f"this representation is real for SU({colours}), but the links' determinant is not 1"
        )
    return result.real if real else result
