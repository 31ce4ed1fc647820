"""The converged invariant subspace. p is not one-to-one, so it is checked against A itself."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

from ..polynomials.polynomial import Polynomial
from .memory import discard
from .ranks import from_first_rank
from .vectors import gram, norm, project_out, recombine
from .work import Failed, Stopped, Work

# Directions weaker than this among unit vectors are the noise between copies, such as v and iv.
RANK_CUT = 3e-3


def leading_schur_vectors(triangle: np.ndarray, vectors: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """An orthonormal basis for the chosen diagonal entries of a complex Schur form."""
    if len(triangle) == 0:
        return vectors
    ordered = scipy.linalg.lapack.ztrsen(chosen.astype(np.int32), triangle, vectors, job="N")[1]
    return ordered[:, : int(chosen.sum())]


def _largest(squares: np.ndarray) -> float:
    return float(np.sqrt(max(np.linalg.eigvalsh(squares)[-1], 0))) if len(squares) else 0.0


@dataclass(frozen=True, eq=False)
class Subspace:
    """An orthonormal basis V with A V = V T + R. G is the operator's metric, where it has one."""

    basis: np.ndarray  # one vector per row
    projected: np.ndarray  # T
    residuals: np.ndarray  # R† R
    eigenvalues: np.ndarray  # of T, with the same bits on all ranks
    metric: np.ndarray | None = None  # V† G V
    metric_residuals: np.ndarray | None = None  # V† G R

    @classmethod
    def empty(cls, local_size: int) -> Subspace:
        nothing = np.zeros((0, 0), complex)
        return cls(np.zeros((0, local_size), complex), nothing, nothing, np.zeros(0, complex))

    def __len__(self) -> int:
        return len(self.basis)

    def residual(self) -> float:
        """The 2-norm of R."""
        return _largest(self.residuals)


def _independent(work: Work, known: np.ndarray, candidates: np.ndarray, consume: bool) -> np.ndarray:
    """The known basis, then orthonormal vectors for what the candidates and their partners add to it."""
    operator, count = work.operator, len(candidates)
    basis = np.empty((len(known) + count * operator.multiplicity, operator.local_size), complex)
    basis[: len(known)] = known
    new = basis[len(known) :]
    for place in range(count):
        new[place] = candidates[place]
        if consume:
            discard(candidates[place : place + 1])
    for place in range(count, len(new)):
        new[place] = operator.partner(new[place - count])
    for _ in range(2):  # the Gram matrix squares the condition number, and a second pass mends that
        for vector in new:
            project_out(work.comm, known, vector)
        products = gram(work.comm, new, new)
        if not np.isfinite(products).all():
            raise Failed("the eigensolve gave values that are not finite")
        weights, directions = from_first_rank(work.comm, np.linalg.eigh, products)
        strong = weights > RANK_CUT**2
        new = recombine(new, directions[:, strong] / np.sqrt(weights[strong]))
    discard(basis[len(known) + len(new) :])
    return basis[: len(known) + len(new)]


def _invariant_part(projected: np.ndarray, residuals: np.ndarray, tolerance: float) -> np.ndarray:
    """Drop the worst Ritz pairs until the span of the rest has a residual within the tolerance."""
    triangle, schur = scipy.linalg.schur(projected, output="complex")
    values, vectors = scipy.linalg.eig(triangle)
    vectors = schur @ vectors
    errors = np.sqrt(np.abs(np.einsum("ij,ik,kj->j", vectors.conj(), residuals, vectors, optimize=True)))
    errors = errors[np.abs(values[:, None] - triangle.diagonal()).argmin(axis=0)]
    chosen = errors <= tolerance
    while True:
        kept = leading_schur_vectors(triangle, schur, chosen)
        if _largest(kept.conj().T @ residuals @ kept) <= tolerance:
            return kept
        chosen[np.argmax(np.where(chosen, errors, -1))] = False


def _rayleigh_quotient(work: Work, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """T and R. Residuals are found in double precision, and need few digits once they are."""
    residuals, image = np.empty(basis.shape, np.complex64), np.empty(basis.shape[1], complex)
    projected = np.empty((len(basis), len(basis)), complex)
    for place, vector in enumerate(basis):
        work.multiply(vector, image)
        projected[:, place] = project_out(work.comm, basis, image)
        residuals[place] = image
    return projected, residuals


def _polish(work: Work, polynomial: Polynomial, basis: np.ndarray, first: int) -> None:
    """A step of subspace iteration in double precision, on the rows from `first` on."""
    for place in range(first, len(basis)):
        with suppress(Stopped):  # the search meets the same stop again
            work.apply(polynomial, basis[place], basis[place], "double")
        for _ in range(2):
            project_out(work.comm, basis[:place], basis[place])
            basis[place] /= norm(work.comm, basis[place])


def extended(
    work: Work,
    known: Subspace,
    candidates: np.ndarray,
    tolerance: float,
    consume: bool = False,
    polish: Polynomial | None = None,
) -> Subspace:
    """Collective: Rayleigh-Ritz with A on both, keeping what is invariant to an absolute tolerance.

    `consume` saves memory, and leaves the candidates undefined. Single precision leaves noise from all over
    the spectrum in them; where that costs vectors, `polish` damps it, as long as it helps.
    """
    if len(candidates) == 0:
        return known
    with work.timing("rayleigh-ritz"):
        basis = _independent(work, known.basis, candidates, consume)
        if len(basis) == len(known):
            return known
        worst = math.inf
        while True:
            projected, residuals = _rayleigh_quotient(work, basis)
            squares = gram(work.comm, residuals, residuals)
            if not np.isfinite(squares).all():
                raise Failed("the operator gave values that are not finite")
            before, worst = worst, from_first_rank(work.comm, _largest, squares)
            if polish is None or worst <= tolerance or worst > before / 3:
                break
            if (len(basis) - len(known)) * polish.degree + 2 * len(basis) + work.reserve > work.affordable():
                break
            del residuals
            _polish(work, polish, basis, len(known))
        kept = from_first_rank(work.comm, _invariant_part, projected, squares, tolerance)
        invariant = recombine(basis, kept)
        discard(basis[len(invariant) :])
        projected = from_first_rank(work.comm, lambda: kept.conj().T @ projected @ kept)
        return _measured(work, invariant, projected, recombine(residuals, kept))


def spanned(work: Work, basis: np.ndarray) -> Subspace:
    """Collective: the subspace of this very orthonormal basis, invariant or not."""
    with work.timing("rayleigh-ritz"):
        return _measured(work, basis, *_rayleigh_quotient(work, basis))


def _measured(work: Work, basis: np.ndarray, projected: np.ndarray, residuals: np.ndarray) -> Subspace:
    if len(basis) == 0:
        return Subspace.empty(basis.shape[1])
    squares = gram(work.comm, residuals, residuals)
    values = from_first_rank(work.comm, np.linalg.eigvals, projected)
    metric, mixed = np.empty_like(projected), np.empty_like(projected)
    for place, vector in enumerate(basis):
        left = work.operator.metric(vector)
        if left is None:
            return Subspace(basis, projected, squares, values)
        metric[place] = gram(work.comm, left[None], basis)[0]
        mixed[place] = gram(work.comm, left[None], residuals)[0]
    return Subspace(basis, projected, squares, values, metric, mixed)
