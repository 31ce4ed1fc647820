"""The compiled hopping term in one precision, with its halo exchange."""

import ctypes
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from .. import native
from ..lattice.geometry import Lattice
from ..lattice.halo import shift
from .layout import HOPS, layout
from .plan import Face, Plan, aligned_zeros, kernel_library

REAL_TYPES: dict[str, np.dtype] = {"single": np.dtype(np.float32), "double": np.dtype(np.float64)}

# Two rows of a 3x3 link are stored only if the third follows from them to this accuracy.
_THIRD_ROW = {"single": 1e-6, "double": 1e-14}
_TAG = 7700


def _release(requests: list[list[MPI.Prequest]]) -> None:
    while requests and not MPI.Is_finalized():
        for request in requests.pop():
            request.Free()


def _short_of_bandwidth(simd: str, link_bytes: int) -> bool:
    """Whether to rebuild each link's third row. Narrow vectors read it faster from the cache."""
    return native.VECTOR_BYTES[simd] > 32 or link_bytes > native.cache_bytes()


class Hopping:
    """out = a (hop(source) + clover same) + b add, onto the sites of one parity.

    `links` are indexed [t, z, y, x, mu, n, n], complex or real, and `clover` [t, z, y, x, 2, 2n, 2n]
    as clover.py packs it. Fields are in the kernel's own order: see `field`, `load` and `store`.
    """

    def __init__(
        self,
        lattice: Lattice,
        links: np.ndarray,
        time_sign: int,
        clover: np.ndarray | None,
        precision: str,
        simd: str,
    ) -> None:
        """Collective. All ranks must name the same vector width."""
        self._library = kernel_library(simd)
        self._dtype = REAL_TYPES[precision]
        self._lanes = native.VECTOR_BYTES[simd] // self._dtype.itemsize
        self._colours = links.shape[-1]
        self._layout = layout(lattice.local_shape, tuple(p > 1 for p in lattice.grid), self._lanes)
        self._blocks = len(self._layout.boards[0].sites)
        self._interior = self._layout.boards[0].interior
        self._half_sites = [board.sites >> 1 for board in self._layout.boards]
        self._arrays: list[np.ndarray] = []  # all that the plans point to
        self._requests: list[list[MPI.Prequest]] = []
        self.close = weakref.finalize(self, _release, self._requests)

        real = not np.iscomplexobj(links)
        two_rows = self._colours == 3 and lattice.comm.allreduce(
            _short_of_bandwidth(simd, 2 * links.nbytes * self._dtype.itemsize // 8)
            and self._library.third_row_error(links.ctypes.data, links.size // 9, real)
            <= _THIRD_ROW[precision],
            MPI.LAND,
        )
        stored = self._gather_links(lattice, links, 2 if two_rows else self._colours)
        orders = self._keep(self._layout.orders, np.dtype(f"i{self._dtype.itemsize}"))
        phases = self._keep(self._phases(lattice, time_sign), self._dtype)
        self._plans = [
            Plan(
                double_precision=precision == "double",
                colours=self._colours,
                real_links=real,
                two_rows=two_rows,
                links=stored[parity].ctypes.data,
                clover=None if clover is None else self._gather_clover(clover, parity),
                neighbours=board.neighbours.ctypes.data,
                cold=board.cold.ctypes.data,
                orders=orders,
                phases=phases,
            )
            for parity, board in enumerate(self._layout.boards)
        ]
        self._addresses = [ctypes.addressof(plan) for plan in self._plans]
        self._merges = any(p > 1 and k > 1 for p, k in zip(lattice.grid, self._layout.cells, strict=True))
        for parity in (0, 1):
            self._connect(lattice, parity)

    def field(self) -> np.ndarray:
        """A new spinor field of one parity, all zero."""
        return aligned_zeros((self._blocks, 8 * self._colours, self._lanes), self._dtype)

    def load(self, parity: int, vector: np.ndarray, field: np.ndarray) -> None:
        """Copy a complex vector, ordered [t, z, y, x / 2, spin, colour], into a field."""
        self._transfer(True, self._half_sites[parity], self._rows(vector), field)

    def store(self, parity: int, field: np.ndarray, vector: np.ndarray) -> None:
        """The inverse of `load`."""
        self._transfer(False, self._half_sites[parity], self._rows(vector), field)

    def apply(
        self, parity: int, out: int, source: int, a: float = 1, b: float = 0, add: int = 0, same: int = 0
    ) -> None:
        """Collective. Takes the addresses of fields; `out` may be `add`, but no other."""
        library, plan, requests = self._library, self._addresses[parity], self._requests[parity]
        if not requests:
            library.hop(plan, 0, self._blocks, source, same, add, out, a, b)
            return
        library.pack(plan, source)
        MPI.Prequest.Startall(requests)
        library.hop(plan, 0, self._interior, source, same, add, out, a, b)
        MPI.Request.Waitall(requests)  # type: ignore[arg-type]
        if self._merges:
            library.merge(plan)
        library.hop(plan, self._interior, self._blocks, source, same, add, out, a, b)

    def _rows(self, vector: np.ndarray) -> np.ndarray:
        sites = self._blocks * int(np.prod(self._layout.cells))
        if vector.dtype not in (np.complex64, np.complex128) or not vector.flags.c_contiguous:
            raise TypeError("the kernel takes contiguous complex vectors")
        return vector.view(vector.real.dtype).reshape(sites, 8 * self._colours)

    def _transfer(self, gather: bool, sites: np.ndarray, rows: np.ndarray, blocks: np.ndarray) -> None:
        """Between rows[site, number] and blocks[block, number, lane]."""
        self._library.transfer(
            *(gather, sites.ctypes.data, self._blocks, blocks.shape[1]),
            *(rows.ctypes.data, rows.itemsize, rows.strides[0] // rows.itemsize),
            *(blocks.ctypes.data, blocks.itemsize, blocks.strides[0] // (blocks.itemsize * self._lanes)),
        )

    def _zeros(self, *shape: int) -> np.ndarray:
        self._arrays.append(aligned_zeros(shape, self._dtype))
        return self._arrays[-1]

    def _keep(self, values: np.ndarray, dtype: np.dtype) -> int:
        self._arrays.append(aligned_zeros(values.shape, dtype))
        self._arrays[-1][...] = values
        return self._arrays[-1].ctypes.data

    def _gather_links(self, lattice: Lattice, links: np.ndarray, rows: int) -> list[np.ndarray]:
        """Each block's eight links side by side, so that a hop reads them as one stream."""
        numbers = rows * self._colours * links.itemsize // 8
        stored = [self._zeros(self._blocks, 8, numbers, self._lanes) for _ in range(2)]
        for hop, (mu, step) in enumerate(HOPS):
            if step > 0:
                by_site = links.view(np.float64).reshape(lattice.local_volume, 4, -1)[:, mu]
            else:
                daggers = np.conjugate(links[..., mu, :, :rows].swapaxes(-1, -2), order="C")
                by_site = shift(lattice, daggers, mu, -1).view(np.float64).reshape(lattice.local_volume, -1)
            for board, blocks in zip(self._layout.boards, stored, strict=True):
                self._transfer(True, board.sites, by_site, blocks[:, hop])
        return stored

    def _gather_clover(self, clover: np.ndarray, parity: int) -> int:
        blocks = self._zeros(self._blocks, 8 * self._colours**2, self._lanes)
        self._transfer(True, self._layout.boards[parity].sites, clover.reshape(-1, blocks.shape[1]), blocks)
        return blocks.ctypes.data

    def _phases(self, lattice: Lattice, time_sign: int) -> np.ndarray:
        phases = np.ones((2, self._lanes))
        if lattice.origin[3] + lattice.local_shape[3] == lattice.shape[3]:
            phases[0, self._layout.edge_lanes[6]] = time_sign
        if lattice.origin[3] == 0:
            phases[1, self._layout.edge_lanes[7]] = time_sign
        return phases

    def _connect(self, lattice: Lattice, parity: int) -> None:
        """Set up the halo buffers of one plan, and persistent requests for them."""
        plan, board, numbers = self._plans[parity], self._layout.boards[parity], 4 * self._colours
        counts = [len(sources) for sources in board.sources]
        ghosts = self._zeros(sum(counts), numbers, self._lanes)
        plan.ghosts = ghosts.ctypes.data
        receives: list[Any] = []
        sends: list[Any] = []
        for hop, (mu, step) in enumerate(HOPS):
            if not counts[hop]:
                continue
            ghost = ghosts[sum(counts[:hop]) :][: counts[hop]]
            edge = self._layout.edge_lanes[hop]
            edge_count = len(edge) if self._layout.cells[mu] > 1 else 0
            size = counts[hop] * numbers * (edge_count or self._lanes)
            send = self._zeros(size + self._lanes)[:size]  # the kernel moves whole vectors
            receive = self._zeros(size + self._lanes)[:size] if edge_count else ghost
            arrays = (board.sources[hop], edge, ghost, send, receive)
            plan.faces[hop] = Face(counts[hop], edge_count, *(array.ctypes.data for array in arrays))
            receives.append(lattice.comm.Recv_init(receive, lattice.neighbour(mu, step), _TAG + hop))
            sends.append(lattice.comm.Send_init(send, lattice.neighbour(mu, -step), _TAG + hop))
        self._requests.append(receives + sends)


class Kernels:
    """The compiled hopping term in each precision, built when first asked for."""

    def __init__(
        self,
        lattice: Lattice,
        links: np.ndarray,
        time_sign: int,
        clover: np.ndarray | None,
        factors: Sequence[complex] | None = None,
    ) -> None:
        """Collective. `factors` multiply the forward hops along x, y, z, t; their conjugates the backward."""
        self.simd = native.agreed_simd(lattice.comm)
        if factors is not None and any(factor != 1 for factor in factors):
            numbers = np.array(factors, complex)
            links = links * (numbers if numbers.imag.any() else numbers.real)[:, None, None]
        self._lattice, self.links, self._time_sign, self.clover = lattice, links, time_sign, clover
        self._built: dict[str, Hopping] = {}

    def __call__(self, precision: str) -> Hopping:
        """Collective."""
        if precision not in self._built:
            self._built[precision] = Hopping(
                self._lattice, self.links, self._time_sign, self.clover, precision, self.simd
            )
        return self._built[precision]

    def release(self, precision: str) -> None:
        """Collective. That kernel lives on only while a workspace holds it."""
        self._built.pop(precision, None)

    def close(self) -> None:
        while self._built:
            self._built.popitem()[1].close()
