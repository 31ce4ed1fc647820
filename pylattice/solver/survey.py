"""The first look at an operator: whether it has its symmetry, and where its spectrum lies."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..polynomials.spectrum import Spectrum
from .ranks import from_first_rank
from .vectors import COMPLEX_TYPES, arnoldi_column, gram, length, norm
from .work import Failed, Work

_AGREEMENT = {"single": 3e-5, "double": 1e-11}  # of two products, against the size that they typically have
_COMPARED = 4  # steps, after which a survey may give way to an earlier one
_ALIKE = 0.01  # by how much they may differ: on large lattices, they average over the field


def check_symmetry(work: Work, precision: str) -> None:
    """Collective: refuses an operator for which y† G A x is not (A y)† G x, as it is distributed."""
    operator, comm = work.operator, work.comm
    x, y = work.gaussian(precision, 0, 1), work.gaussian(precision, 0, 2)
    gx, gy = operator.metric(x), operator.metric(y)
    if gx is None or gy is None:
        return
    work.multiply(x, x, precision)
    work.multiply(y, y, precision)
    difference = abs(gram(comm, gy[None], x[None])[0, 0] - gram(comm, y[None], gx[None])[0, 0])
    typical = norm(comm, x) + norm(comm, y)
    if not math.isfinite(difference + typical):
        raise Failed("the operator gave values that are not finite")
    if difference > _AGREEMENT[precision] * typical:
        raise InputError(
            "the operator as it runs on these ranks is not gamma_5-Hermitian (it is off by "
            f"{difference / typical:.1e}), so no result would hold; run `pylattice doctor` on the same nodes"
        )


def _like(beginning: np.ndarray, earlier: Sequence[Spectrum]) -> int | None:
    for place, spectrum in enumerate(earlier):
        if spectrum.hessenberg is not None and spectrum.hessenberg.shape[1] >= _COMPARED:
            difference = spectrum.hessenberg[: _COMPARED + 1, :_COMPARED] - beginning
            if np.linalg.norm(difference) <= _ALIKE * np.linalg.norm(beginning):
                return place
    return None


def survey(work: Work, steps: int, precision: str, earlier: Sequence[Spectrum] = ()) -> Spectrum:
    """Collective. Real inner products make the estimate symmetric about the real axis, as the spectrum is.

    If it begins like one of the `earlier` surveys, it ends there and returns that one.
    """
    with work.timing("design"):
        steps = min(steps, work.operator.size)
        basis = np.empty((steps + 1, work.operator.local_size), COMPLEX_TYPES[precision])
        real = basis.view(basis.real.dtype)
        basis[0] = work.random(precision)
        arnoldi_column(work.comm, real[:0], real[0])
        hessenberg = np.zeros((steps + 1, steps))
        for step in range(steps):
            work.check_control()
            work.multiply(basis[step], basis[step + 1], precision)
            hessenberg[: step + 2, step] = column = arnoldi_column(
                work.comm, real[: step + 1], real[step + 1]
            )
            if not np.isfinite(column).all():
                raise Failed("the operator gave values that are not finite")
            if column[-1] <= 1e3 * np.finfo(real.dtype).eps * length(column):  # few distinct eigenvalues
                hessenberg = hessenberg[: step + 2, : step + 1]
                break
            if earlier and step + 1 == _COMPARED:
                place = from_first_rank(work.comm, _like, hessenberg[: step + 2, : step + 1], earlier)
                if place is not None:
                    return earlier[place]
        return from_first_rank(work.comm, Spectrum.from_arnoldi, hessenberg)
