"""C = b - kappa S."""

import numpy as np

LINEAR = True


def transform(blocks: np.ndarray, kappa: float, b: float, bound: float) -> None:
    blocks *= -kappa
    np.einsum("...ii->...i", blocks)[...] += b
