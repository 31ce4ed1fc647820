"""The state of a quenched Markov chain, and single passes of heatbath and overrelaxation over it."""

import ctypes
import math
import os

import numpy as np
from mpi4py import MPI

from ..errors import InputError, agreed
from ..lattice.geometry import Lattice
from ..lattice.halo import refresh_border
from .compiled import call
from .field import GaugeField
from .window import check_links

_SPARE = 8  # complex numbers after the last link, as the kernel loads a whole vector from each


class _Update(ctypes.Structure):
    """As in kernel/heatbath.cpp."""

    _fields_ = (
        ("links", ctypes.c_void_p),
        ("extents", ctypes.c_int64 * 4),
        ("origin", ctypes.c_int64 * 4),
        ("shape", ctypes.c_int64 * 4),
        ("colours", ctypes.c_int64),
        ("beta", ctypes.c_double),
        ("key", ctypes.c_uint32 * 4),
    )


def check_memory(lattice: Lattice, colours: int) -> None:
    """Collective: refuse a chain whose state and one field cannot fit, before the first sweep."""
    padded = math.prod(n + 2 for n in lattice.local_shape)
    size = 32 * colours * (colours - 1) * padded + 64 * colours**2 * lattice.local_volume
    node = MPI.Get_processor_name()
    neighbours = lattice.comm.allgather(node).count(node)
    with agreed(lattice.comm):
        try:
            if size * neighbours > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
                raise MemoryError
            np.empty(size, np.uint8)  # untouched, so it only asks the limits of this process
        except MemoryError:
            raise InputError(
                f"{lattice} does not fit into the memory of these ranks: each needs {size / 1e9:.3g} GB"
            ) from None


class Sweeper:
    """SU(2) or SU(3) links in single precision, without their last row. Every method is collective."""

    def __init__(self, lattice: Lattice, colours: int, start: GaugeField | None = None) -> None:
        """Unit links, or those of `start`, which lives on the same blocks."""
        self.lattice, self.colours = lattice, colours
        shape = (4, *(n + 2 for n in lattice.local_shape[::-1]), colours - 1, colours)
        check_memory(lattice, colours)
        with agreed(lattice.comm):
            self._padded = np.zeros(math.prod(shape) + _SPARE, np.complex64)[:-_SPARE].reshape(shape)
            self._rows = np.moveaxis(self._padded[:, 1:-1, 1:-1, 1:-1, 1:-1], 0, 4)
            if start is None:
                self._rows[...] = np.eye(colours)[:-1]
            else:
                self._take(start.links)
        for direction in self._padded:
            refresh_border(lattice, direction)

    def _take(self, links: np.ndarray) -> None:
        check_links(self.lattice, links)
        for rows, given in zip(self._rows, links, strict=True):
            rows[...] = given[..., :-1, :]
            if not abs(self._completed(rows, np.empty(given.shape, complex)) - given).max() < 1e-4:
                raise InputError(
                    f"the start field has links that are not in SU({self.colours}); "
                    "the heatbath needs periodic boundaries, not open ones"
                )

    def _completed(self, rows: np.ndarray, links: np.ndarray) -> np.ndarray:
        links[..., :-1, :] = rows
        call("reunitarise_links", links, links.size // self.colours**2, self.colours)
        return links

    def field(self) -> GaugeField:
        """A copy of the links, unitary to double precision."""
        links = np.empty((*self._rows.shape[:5], self.colours, self.colours), complex)
        for rows, whole in zip(self._rows, links, strict=True):
            self._completed(rows, whole)
        return GaugeField(self.lattice, links)

    def checksum(self) -> int:
        """A sum of the links' 32-bit words, which is the same on any process grid."""
        local = 0
        for rows in self._rows:
            words = np.ascontiguousarray(rows).view(np.uint32)
            # Sign bits would cancel in pairs, so they are also counted.
            local += int(words.sum(dtype=np.uint64)) + int(np.count_nonzero(words >> 31))
        return self.lattice.comm.allreduce(local) % 2**32

    def heatbath(self, beta: float, key: tuple[int, int, int, int]) -> None:
        """Draw every link anew. The four 32-bit words of `key` must differ from those of any earlier pass."""
        self._renew(True, beta, key)

    def overrelax(self) -> None:
        """Reflect every link, which keeps the action."""
        self._renew(False, 0.0, (0, 0, 0, 0))

    def _renew(self, heatbath: bool, beta: float, key: tuple[int, int, int, int]) -> None:
        lattice = self.lattice
        place = (lattice.local_shape, lattice.origin, lattice.shape)
        update = _Update(self._padded.ctypes.data, *place, self.colours, beta, key)
        for mu in range(4):
            for parity in range(2):
                call("renew_links", update, mu, parity, heatbath)
                refresh_border(lattice, self._padded[mu])
