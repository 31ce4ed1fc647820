"""The two-index antisymmetric representation. That of SU(4) is real: it is the vector of SO(6)."""

from itertools import combinations

import numpy as np

from .two_index import in_basis, pair


def dimension(colours: int) -> int:
    return colours * (colours - 1) // 2


def is_real(colours: int) -> bool:
    return colours == 4


def basis(colours: int) -> np.ndarray:
    if colours == 4:  # SU(4) commutes with e_ij -> epsilon_ijkl conj(e_kl) / 2, which leaves these six fixed
        duals = [(pair(4, 0, j, -1), pair(4, k, m, -1)) for j, k, m in ((1, 2, 3), (2, 3, 1), (3, 1, 2))]
        return np.array([mixed for e, dual in duals for mixed in (e + dual, 1j * (e - dual))]) / np.sqrt(2)
    return np.array([pair(colours, i, j, -1) for i, j in combinations(range(colours), 2)])


def matrices(links: np.ndarray) -> np.ndarray:
    return in_basis(links, basis(links.shape[-1]), is_real(links.shape[-1]))
