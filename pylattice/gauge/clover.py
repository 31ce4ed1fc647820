"""The clover-leaf field strength."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..lattice.geometry import Lattice
from .compiled import call
from .window import check_links, windows


def field_strengths(lattice: Lattice, links: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Collective: (mu, nu, F) for each mu < nu, with a new array F[t, z, y, x] = (Q - Q†) / 8.

    Q sums the four plaquettes at the site, the first being U_mu(x) U_nu(x+mu) U_mu†(x+nu) U_nu†(x).
    `links[t, z, y, x, mu]` are matrices of any representation; F is real if they are.
    """
    check_links(lattice, links)
    is_complex = np.iscomplexobj(links)
    dtype = np.complex128 if is_complex else np.float64
    for mu, nu in combinations(range(4), 2):
        strength = np.empty((*links.shape[:4], *links.shape[5:]), dtype)
        for t, window in enumerate(windows(lattice, links, dtype)):
            call("field_strength_slice", window, mu, nu, is_complex, strength[t])
        yield mu, nu, strength
        del strength  # so that a caller who drops each plane never holds two
