"""A site term as the kernel holds it: a triangle per site and chirality (see kernel/site.hpp)."""

import ctypes
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .plan import SiteMatrices, SiteTerm, aligned_zeros

# A packed site term, or a collective function that builds it, so that only the kernel's copy need be kept.
Packed = np.ndarray | Callable[[], np.ndarray]

_KRAMERS_TOLERANCE = 1e-14  # of the largest entry


class SiteBlocks:
    """This rank's Hermitian matrices, as clover.py packs them."""

    def __init__(self, library: ctypes.CDLL, links: np.ndarray, packed: np.ndarray) -> None:
        self.library, self.colours, self._real_links = library, links.shape[-1], np.isrealobj(links)
        shape = (*links.shape[:4], 2, 2 * self.colours, 2 * self.colours)
        if packed.shape != shape or np.iscomplexobj(packed):
            raise ValueError(
                f"a site term is real and of shape {shape}, not {packed.dtype} of {packed.shape}"
            )
        self._packed = np.ascontiguousarray(packed, float)
        self.matrices = SiteMatrices(self._packed.ctypes.data, self.colours)

    @cached_property
    def kramers(self) -> bool:
        """Whether the matrices commute with the Kramers map, so that half of their numbers suffice."""
        if not self._real_links:
            return False
        sites = np.arange(np.prod(self._packed.shape[:4]), dtype=np.int32)
        error = self.library.kramers_error(ctypes.byref(self.matrices), sites.ctypes.data, len(sites))
        return bool(error <= _KRAMERS_TOLERANCE)

    def extremes(self, chosen: np.ndarray) -> tuple[float, float]:
        """On the sites of one parity: a number just below every eigenvalue, and the largest diagonal entry.

        Both are 0 unless all matrices are positive.
        """
        sites, largest = np.flatnonzero(chosen).astype(np.int32), ctypes.c_double()
        floor = self.library.eigenvalue_floor(
            ctypes.byref(self.matrices), sites.ctypes.data, len(sites), ctypes.byref(largest)
        )
        return floor, largest.value


class Triangles:
    """The matrices on `sites`, [block, lane]; or their inverses, as W†W with W lower triangular."""

    def __init__(self, blocks: SiteBlocks, sites: np.ndarray, dtype: np.dtype, inverse: bool) -> None:
        n, self._library = blocks.colours, blocks.library
        numbers = n * (2 * n - 1) if blocks.kramers else 4 * n * n
        self._numbers = aligned_zeros((len(sites), 2, numbers, sites.shape[1]), dtype)
        self._term = SiteTerm(dtype.itemsize == 8, n, blocks.kramers, inverse, self._numbers.ctypes.data)
        self.address = ctypes.addressof(self._term)
        self._library.fill_triangles(
            self.address, ctypes.byref(blocks.matrices), sites.ctypes.data, len(sites)
        )

    def multiply_adjoint(self, source: int, out: int) -> None:
        """out = W† source. Takes the addresses of fields, which may be the same."""
        self._library.change_basis(self.address, len(self._numbers), source, out, False)

    def solve_adjoint(self, source: int, out: int) -> None:
        """The inverse of `multiply_adjoint`."""
        self._library.change_basis(self.address, len(self._numbers), source, out, True)
