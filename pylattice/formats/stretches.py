"""Moving sites between the ranks' blocks and long stretches of a file.

A block is many short lines of the file, and shared file systems serve those slowly. But time is the
slowest axis of every format, so the ranks that hold the same times, a crew, together hold one contiguous
part. In each turn a crew takes some of its time slices and cuts them into one stretch for each member.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from ..lattice.geometry import Lattice

REQUEST_BYTES = 1 << 22  # about; a turn is at least one local time slice, and at most all


@dataclass(frozen=True)
class Turn:
    lattice: Lattice
    axes: str  # of the file, from slow to fast
    times: slice  # local

    def stretch(self, rank: int) -> range:
        """The numbers in the file of the sites that a rank reads or writes: as many as it holds of them."""
        lattice = self.lattice
        crew, member = divmod(rank, math.prod(lattice.grid[:3]))
        time = crew * lattice.local_shape[3] + self.times.start
        count = (self.times.stop - self.times.start) * math.prod(lattice.local_shape[:3])
        first = time * math.prod(lattice.shape[:3]) + member * count
        return range(first, first + count)

    def to_blocks(self, stretch: np.ndarray) -> np.ndarray:
        """Collective: from the bytes [site, byte] of this rank's stretch to those of its own sites."""
        if self.lattice.grid[:3] == (1, 1, 1):
            return stretch
        order, to_each, from_each = self._routes()
        return self._exchanged(stretch[order], to_each, from_each)

    def to_stretches(self, own: np.ndarray) -> np.ndarray:
        """Collective: the inverse of `to_blocks`."""
        if self.lattice.grid[:3] == (1, 1, 1):
            return own
        order, from_each, to_each = self._routes()
        stretch = np.empty_like(own)
        stretch[order] = self._exchanged(own, to_each, from_each)
        return stretch

    def _routes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The order that sorts the stretch by owner, each owner's share, and this rank's of each stretch.

        Stretches ascend with the rank, so the shares of one owner arrive in the order of the file.
        """
        lattice, sites = self.lattice, self.stretch(self.lattice.comm.rank)
        shape = [lattice.shape["xyzt".index(axis)] for axis in self.axes]
        place = np.unravel_index(np.arange(sites.start, sites.stop, dtype=np.int64), shape)
        blocks = [
            place[self.axes.index(axis)] // n for axis, n in zip("xyzt", lattice.local_shape, strict=True)
        ]
        owners = np.ravel_multi_index(blocks, lattice.grid, order="F")
        shares = np.bincount(owners, minlength=lattice.comm.size)
        mine = np.empty_like(shares)
        lattice.comm.Alltoall(shares, mine)
        return np.argsort(owners, kind="stable"), shares, mine

    def _exchanged(self, raw: np.ndarray, to_each: np.ndarray, from_each: np.ndarray) -> np.ndarray:
        received = np.empty_like(raw)
        site = MPI.BYTE.Create_contiguous(raw.shape[1]).Commit()  # counts of bytes could pass 2^31
        self.lattice.comm.Alltoallv((raw, to_each.tolist(), site), (received, from_each.tolist(), site))
        site.Free()
        return received


def turns(lattice: Lattice, site_bytes: int, axes: str = "tzyx") -> Iterator[Turn]:
    """The same number on every rank, and of nearly equal lengths."""
    assert axes[0] == "t"
    times = lattice.local_shape[3]
    count = min(times, math.ceil(lattice.local_volume * site_bytes / REQUEST_BYTES))
    for n in range(count):
        yield Turn(lattice, axes, slice(n * times // count, (n + 1) * times // count))
