"""The first steps of an eigensolve, taken from the Krylov space of the trial that led to it.

The peeling polynomial is f(B), for the core B of the trial and an f of degree d. So m steps of the trial
hold the first m / d of an eigensolve that starts from the same vector, and SLEPc gets those for nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from ..memory import discard
from ..ranks import from_first_rank
from ..vectors import gram, recombine

Step = tuple[int, float, float]  # n, sigma and r of (z / r + sigma)^n


def peel(steps: Sequence[Step], matrix: np.ndarray) -> np.ndarray:
    """f of a square matrix."""
    for n, sigma, r in steps:
        matrix = np.linalg.matrix_power(matrix / r + sigma * np.eye(len(matrix)), n)
    return matrix


@dataclass(frozen=True, eq=False)
class Replay:
    """B Z = Z' H, for the rows Z' of `basis`."""

    basis: np.ndarray
    hessenberg: np.ndarray
    steps: Sequence[Step]

    def _coefficients(self, products: np.ndarray, most: int, real_scalars: bool) -> np.ndarray:
        """Of f(B) on each vector that Arnoldi's method would meet, in a column each.

        SLEPc orthogonalises in double precision. So this works in a basis Z' U^-1 that is as orthonormal,
        where U† U holds the `products` of the rows. Their own errors would spoil the eigenvectors.
        """
        size, upper = len(self.hessenberg), np.linalg.cholesky(products).conj().T
        outer = peel(self.steps, np.hstack([self.hessenberg, np.zeros((size, 1))]))
        outer = upper @ outer @ np.linalg.inv(upper)
        count = min(most, (size - 1) // int(np.prod([n for n, _, _ in self.steps])))
        vectors, images = np.eye(size, 1, dtype=complex), np.zeros((size, 0), complex)
        while images.shape[1] < count:
            images = np.column_stack([images, image := outer @ vectors[:, -1]])
            for _ in range(2):
                shares = vectors.conj().T @ image
                image = image - vectors @ (shares.real if real_scalars else shares)
            if (left := np.linalg.norm(image)) < 1e-3 * np.linalg.norm(images[:, -1]):
                break  # what is left is much rounding, so SLEPc's next vector would differ from this one
            vectors = np.column_stack([vectors, image / left])
        return np.linalg.solve(upper, images)

    def images(self, comm: MPI.Intracomm, most: int, real_scalars: bool) -> np.ndarray:
        """Collective: f(B) on SLEPc's first vectors, a row each. Uses up the basis."""
        products = gram(comm, self.basis, self.basis)
        coefficients = from_first_rank(comm, self._coefficients, products, most, real_scalars)
        images = recombine(self.basis, coefficients.astype(self.basis.dtype))
        discard(self.basis[len(images) :])
        return images
