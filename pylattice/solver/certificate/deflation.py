"""The projector P = 1 - V G^-1 V† J, with G = V† J V, and what p(A) does on the span of V.

J is the operator's metric, or 1 if it has none. Everything is measured here from the vectors themselves,
so nothing rests on how they were found.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...polynomials.polynomial import Polynomial
from ..ranks import from_first_rank
from ..vectors import COMPLEX_TYPES, gram, norm, overlaps, subtract
from ..work import Failed, Work
from .inertia import Pencil
from .rounding import SAFETY, phases, roundoff


@dataclass(frozen=True, eq=False)
class Block:
    """G, V† J B V and R† R, for B = p(A) and R = P B V."""

    metric: np.ndarray
    form: np.ndarray
    residuals: np.ndarray
    rounding: float  # a bound on the error of B V
    vectors: np.ndarray | None = None  # this rank's part of R, a column per row

    def pencil(self, least_singular_value: float) -> Pencil:
        """The Schur complement differs from t G - V† J B V by at most R† R / s."""
        size = len(self.metric)
        unit, drift = np.eye(size), SAFETY * roundoff("double") * math.sqrt(size)
        skew = float(np.linalg.norm(self.form - self.form.conj().T))
        # The error of R, with that of its storage in single precision. (a + b)^2 <= 1.1 a^2 + 11 b^2.
        error = self.rounding * (1 + _inverse_norm(self.metric))
        error += roundoff("single") * math.sqrt(np.trace(self.residuals).real)
        doubt = (1.1 * self.residuals + 11 * error**2 * unit) / least_singular_value
        form = (self.form + self.form.conj().T) / 2
        return Pencil(self.metric, form, doubt + (self.rounding + skew) * unit, drift)

    def is_limited_by_rounding(self, least_singular_value: float) -> bool:
        """Whether better vectors would leave the windows as they are."""
        return bool(np.trace(self.residuals).real <= self.rounding * least_singular_value)


def _inverse_norm(metric: np.ndarray) -> float:
    return 1 / max(float(np.abs(np.linalg.eigvalsh(metric)).min(initial=1)), 1e-100)


class Deflation:
    """V has the combinations of an orthonormal basis that the columns of `coefficients` give."""

    def __init__(self, work: Work, basis: np.ndarray, coefficients: np.ndarray | None = None) -> None:
        """Collective."""
        self.work, self.basis = work, basis
        self.coefficients = np.eye(len(basis), dtype=complex) if coefficients is None else coefficients
        metric = np.array([self._shares(basis, vector) for vector in basis]).reshape(len(basis), len(basis))
        self.metric, self._inverse, self.inverse_norm = from_first_rank(
            work.comm, self._inverted, metric.T, gram(work.comm, basis, basis)
        )
        self._rounded = basis

    def __len__(self) -> int:
        return len(self.metric)

    def _inverted(self, metric: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        left, right = self.coefficients.conj().T, self.coefficients
        for matrix in (products, left @ right):  # the bounds on rounding are for vectors of norm 1
            if not np.linalg.norm(matrix - np.eye(len(matrix))) < 0.1:
                raise Failed("the vectors to be deflated are not orthonormal")
        metric = left @ (metric + metric.conj().T) @ right / 2
        return metric, right @ np.linalg.inv(metric) @ left, _inverse_norm(metric)

    def _shares(self, basis: np.ndarray, vector: np.ndarray) -> np.ndarray:
        image = self.work.operator.metric(vector)
        return overlaps(
            self.work.comm, basis, vector if image is None else image.astype(basis.dtype, copy=False)
        )

    def project(self, vector: np.ndarray) -> None:
        """Collective: P on a vector, in place and in its precision."""
        if len(self):
            if self._rounded.dtype != vector.dtype:
                self._rounded = self.basis.astype(vector.dtype, copy=False)
            subtract(self._rounded, self._inverse @ self._shares(self._rounded, vector), vector)

    def block(self, polynomial: Polynomial) -> Block:
        """Collective, in double precision. One polynomial more than there are vectors measures rounding."""
        work, count = self.work, len(self)
        form = np.zeros((len(self.basis), count), complex)
        if count == 0:
            return Block(self.metric, self.metric, self.metric, 0.0)
        weights = phases(count, work.settings.seed, work.draws)
        check = (self.coefficients @ weights) @ self.basis
        work.apply(polynomial, check, check, "double")
        residuals, squares = np.empty((count, self.basis.shape[1]), COMPLEX_TYPES["single"]), 0.0
        for place, column in enumerate(self.coefficients.T):
            image = column @ self.basis
            work.apply(polynomial, image, image, "double")
            squares += max(norm(work.comm, image), 1.0) ** 2
            subtract(image[None], weights[place : place + 1], check)
            form[:, place] = self._shares(self.basis, image)
            subtract(self.basis, self._inverse @ form[:, place], image)
            residuals[place] = image
        rounding = SAFETY * (norm(work.comm, check) + roundoff("double") * math.sqrt(squares))
        form = self.coefficients.conj().T @ form
        block = Block(self.metric, form, gram(work.comm, residuals, residuals), rounding, residuals)
        if not (math.isfinite(rounding) and np.isfinite(block.residuals).all()):
            raise Failed("the polynomial gave values that are not finite")
        return block
