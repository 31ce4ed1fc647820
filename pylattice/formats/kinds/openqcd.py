"""openQCD's export format: for each odd site, the eight links that touch it.

openQ*D appends a U(1) field, if it has one: its plaquette, and its phases in the order of the links.
"""

import math
import struct
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...lattice.geometry import Lattice
from ...lattice.grid import Extents
from ...lattice.halo import face, from_neighbour
from ..encoding import Encoding
from ..header import Header, Stated, require_size
from ..layout import Layout
from ..pieces import Box
from ..source import Source
from ..unsigned import plausible

NAME, TITLE = "openqcd", "openQCD"
HAS_SIGNATURE = False

_HEADER = struct.Struct("<4id")  # T X Y Z, 3 P
_LINKS = Encoding("<f8", 3, 3)


@dataclass(frozen=True)
class Phases(Encoding):
    """One real number for a link, as a 1 x 1 matrix."""

    @property
    def link_bytes(self) -> int:
        return self.precision // 8

    def decode(self, raw: np.ndarray) -> np.ndarray:
        return raw.reshape(-1).view(self.real).reshape(-1, 1, 1)


_PHASES = Phases("<f8", 1, 1)


@dataclass(frozen=True)
class OddSiteLayout(Layout):
    """The room of each pair of sites along z holds U(x, mu) and U(x - mu, mu) of the odd one."""

    site_by_site = False

    def place(self, stored: np.ndarray, links: np.ndarray, box: Box) -> None:
        block = links.transpose(0, 3, 2, 1, 4, 5, 6)  # [t, z, y, x], as it lies in memory
        places = np.mgrid[box].reshape(4, -1)
        odd = places[:, places.sum(axis=0) % 2 == 1]
        steps = np.array(links.strides[:4]) // links.strides[4]  # counted in links
        here = steps @ odd
        targets = np.empty((len(here), 4, 2), np.int64)
        for axis, mu in enumerate(map("xyzt".index, self.directions)):
            behind = (odd[axis] - 1) % links.shape[axis]  # `exchange` mends the wrap round this block
            targets[:, axis, 0] = here + mu
            targets[:, axis, 1] = here + mu + (behind - odd[axis]) * steps[axis]
        whole_link = f"V{links.strides[4]}"  # NumPy moves these far faster than their elements
        block.reshape(-1).view(whole_link)[targets.reshape(-1)] = stored.reshape(-1).view(whole_link)

    def exchange(self, lattice: Lattice, links: np.ndarray) -> None:
        even = lattice.parity() == 0
        for mu in range(4):
            if lattice.grid[mu] > 1:
                last, chosen = links[face(mu, -1)][..., mu, :, :], even[face(mu, -1)]
                last[chosen] = from_neighbour(lattice, last[chosen], mu, +1)


def has_u1(source: Source, shape: Extents) -> bool:
    """Whether the file has just the size of links and a U(1) field."""
    return source.size == _HEADER.size + 8 + math.prod(shape) * (_LINKS.site_bytes + _PHASES.site_bytes)


def describe(source: Source, lattice: Extents | None) -> Header | None:
    if source.size < _HEADER.size:
        return None
    t, x, y, z, plaquette = _HEADER.unpack(source.read(0, _HEADER.size))
    if min(t, x, y, z) > 0 and source.size == _HEADER.size + t * x * y * z * _PHASES.site_bytes:
        raise InputError("the file has the size of openQ*D's U(1) field alone; links in SU(N) are needed")
    if not (shape := plausible(source, (x, y, z, t), _HEADER.size, _LINKS)):
        return None
    layout = OddSiteLayout(shape, _LINKS, _HEADER.size, axes="txyz", directions="txyz")
    header = Header(NAME, layout, plaquette=Stated(plaquette / 3), may_count_outer_slice=True)
    if not has_u1(source, shape):
        return replace(header, warnings=require_size(shape, _LINKS, source.size - _HEADER.size))
    end = layout.offset + layout.data_bytes
    (plaquette,) = struct.unpack("<d", source.read(end, 8))
    phases = replace(layout, encoding=_PHASES, offset=end + 8)
    return replace(header, u1=replace(header, layout=phases, plaquette=Stated(plaquette)))
