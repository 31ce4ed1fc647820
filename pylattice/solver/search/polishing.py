"""Narrower windows without another eigensolve.

A window's width is about |R|^2 / s, and the bound on s falls with the volume. On large lattices the noise of
single precision then makes it too wide. But the certificate has just found B V = V M + R in double precision,
so a step of subspace iteration, to B V M^-1 = V + R M^-1, costs nothing.
"""

import numpy as np

from ..certificate.deflation import Block
from ..ranks import from_first_rank
from ..vectors import subtract
from ..work import Work

_LEAST_SINGULAR_VALUE = 0.1  # of M; below it, the step could magnify errors as well


def _weights(block: Block, kept: np.ndarray) -> np.ndarray | None:
    matrix = np.linalg.solve(block.metric, block.form)
    if not np.linalg.svd(matrix, compute_uv=False)[-1] >= _LEAST_SINGULAR_VALUE:
        return None
    return np.linalg.solve(matrix, kept.conj().T)


def polish(work: Work, basis: np.ndarray, kept: np.ndarray, block: Block) -> bool:
    """Collective: takes that step in place, if it is safe. V has the combinations `kept` of the basis."""
    weights = from_first_rank(work.comm, _weights, block, kept)
    if weights is None or block.vectors is None:
        return False
    for vector, column in zip(basis, weights.T, strict=True):
        subtract(block.vectors, -column, vector)
    return True
