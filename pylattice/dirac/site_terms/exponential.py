"""C = b exp(-kappa S): A. Francis, P. Fritzsch, M. Lüscher and A. Rago, arXiv:1911.04533."""

import numpy as np

from ...errors import InputError
from ...gauge.compiled import call

LINEAR = False

_LARGEST_EXPONENT = 20.0  # simulations have about 2


def transform(blocks: np.ndarray, kappa: float, b: float, bound: float) -> None:
    if not kappa * bound <= _LARGEST_EXPONENT:
        raise InputError(
            f"the exponential clover term may reach exp({kappa * bound:.3g}) at kappa {kappa:g}, "
            "where rounding would swamp the hopping term; kappa or csw is too large"
        )
    size = blocks.shape[-1]
    call("exponentiate_blocks", blocks, blocks.size // size**2, size // 2, -float(kappa), float(bound))
    if b != 1:
        blocks *= b
