"""One peeling step on top of a polynomial."""

from dataclasses import replace

import numpy as np

from .polynomial import Polynomial


def preimages(polynomial: Polynomial, target: complex) -> np.ndarray:
    """All z with p(z) = target, the eigenvalues of multiplication by z on the partial products."""
    if target == 0:
        return polynomial.all_zeros()
    size = polynomial.degree
    matrix = np.zeros((size + 1, size), type(target))
    column = 0
    for zero in polynomial.zeros:
        if zero.imag:
            scale = abs(polynomial.anchor - zero)
            matrix[column : column + 3, column : column + 2] = [
                [zero.real, -(zero.imag**2) / scale],
                [scale, zero.real],
                [0, scale],
            ]
            column += 2
        else:
            matrix[column : column + 2, column] = zero.real, polynomial.anchor - zero.real
            column += 1
    matrix[0, -1] += matrix[-1, -1] * target / polynomial.value
    return np.linalg.eigvals(matrix[:-1]).astype(complex)


def peeled(polynomial: Polynomial, n: int, sigma: float, r: float) -> Polynomial:
    """(p / r + sigma)^n. The step is added to the parameter `steps`."""
    steps = [*polynomial.parameters.get("steps", ()), [int(n), float(sigma), float(r)]]
    zeros = np.tile(preimages(polynomial, float(-sigma * r)), n)
    result = Polynomial.from_zeros(
        zeros, polynomial.anchor, "peeling", **{**polynomial.parameters, "steps": steps}
    )
    return replace(result, value=(polynomial.value / r + sigma) ** n)
