"""R(U)_ab = 2 tr(T^a U T^b U†)."""

import math

import numpy as np

from ..compiled import call


def generators(colours: int) -> np.ndarray:
    """T^a of SU(N), with tr(T^a T^b) = delta_ab / 2: half the Pauli or Gell-Mann matrices, in their order."""
    basis = np.zeros((colours**2 - 1, colours, colours), complex)
    each = iter(basis)
    for k in range(1, colours):
        for j in range(k):
            for entry in (0.5, -0.5j):
                t = next(each)
                t[j, k], t[k, j] = entry, entry.conjugate()
        next(each)[range(k + 1), range(k + 1)] = np.array([1] * k + [-k]) / math.sqrt(2 * k * (k + 1))
    return basis


def dimension(colours: int) -> int:
    return colours**2 - 1


def is_real(colours: int) -> bool:
    return True


def matrices(links: np.ndarray) -> np.ndarray:
    count, colours, _ = links.shape
    result = np.empty((count, dimension(colours), dimension(colours)))
    call("adjoint_links", links, count, colours, generators(colours), result)
    return result
