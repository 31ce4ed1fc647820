"""A lattice divided among the ranks of a communicator."""

import math
from collections.abc import Sequence

import numpy as np
from mpi4py import MPI

from .grid import Extents, extents, label, process_grid


class Lattice:
    """The global lattice and this rank's block of it.

    Extents and coordinates are (x, y, z, t). Fields are arrays over the local block, indexed
    [t, z, y, x, ...], so direction mu is axis 3 - mu. Local extents are even, so local and
    global parity agree. The communicator is borrowed, and there is nothing to release.
    """

    def __init__(
        self,
        shape: str | Sequence[int],
        comm: MPI.Intracomm | None = None,
        grid: str | Sequence[int] | None = None,
    ) -> None:
        self.comm = MPI.COMM_WORLD if comm is None else comm
        self.shape = extents(shape)
        self.grid = process_grid(self.shape, self.comm.size, None if grid is None else extents(grid, "grid"))
        self.local_shape = extents([n // p for n, p in zip(self.shape, self.grid, strict=True)])
        self.origin = self.origin_of(self.comm.rank)
        self.volume = math.prod(self.shape)
        self.local_volume = math.prod(self.local_shape)

    def __repr__(self) -> str:
        return f"Lattice({label(self.shape)}, grid={label(self.grid)})"

    @property
    def block(self) -> tuple[slice, ...]:
        """This rank's part of a global array indexed [t, z, y, x]."""
        return tuple(slice(o, o + n) for o, n in zip(self.origin, self.local_shape, strict=True))[::-1]

    def origin_of(self, rank: int) -> Extents:
        """The global coordinates of a rank's first site. Ranks count along x first."""
        place = np.unravel_index(rank, self.grid, order="F")
        x, y, z, t = (int(p) * n for p, n in zip(place, self.local_shape, strict=True))
        return x, y, z, t

    def neighbour(self, mu: int, step: int) -> int:
        """The rank `step` blocks away in direction mu."""
        place = [o // n for o, n in zip(self.origin, self.local_shape, strict=True)]
        place[mu] += step
        return int(np.ravel_multi_index(place, self.grid, mode="wrap", order="F"))

    def coordinate(self, mu: int) -> np.ndarray:
        """The global coordinate mu of the local sites, shaped to broadcast over [t, z, y, x]."""
        shape = [1, 1, 1, 1]
        shape[3 - mu] = -1
        return (self.origin[mu] + np.arange(self.local_shape[mu], dtype=np.int64)).reshape(shape)

    def site_numbers(self) -> np.ndarray:
        """x + X (y + Y (z + Z t)) of the local sites, in 64 bits."""
        x, y, z, t = (self.coordinate(mu) for mu in range(4))
        return x + self.shape[0] * (y + self.shape[1] * (z + self.shape[2] * t))

    def parity(self) -> np.ndarray:
        """0 on even sites and 1 on odd ones."""
        x, y, z, t = (self.coordinate(mu) for mu in range(4))
        return (x + y + z + t) % 2
