"""C* boundaries in space, as real links of twice the size on the physical lattice.

A quark and its conjugate hop with diag(W, W*), and trade places across the boundary. In the basis of
their sum and their difference the link is [[Re W, -Im W], [Im W, Re W]], and the swap is diag(1, -1).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ...lattice.geometry import Lattice


def doubled(lattice: Lattice, stored: np.ndarray, directions: int) -> np.ndarray:
    """From links as openQ*D stores them: conjugated where they cross the boundary into an odd site."""
    n = stored.shape[-1]
    links = np.empty((*stored.shape[:5], 2 * n, 2 * n))
    links[..., :n, :n] = links[..., n:, n:] = stored.real
    links[..., n:, :n] = stored.imag
    np.negative(stored.imag, out=links[..., :n, n:])
    even = lattice.parity() == 0
    for mu in range(directions):
        crosses = lattice.coordinate(mu) == lattice.shape[mu] - 1
        # W times the swap is the swap times W*.
        links[crosses & ~even, mu, :, n:] *= -1
        links[crosses & even, mu, n:, :] *= -1
    return links
