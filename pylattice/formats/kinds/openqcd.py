"""openQCD's export format: for each odd site, the eight links that touch it."""

import struct
from dataclasses import dataclass

import numpy as np

from ...gauge.field import GaugeField
from ...lattice.geometry import Lattice
from ...lattice.grid import Extents
from ...lattice.halo import face, from_neighbour
from ..checksums import Checksum, Sums
from ..encoding import Encoding
from ..header import Header, Stated, require_size
from ..layout import Layout
from ..pieces import moved, pieces, site_numbers
from ..source import Source
from ..unsigned import plausible

NAME, TITLE = "openqcd", "openQCD"
HAS_SIGNATURE = False

_HEADER = struct.Struct("<4id")  # T X Y Z, 3 P


@dataclass(frozen=True)
class OddSiteLayout(Layout):
    """The room of each pair of sites along z holds U(x, mu) and U(x - mu, mu) of the odd one."""

    site_by_site = False

    def read(self, source: Source, gauge: GaugeField, checksum: Checksum | None) -> Sums:
        lattice = gauge.lattice
        links = gauge.links.transpose(0, 3, 2, 1, 4, 5, 6)  # [t, x, y, z]
        for box in pieces(links.shape[:4], self.encoding.site_bytes):
            sites = site_numbers(
                moved(box, self.in_file_order(lattice.origin)), self.in_file_order(self.shape)
            )
            stored = self.encoding.decode(self.fetch(source, sites)).reshape(-1, 4, 2, 3, 3)
            places = np.mgrid[box].reshape(4, -1)
            odd = places[:, places.sum(axis=0) % 2 == 1]
            for axis, mu in enumerate(map("xyzt".index, self.directions)):
                behind = odd.copy()
                behind[axis] -= 1  # -1 wraps round this rank's block, which `exchange` mends
                links[(*odd, mu)] = stored[:, axis, 0]
                links[(*behind, mu)] = stored[:, axis, 1]
        return ()

    def exchange(self, lattice: Lattice, links: np.ndarray) -> None:
        even = lattice.parity() == 0
        for mu in range(4):
            if lattice.grid[mu] > 1:
                last, chosen = links[face(mu, -1)][..., mu, :, :], even[face(mu, -1)]
                last[chosen] = from_neighbour(lattice, last[chosen], mu, +1)


def describe(source: Source, lattice: Extents | None) -> Header | None:
    if source.size < _HEADER.size:
        return None
    t, x, y, z, plaquette = _HEADER.unpack(source.read(0, _HEADER.size))
    encoding = Encoding("<f8", 3, 3)
    if not (shape := plausible(source, (x, y, z, t), _HEADER.size, encoding)):
        return None
    warnings = require_size(shape, encoding, source.size - _HEADER.size)
    layout = OddSiteLayout(shape, encoding, _HEADER.size, axes="txyz", directions="txyz")
    return Header(NAME, layout, plaquette=Stated(plaquette / 3), warnings=warnings)
