"""Where the links stand in a file, and how a rank moves its own part of them."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import agreed
from ..gauge.field import GaugeField
from ..lattice.geometry import Lattice
from ..lattice.grid import Extents
from .checksums import Checksum, Sums
from .encoding import Encoding
from .output import Output
from .pieces import Box, moved, pieces, runs, site_numbers
from .source import PathLike, Source, opened
from .stretches import turns


@dataclass(frozen=True)
class Layout:
    """Site after site from `offset`, each with its four links. Other arrangements override methods."""

    shape: Extents
    encoding: Encoding
    offset: int = 0
    axes: str = "tzyx"  # from slow to fast; time comes first
    directions: str = "xyzt"  # of the links at one site

    site_by_site: ClassVar[bool] = True  # `fetch` gives the four links that leave a site

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.encoding.site_bytes

    def in_file_order(self, values: Extents) -> list[int]:
        return [values["xyzt".index(axis)] for axis in self.axes]

    def fetch(self, source: Source, sites: np.ndarray) -> np.ndarray:
        """The stored bytes [site, byte] of the sites with these numbers in the file."""
        raw = np.empty((len(sites), self.encoding.site_bytes), np.uint8)
        for first, run in runs(sites):
            source.fill(raw[run].reshape(-1), self.offset + first * raw.shape[1])
        return raw

    def read(self, path: PathLike, gauge: GaugeField, checksum: Checksum | None) -> Sums:
        """Collective: fill this rank's links, and return their share of the checksum."""
        lattice = gauge.lattice
        links = gauge.links.transpose(*map("tzyx".index, self.axes), 4, 5, 6)
        origin, shape = self.in_file_order(lattice.origin), self.in_file_order(self.shape)
        shares = []
        for box, raw in self._own_pieces(path, lattice, links[0, 0, 0, 0].nbytes):
            if checksum:
                shares.append(checksum.of(raw, site_numbers(moved(box, origin), shape)))
            with np.errstate(all="ignore"):
                self.place(self.encoding.decode(raw), links, box)
        self.exchange(lattice, gauge.links)
        return checksum.combine(shares) if checksum else ()

    def _own_pieces(
        self, path: PathLike, lattice: Lattice, site_bytes: int
    ) -> Iterator[tuple[Box, np.ndarray]]:
        """Collective: boxes of this rank's block, with the axes of the file, and their bytes [site, byte]."""
        space = self.in_file_order(lattice.local_shape)[1:]
        with ExitStack() as stack:
            with agreed(lattice.comm):
                source = stack.enter_context(opened(path))
            for turn in turns(lattice, self.encoding.site_bytes, self.axes):
                sites = turn.stretch(lattice.comm.rank)
                with agreed(lattice.comm):
                    raw = self.fetch(source, np.arange(sites.start, sites.stop, dtype=np.int64))
                raw = turn.to_blocks(raw).reshape(-1, *space, raw.shape[1])
                for box in pieces(raw.shape[:4], site_bytes):
                    yield moved(box, (turn.times.start, 0, 0, 0)), raw[box].reshape(-1, raw.shape[-1])

    def place(self, stored: np.ndarray, links: np.ndarray, box: Box) -> None:
        """Put the matrices that are stored for a box into `links`. Both have the axes of the file."""
        stored = stored.reshape(links[box].shape)
        if self.directions != "xyzt":
            stored = stored.take([self.directions.index(direction) for direction in "xyzt"], axis=4)
        links[box] = stored

    def exchange(self, lattice: Lattice, links: np.ndarray) -> None:
        """Collective: pass on the links that `place` found among this rank's sites but are a neighbour's."""


def write_links(
    gauge: GaugeField, output: Output, offset: int, encoding: Encoding, checksum: Checksum
) -> Sums:
    """Collective: put the links as [t, z, y, x, mu] at the first rank's `offset`; return their checksum."""
    lattice = gauge.lattice
    shares: list[Sums] = []

    def encoded(times: slice) -> np.ndarray:
        raw = encoding.encode(gauge.links[times])
        box = (times, *(slice(0, n) for n in gauge.links.shape[1:4]))
        sites = site_numbers(moved(box, lattice.origin[::-1]), lattice.shape[::-1])
        step = len(sites) // (times.stop - times.start)  # a checksum may copy what it is given
        shares.extend(checksum.of(raw[n : n + step], sites[n : n + step]) for n in range(0, len(raw), step))
        return raw

    output.put_sites(lattice, offset, encoding.site_bytes, encoded)
    return checksum.combine(lattice.comm.allgather(checksum.combine(shares)))
