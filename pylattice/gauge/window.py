"""Walks through a field one time slice at a time, so that no stencil needs a copy of all of it."""

import ctypes
from collections.abc import Iterator

import numpy as np

from .. import native
from ..errors import InputError
from ..lattice.geometry import Lattice
from ..lattice.halo import face, from_neighbour


class Window(ctypes.Structure):
    """Three consecutive time slices with their borders, as in kernel/window.hpp."""

    _fields_ = (
        ("slices", ctypes.c_void_p * 3),
        ("extents", ctypes.c_int64 * 3),
        ("borders", ctypes.c_int64 * 3),
        ("directions", ctypes.c_int64),
        ("dimension", ctypes.c_int64),
    )


def check_links(lattice: Lattice, links: np.ndarray) -> None:
    """The compiled code trusts the shape, so it is checked here."""
    block = (*lattice.local_shape[::-1], 4)
    if links.ndim != 7 or links.shape[:5] != block or not links.shape[5] == links.shape[6] > 0:
        raise InputError(f"the links must be square matrices on a block {block}, not of shape {links.shape}")


def windows(
    lattice: Lattice,
    links: np.ndarray,
    dtype: type = np.complex128,
    last: np.ndarray | None = None,
    copies: bool = False,
) -> Iterator[Window]:
    """Collective: the window round each local time slice in turn, valid until the next is asked for.

    With `copies`, the slice in its middle may be overwritten in `links`.
    `last[mu]` are constant links for the slice t = T, which otherwise is the slice t = 0.
    """
    native.agreed_simd(lattice.comm)  # a rank that lacks the kernels must not fail alone
    times, borders = len(links), tuple(int(ranks > 1) for ranks in lattice.grid[:3])
    space = list(zip(links.shape[1:4], borders[::-1], strict=True))
    ring: np.ndarray = np.empty((3, *(n + 2 * border for n, border in space), *links.shape[4:]), dtype)

    def held(t: int, data: np.ndarray) -> np.ndarray:
        if data.shape == ring.shape[1:] and not copies:
            return np.ascontiguousarray(data, dtype)
        padded = ring[t % 3][None]
        padded[(0, *(slice(border, n + border) for n, border in space))] = data
        for mu in np.flatnonzero(borders):
            padded[face(mu, -1)] = from_neighbour(lattice, padded[face(mu, 1)], mu, +1)
            padded[face(mu, 0)] = from_neighbour(lattice, padded[face(mu, -2)], mu, -1)
        return padded

    beyond = from_neighbour(lattice, links[0].copy() if copies else links[0], 3, +1)
    if last is not None and lattice.origin[3] + times == lattice.shape[3]:
        beyond = last
    slices = [held(-1, from_neighbour(lattice, links[-1], 3, -1)), held(0, links[0])]
    for t in range(times):
        slices = [*slices[-2:], held(t + 1, links[t + 1] if t + 1 < times else beyond)]
        addresses = tuple(part.ctypes.data for part in slices)
        yield Window(addresses, lattice.local_shape[:3], borders, *links.shape[4:6])
