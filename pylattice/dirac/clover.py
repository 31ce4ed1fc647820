"""The part of H that stays on a site: the clover term and the open boundary's counterterm."""

import numpy as np

from ..gauge.clover import field_strengths
from ..lattice.geometry import Lattice
from .action import Action
from .gamma import GAMMA


def site_term(lattice: Lattice, links: np.ndarray, action: Action) -> np.ndarray | None:
    """Collective. Two Hermitian blocks per site, one per chirality, or None if they vanish.

    The array is real and indexed [t, z, y, x, chirality, 2n, 2n]. An entry on or above the
    diagonal holds its real part, and its mirror image below holds its imaginary part.
    """
    if action.csw == 0 and action.cf == 1:
        return None
    size = 2 * links.shape[-1]
    packed = np.zeros((*links.shape[:4], 2, size, size))
    above = np.triu(np.ones((size, size), bool))
    for mu, nu, strength in field_strengths(lattice, links) if action.csw else ():
        sigma = action.csw * GAMMA[mu] @ GAMMA[nu]
        spin = np.array([sigma[:2, :2], sigma[2:, 2:]])[:, :, None, :, None]
        for target, colour in zip(packed, strength, strict=True):  # a time slice at once, to save memory
            blocks = (spin * colour[..., None, None, :, None, :]).reshape(target.shape)
            target += np.where(above, blocks.real, -blocks.imag)
    if action.time_boundary == "open":
        t, last = lattice.coordinate(3).ravel(), lattice.shape[3] - 1
        for beside_boundary in (1, last - 1):
            packed[t == beside_boundary] -= 2 * (action.cf - 1) * np.eye(size)
        packed[(t == 0) | (t == last)] = 0
    return packed
