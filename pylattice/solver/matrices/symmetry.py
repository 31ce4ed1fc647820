"""Why a matrix's spectrum is symmetric about the real axis, tested on random vectors."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..vectors import norm, summed
from ..work import Work
from .adaptors import MatrixOperator

_AGREEMENT = 1e-11  # of two sides of an identity, relative to their size


def with_symmetry(work: Work, operator: MatrixOperator, assumed: bool) -> MatrixOperator:
    """Collective: refuses a matrix that need not have the symmetry. A Hermitian one gets the metric 1."""
    comm = operator.comm
    x, y = work.random(), work.random()
    work.applications += 3
    ax, ay, conjugate = operator.multiply(x), operator.multiply(y), operator.multiply(x.conj()).conj()
    if not np.isfinite([norm(comm, image) for image in (ax, ay)]).all():
        raise InputError("the matrix gives values that are not finite")

    def same_product(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> bool:
        """a† b = c† d, against the size that a product of random vectors has."""
        difference = summed(comm, np.array([np.vdot(a, b) - np.vdot(c, d)]))[0]
        return bool(abs(difference) <= _AGREEMENT * norm(comm, a) * norm(comm, b) / np.sqrt(operator.size))

    if (metric := operator.multiply_metric) is not None:
        gx, gy = metric(x), metric(y)
        if not (same_product(y, gx, gy, x) and same_product(gy, gx, y, x)):
            raise InputError("the metric must be Hermitian and unitary")
        if not same_product(gy, ax, ay, gx):
            raise InputError("the metric G does not satisfy G A G = A† for this matrix")
        return operator
    if same_product(y, ax, ay, x):
        return replace(operator, multiply_metric=np.copy)
    if not (assumed or norm(comm, ax - conjugate) <= _AGREEMENT * norm(comm, ax)):
        raise InputError(
            "the matrix is neither real nor Hermitian, so its spectrum need not be symmetric about the real "
            "axis; give a metric, or assume_symmetric=True if you know that it is"
        )
    return operator
