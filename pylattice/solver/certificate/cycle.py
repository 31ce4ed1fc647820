"""The small matrices of GMRES on 1 - F, from one restart to the next. No vector and no MPI is here.

With F Z = Z' H for the Arnoldi vectors Z, and c the direction of the residual at t = 1, every t has a y
and a multiple g with e_1 = (t - H) y + g c. The last row of this removes g, and leaves y = (t - H~)^-1 e_1
for a square H~, whose eigenvalues are the zeros of the residual polynomial.
"""

import math

import numpy as np

from .half_line import distance_to_half_line


class Cycle:
    def __init__(self, longest: int) -> None:
        self._hessenberg = np.zeros((longest + 1, longest), complex)
        self._values = [1 + 0j]  # of the Arnoldi polynomials at t = 1
        self.steps = 0

    @property
    def hessenberg(self) -> np.ndarray:
        return self._hessenberg[: self.steps + 1, : self.steps]

    def extend(self, column: np.ndarray) -> None:
        self._hessenberg[: self.steps + 2, self.steps] = column
        self._values.append((self._values[-1] - np.dot(self._values, column[:-1])) / column[-1])
        self.steps += 1

    def log_reduction(self) -> float:
        """Of the residual at t = 1."""
        return -math.log(np.linalg.norm(self._values))

    def direction(self) -> np.ndarray:
        """c."""
        return np.conj(self._values) / np.linalg.norm(self._values)

    def harmonic(self) -> np.ndarray:
        """H~. It is not finite if the last step gained nothing."""
        square, direction = self.hessenberg[:-1].copy(), self.direction()
        with np.errstate(divide="ignore", invalid="ignore"):
            square[:, -1] -= self.hessenberg[-1, -1] * direction[:-1] / direction[-1]
        return square

    def zeros(self) -> np.ndarray:
        square = self.harmonic()
        return np.linalg.eigvals(square) if np.isfinite(square).all() else np.ones(1, complex)

    def find(self, accuracy: float, margin: float) -> tuple[np.ndarray, float] | None:
        """If a Ritz value has settled on the half-line, the sum of the Ritz vectors as far out as it.

        With it comes the size at t = 1 of the polynomial that makes this sum from the first vector.
        """
        theta, vectors = np.linalg.eig(self.hessenberg[:-1])
        residuals = np.abs(self.hessenberg[-1, -1] * vectors[-1])
        close = distance_to_half_line(theta) <= margin * np.abs(theta) + residuals
        hits = close & (residuals <= accuracy * np.abs(theta))
        if not hits.any():
            return None
        weights = vectors[:, theta.real + residuals >= min(1.0, theta[hits].real.min())].sum(axis=1)
        return weights, float(abs(weights @ self._values[:-1]))

    def nearest(self) -> np.ndarray:
        """The sum of the Ritz vectors as far out as the one nearest the half-line."""
        theta, vectors = np.linalg.eig(self.hessenberg[:-1])
        return vectors[:, theta.real >= min(1.0, theta[distance_to_half_line(theta).argmin()].real)].sum(
            axis=1
        )
