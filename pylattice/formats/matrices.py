"""Batches of small matrices, indexed [row, column, link] so that NumPy's loops run along the links."""

import numpy as np


def by_element(links: np.ndarray) -> np.ndarray:
    """[..., row, column] as a contiguous [row, column, link]."""
    return np.ascontiguousarray(links.reshape(-1, *links.shape[-2:]).transpose(1, 2, 0))


def cofactors(rows: np.ndarray) -> np.ndarray:
    """The cofactors of the last row, from the first N - 1. In SU(N) that row is their conjugate."""
    colours = rows.shape[1]
    if colours == 2:
        return np.array([-rows[0, 1], rows[0, 0]])
    if colours == 3:
        a, b = rows
        return np.array([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])
    minors = (np.delete(rows, k, axis=1).transpose(2, 0, 1) for k in range(colours))
    return np.array([(-1) ** (colours - 1 + k) * np.linalg.det(minor) for k, minor in enumerate(minors)])


def unitarity_defect(u: np.ndarray) -> np.ndarray:
    """The largest element of |U U^+ - 1| for each link; NaN stays NaN."""
    conjugate = u.conj()
    squared = np.zeros(u.shape[-1])
    for i in range(len(u)):
        for j in range(i + 1):  # element by element, so that the temporaries stay in the cache
            product = u[i, 0] * conjugate[j, 0]
            for k in range(1, u.shape[1]):
                product += u[i, k] * conjugate[j, k]
            size = (product.real - 1) ** 2 if i == j else (product * product.conj()).real
            np.maximum(squared, size, out=squared)
    return np.sqrt(squared)
