"""The two-index symmetric representation. That of SU(2) is real, and equals the adjoint."""

from itertools import combinations_with_replacement

import numpy as np

from .adjoint import generators
from .two_index import in_basis, pair


def dimension(colours: int) -> int:
    return colours * (colours + 1) // 2


def is_real(colours: int) -> bool:
    return colours == 2


def basis(colours: int) -> np.ndarray:
    if colours == 2:  # epsilon U^T = U† epsilon, so T^a epsilon transforms as T^a does
        return np.sqrt(2) * generators(2) @ np.array([[0, 1], [-1, 0]])
    return np.array([pair(colours, i, j, +1) for i, j in combinations_with_replacement(range(colours), 2)])


def matrices(links: np.ndarray) -> np.ndarray:
    return in_basis(links, basis(links.shape[-1]), is_real(links.shape[-1]))
