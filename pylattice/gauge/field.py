"""The gauge field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..lattice.geometry import Lattice


@dataclass(frozen=True, eq=False)
class GaugeField:
    """This rank's links U_mu(x): C-ordered complex128, indexed [t, z, y, x, mu, row, column].

    The fermions' boundary sign is not part of the links.
    """

    lattice: Lattice
    links: np.ndarray

    @property
    def colours(self) -> int:
        return self.links.shape[-1]

    def has_open_boundary(self) -> bool:
        """Collective: whether all time links of the last time slice vanish."""
        lattice = self.lattice
        last = lattice.origin[3] + lattice.local_shape[3] == lattice.shape[3]
        return not lattice.comm.allreduce(int(last and self.links[-1, :, :, :, 3].any()))
