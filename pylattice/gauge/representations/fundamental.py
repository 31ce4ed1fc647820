"""R(U) = U."""

import numpy as np


def dimension(colours: int) -> int:
    return colours


def is_real(colours: int) -> bool:
    return False


def matrices(links: np.ndarray) -> np.ndarray:
    return links
