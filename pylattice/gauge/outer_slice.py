"""The slice t = T of SF and open-SF boundaries, which a file lacks and openQCD's plaquette includes.

Its links are the constants diag(exp(i phi'_j / L_k)), and the last time links lead to it.
"""

from dataclasses import dataclass

import numpy as np

from ..lattice.halo import shift
from .field import GaugeField


@dataclass(frozen=True, eq=False)
class OuterPlaquette:
    """The plaquette as a function of the angles: known + Re sum_kj weights[k, j] exp(i phi'_j / L_k)."""

    known: float
    weights: np.ndarray
    extents: tuple[int, ...]

    def at(self, phi_prime: tuple[float, float]) -> float:
        angles = np.outer(1 / np.array(self.extents), [*phi_prime, -sum(phi_prime)])
        return self.known + float((self.weights * np.exp(1j * angles)).real.sum())

    def can_be(self, value: float, tolerance: float) -> bool:
        """False if no angles give this value."""
        return bool(abs(value - self.known) <= abs(self.weights).sum() + tolerance)


def outer_plaquette(gauge: GaugeField, sums: np.ndarray) -> OuterPlaquette:
    """Collective. `sums` are the field's `plaquette_sums`."""
    lattice, count = gauge.lattice, 6 * gauge.lattice.volume
    weights = np.zeros((3, gauge.colours), complex)
    if lattice.origin[3] + lattice.local_shape[3] == lattice.shape[3]:
        last = gauge.links[-1:]
        time = last[..., 3, :, :]
        for k in range(3):  # the diagonal of U_t(x + k)^+ U_k(x)^+ U_t(x)
            path = last[..., k, :, :] @ shift(lattice, time, k, +1)
            weights[k] = (path.conj() * time).sum(axis=(0, 1, 2, 3, 4))
    outer = 3 * lattice.volume // lattice.shape[3]  # the slice's own plaquettes, each 1
    known = float(sums.sum() - sums[-1, 1] + outer) / count
    return OuterPlaquette(known, lattice.comm.allreduce(weights) / (gauge.colours * count), lattice.shape[:3])
