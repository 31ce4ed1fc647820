"""The compiled hopping term in one precision, with its halo exchange."""

import ctypes
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from mpi4py import MPI

from .. import native
from ..errors import InputError, agreed
from ..lattice.geometry import Lattice
from ..lattice.halo import face, from_neighbour
from .exchange import Exchange
from .layout import TILE_BLOCKS, layout
from .plan import LinkSource, Plan, Sweep, aligned_zeros, kernel_library
from .triangles import Packed, SiteBlocks, Triangles

EVEN, ODD = 0, 1
REAL_TYPES: dict[str, np.dtype] = {"single": np.dtype(np.float32), "double": np.dtype(np.float64)}

# Two rows of a 3x3 link are stored only if the third follows from them to this accuracy. In single
# precision that is four units in the last place, so that the kernel is the double one but for rounding.
# Links that were generated in single precision, as MILC's are, miss by two.
_THIRD_ROW = {"single": 4 * 2.0**-23, "double": 1e-14}


def _short_of_bandwidth(simd: str, link_bytes: int, crowded: bool) -> bool:
    """Whether to rebuild each link's third row. Narrow vectors read it faster from the cache."""
    return native.VECTOR_BYTES[simd] > 32 or link_bytes * (1 + crowded) > native.cache_bytes()


def _sweep_tile(simd: str) -> int:
    """Blocks in one time slice of a tile, so that what `sweep` reads in three slices fits the cache."""
    return min(max(native.cache_bytes() // (1024 * native.VECTOR_BYTES[simd]), TILE_BLOCKS), 4 * TILE_BLOCKS)


class Hopping:
    """out = a hop(source) + b add, onto the sites of one parity, with or without a site term.

    `links` are indexed [t, z, y, x, mu, n, n], complex or real. Fields are in the kernel's own
    order: see `field`, `load` and `store`.
    """

    def __init__(
        self,
        lattice: Lattice,
        links: np.ndarray,
        time_sign: int,
        factors: np.ndarray,
        precision: str,
        simd: str,
        crowded: bool = False,
    ) -> None:
        """Collective. All ranks must name the same vector width. `crowded`: a site term shares the cache."""
        self._library = kernel_library(simd)
        self._dtype = REAL_TYPES[precision]
        self._lanes = native.VECTOR_BYTES[simd] // self._dtype.itemsize
        self._colours = links.shape[-1]
        self._arrays: list[np.ndarray] = []  # all that the plans point to

        real = not np.iscomplexobj(links) and not factors.imag.any()
        two_rows = self._colours == 3 and lattice.comm.allreduce(
            _short_of_bandwidth(simd, links.size * (2 if real else 4) * self._dtype.itemsize, crowded)
            and self._third_rows_follow(links, factors, _THIRD_ROW[precision]),
            MPI.LAND,
        )
        half_rows = (real and self._colours == 6) and lattice.comm.allreduce(
            bool(self._library.half_rows_suffice(links.ctypes.data, links.size // 36)), MPI.LAND
        )
        self.sweeps = two_rows and np.iscomplexobj(links)  # whether both hops go in one sweep
        tile = lattice.comm.allreduce(_sweep_tile(simd), MPI.MIN) if self.sweeps else TILE_BLOCKS
        self._layout = layout(lattice.local_shape, tuple(p > 1 for p in lattice.grid), self._lanes, tile)
        self._blocks = len(self._layout.boards[0].sites)
        self._half_sites = [board.sites >> 1 for board in self._layout.boards]
        rows = 2 if two_rows else 3 if half_rows else self._colours
        numbers = rows * self._colours * (1 if real else 2) + half_rows
        self.link_bytes = 8 * numbers * self._dtype.itemsize  # per site
        third_rows = self._third_rows(factors, real) if two_rows and (factors != 1).any() else None
        orders = self._keep(self._layout.orders, np.dtype(f"i{self._dtype.itemsize}"))
        phases = self._keep(self._phases(lattice, time_sign), self._dtype)
        self._plans = [
            Plan(
                double_precision=precision == "double",
                colours=self._colours,
                real_links=real,
                two_rows=two_rows,
                half_rows=half_rows,
                blocks=self._blocks,
                outer=board.outer,
                third_rows=third_rows,
                neighbours=board.neighbours.ctypes.data,
                cold=board.cold.ctypes.data,
                orders=orders,
                phases=phases,
            )
            for board in self._layout.boards
        ]
        self._addresses = [ctypes.addressof(plan) for plan in self._plans]
        self._source = lattice, links, factors
        self._gather_links(*([ODD] if self.sweeps else [EVEN, ODD]))
        self.exchange = Exchange(lattice, self._layout, self._plans, np.empty(self._lanes, self._dtype))
        self.close = self.exchange.close
        self._sums_are_zero = True

    def field(self) -> np.ndarray:
        """A new spinor field of one parity, all zero."""
        return aligned_zeros((self._blocks, 8 * self._colours, self._lanes), self._dtype)

    def load(self, parity: int, vector: np.ndarray, field: np.ndarray) -> None:
        """Copy a complex vector, ordered [t, z, y, x / 2, spin, colour], into a field."""
        self._transfer(True, parity, vector, field)

    def store(self, parity: int, field: np.ndarray, vector: np.ndarray) -> None:
        """The inverse of `load`."""
        self._transfer(False, parity, vector, field)

    def triangles(self, blocks: SiteBlocks, inverse: bool) -> list[Triangles]:
        """A site term or its inverse in this kernel's order, for each parity."""
        return [Triangles(blocks, board.sites, self._dtype, inverse) for board in self._layout.boards]

    def apply(
        self,
        parity: int,
        out: int,
        source: int,
        a: float = 1,
        b: float = 0,
        add: int = 0,
        same: int = 0,
        term: Triangles | None = None,
    ) -> None:
        """Collective. Takes the addresses of fields; `out` may be `add`, but no other.

        A site term S adds S same to the hop. An inverse one multiplies the hop.
        """
        if not self._plans[parity].links:
            self._gather_links(parity)
        call = (self._addresses[parity], source, same, add, out, a, b, term.address if term else None)
        self.exchange.run(self._library.hop, call, parity)

    def there_and_back(
        self,
        out: int,
        source: int,
        a: float,
        b: float,
        add: int,
        odd: int,
        inverses: Sequence[Triangles] = (),
    ) -> None:
        """Collective: two hops from the even sites, each followed by its inverse site term if any.

        The field `odd` may be overwritten.
        """
        even_term, odd_term = inverses or (None, None)
        if not self.sweeps:
            self.apply(ODD, odd, source, term=odd_term)
            self.apply(EVEN, out, odd, a, b, add, term=even_term)
            return
        sweep, sums = self._sweep
        if not self._sums_are_zero:  # an exception ended the last sweep
            sums[...] = 0
        self._sums_are_zero = False
        terms = (term.address if term else None for term in (odd_term, even_term))
        self.exchange.run(
            self._library.sweep, (ctypes.byref(sweep), source, add, out, a, b, *terms), ODD, EVEN
        )
        self._sums_are_zero = True

    @cached_property
    def _sweep(self) -> tuple[Sweep, np.ndarray]:
        schedule = self._layout.schedule
        sums = self._zeros(schedule.slots.max() + 1, 8 * self._colours, self._lanes)
        tables = (schedule.targets, schedule.slots, schedule.complete, sums)
        return Sweep(
            self._addresses[ODD], self._addresses[EVEN], *(table.ctypes.data for table in tables)
        ), sums

    def _transfer(self, gather: bool, parity: int, vector: np.ndarray, field: np.ndarray) -> None:
        if vector.dtype not in (np.complex64, np.complex128) or not vector.flags.c_contiguous:
            raise TypeError("the kernel takes contiguous complex vectors")
        if vector.size != self._blocks * math.prod(self._layout.cells) * 4 * self._colours:
            raise ValueError(f"a vector of {vector.size} numbers does not fit the sites of one parity")
        self._library.transfer(
            *(gather, self._half_sites[parity].ctypes.data, self._blocks, 8 * self._colours),
            *(vector.ctypes.data, vector.itemsize // 2, field.ctypes.data, field.itemsize),
        )

    def _zeros(self, *shape: int) -> np.ndarray:
        self._arrays.append(aligned_zeros(shape, self._dtype))
        return self._arrays[-1]

    def _keep(self, values: np.ndarray, dtype: np.dtype) -> int:
        self._arrays.append(aligned_zeros(values.shape, dtype))
        self._arrays[-1][...] = values
        return self._arrays[-1].ctypes.data

    def _third_rows_follow(self, links: np.ndarray, factors: np.ndarray, tolerance: float) -> bool:
        in_range = all(1e-3 < abs(factor) < 1e3 for factor in factors)  # a rebuilt row holds their squares
        count, real = links.size // 9, np.isrealobj(links)
        return in_range and bool(self._library.two_rows_suffice(links.ctypes.data, count, real, tolerance))

    def _gather_links(self, *parities: int) -> None:
        """Each block's eight links side by side, so that a hop reads them as one stream."""
        lattice, links, factors = self._source
        volume, numbers = lattice.local_volume, self.link_bytes // self._dtype.itemsize
        for parity in parities:
            self._plans[parity].links = self._zeros(self._blocks, numbers, self._lanes).ctypes.data
        for mu, factor in enumerate(factors):
            along = links[..., mu, :, :]
            received = np.ascontiguousarray(from_neighbour(lattice, along[face(mu, -1)], mu, -1))
            source = LinkSource(
                along.ctypes.data,
                received.ctypes.data,
                volume,
                np.isrealobj(links),
                (factor.real, factor.imag),
            )
            # The site at which each backward link starts. Those of the face count on from the local ones.
            behind = np.roll(np.arange(volume, dtype=np.int32).reshape(links.shape[:4]), 1, 3 - mu)
            behind[face(mu, 0)].flat[:] = volume + np.arange(volume // lattice.local_shape[mu])
            for parity in parities:
                plan, board = self._addresses[parity], self._layout.boards[parity]
                backward = np.where(board.sites < 0, board.sites, behind.ravel()[board.sites])
                for hop, sites in ((2 * mu, board.sites), (2 * mu + 1, backward)):
                    self._library.gather_links(
                        plan, hop, ctypes.byref(source), sites.ctypes.data, self._blocks
                    )

    def _third_rows(self, factors: np.ndarray, real: bool) -> int:
        """Two rows of f U imply conj(f)^2 times the third of U, where f times it is wanted."""
        per_hop = np.stack([factors, factors.conj()], axis=1).ravel()
        mend = per_hop / per_hop.conj() ** 2
        parts = np.stack([mend.real] if real else [mend.real, mend.imag], axis=1)
        return self._keep(np.repeat(parts, self._lanes), self._dtype)

    def _phases(self, lattice: Lattice, time_sign: int) -> np.ndarray:
        phases = np.ones((2, self._lanes))
        if lattice.origin[3] + lattice.local_shape[3] == lattice.shape[3]:
            phases[0, self._layout.edge_lanes[6]] = time_sign
        if lattice.origin[3] == 0:
            phases[1, self._layout.edge_lanes[7]] = time_sign
        return phases


class Kernels:
    """The compiled hopping term and site term in each precision, each built when first asked for.

    `clover` is the site term of H, or builds it. The four `factors` multiply the forward hops
    along x, y, z and t, and their conjugates the backward ones; `links` stays without them.
    """

    def __init__(
        self,
        lattice: Lattice,
        links: np.ndarray,
        time_sign: int,
        clover: Packed | None,
        factors: Sequence[complex] | None = None,
    ) -> None:
        """Collective."""
        self.lattice, self.clover, self._time_sign = lattice, clover, time_sign
        self.links = np.ascontiguousarray(links, complex if np.iscomplexobj(links) else float)
        self.factors = np.array([1] * 4 if factors is None else factors, complex)
        self.simd = native.agreed_simd(lattice.comm)
        with agreed(lattice.comm):
            kernel_library(self.simd)
            if links.shape != (*lattice.local_shape[::-1], 4, *links.shape[-1:] * 2):
                raise InputError(f"links of shape {links.shape} do not fit {lattice}")
            if self.factors.shape != (4,) or not np.isfinite(self.factors).all():
                raise InputError(f"the hops need four finite factors, not {factors}")
        self._built: dict[str, Hopping] = {}
        self._site_terms: dict[str, list[Triangles]] = {}

    def __call__(self, precision: str, crowded: bool = False) -> Hopping:
        """Collective. `crowded` is a hint for a kernel that is yet to be built: see `Hopping`."""
        if precision not in self._built:
            self._built[precision] = Hopping(
                self.lattice, self.links, self._time_sign, self.factors, precision, self.simd, crowded
            )
        return self._built[precision]

    def site_blocks(self, packed: Packed) -> SiteBlocks:
        """Collective."""
        return SiteBlocks(kernel_library(self.simd), self.links, packed() if callable(packed) else packed)

    def site_term(self, precision: str) -> list[Triangles] | None:
        """Collective: `clover` in the kernel's order, for each parity."""
        if self.clover is not None and precision not in self._site_terms:
            self._site_terms[precision] = self(precision).triangles(
                self.site_blocks(self.clover), inverse=False
            )
        return self._site_terms.get(precision)

    def release(self, precision: str) -> None:
        """Collective. That kernel lives on only while a workspace holds it."""
        self._built.pop(precision, None)
        self._site_terms.pop(precision, None)

    def close(self) -> None:
        self._site_terms.clear()
        while self._built:
            self._built.popitem()[1].close()
