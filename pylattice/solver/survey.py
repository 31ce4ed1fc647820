"""A few Arnoldi steps that show the spectrum's outline."""

import numpy as np

from ..polynomials.spectrum import Spectrum
from .vectors import COMPLEX_TYPES, arnoldi_column
from .work import Stopped, Work


def survey(work: Work, steps: int, precision: str) -> Spectrum:
    """Collective. Real inner products make the estimate symmetric about the real axis, as the spectrum is."""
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
                raise Stopped("the operator gave values that are not finite")
            if column[-1] <= 1e3 * np.finfo(real.dtype).eps * np.linalg.norm(
                column
            ):  # few distinct eigenvalues
                return Spectrum.from_arnoldi(hessenberg[: step + 2, : step + 1])
        return Spectrum.from_arnoldi(hessenberg)
