"""Keeps copies of converged eigenvectors out of a Krylov basis.

Real scalars make v and iv two eigenvectors, and so does Kramers' symmetry K with v and Kv. One Krylov
sequence holds no such copies in exact arithmetic: with the metric G, any two of its vectors have
Im x† G y = 0 (real scalars) and (Kx)† G y = 0. Rounding breaks this, and the copies then grow as fast
as the originals converge. Restoring it at each step changes a vector only at the size of rounding.
"""

import numpy as np
from scipy.linalg.blas import zgemv

from .operator import Operator
from .vectors import summed


def restore_isotropy(operator: Operator, basis: np.ndarray, vector: np.ndarray, real_scalars: bool) -> None:
    """Collective: correct the next Krylov vector in place. Does nothing for an operator with no metric."""
    if not real_scalars and operator.multiplicity == 1:
        return
    image = operator.metric(vector)
    if image is None:
        return
    if operator.multiplicity == 2:
        turned = operator.partner(image)
        overlaps = summed(operator.comm, zgemv(1, basis.T, turned, trans=2))
        image += operator.partner(overlaps @ basis)  # K K = -1
    if real_scalars:
        # Im x† y is the real inner product of x with -iy.
        image *= -1j
        real, real_basis = image.view(float), basis.view(float)
        real -= summed(operator.comm, real_basis @ real) @ real_basis
        image *= 1j
    vector[:] = operator.metric(image)
