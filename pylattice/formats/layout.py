"""Where the links stand in a file, and how a rank moves its own part of them."""

import math
import os
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import agreed
from ..gauge.field import GaugeField
from ..lattice.geometry import Lattice
from ..lattice.grid import Extents
from .checksums import Checksum, Sums
from .encoding import Encoding
from .pieces import moved, pieces, runs, site_numbers
from .source import Source


@dataclass(frozen=True)
class Layout:
    """Site after site from `offset`, each with its four links. Other arrangements override methods."""

    shape: Extents
    encoding: Encoding
    offset: int = 0
    axes: str = "tzyx"  # from slow to fast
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

    def read(self, source: Source, gauge: GaugeField, checksum: Checksum | None) -> Sums:
        """Fill this rank's links, and return their share of the checksum. Does not communicate."""
        lattice = gauge.lattice
        links = gauge.links.transpose(*map("tzyx".index, self.axes), 4, 5, 6)
        places = [self.directions.index(direction) for direction in "xyzt"]
        shares = []
        for box in pieces(links.shape[:4], links[0, 0, 0, 0].nbytes):
            sites = site_numbers(
                moved(box, self.in_file_order(lattice.origin)), self.in_file_order(self.shape)
            )
            raw = self.fetch(source, sites)
            if checksum:
                shares.append(checksum.of(raw, sites))
            stored = self.encoding.decode(raw).reshape(links[box].shape)
            links[box] = stored if self.directions == "xyzt" else stored.take(places, axis=4)
        return checksum.combine(shares) if checksum else ()

    def exchange(self, lattice: Lattice, links: np.ndarray) -> None:
        """Collective: pass on the links that `read` found among this rank's sites but are a neighbour's."""


def write_links(gauge: GaugeField, path: str, offset: int, encoding: Encoding, checksum: Checksum) -> Sums:
    """Collective: put the links into an existing file as [t, z, y, x, mu], and return their checksum."""
    lattice = gauge.lattice
    shares = []
    with agreed(lattice.comm), open(path, "r+b", buffering=0) as file:
        for box in pieces(lattice.local_shape[::-1], encoding.site_bytes):
            sites = site_numbers(moved(box, lattice.origin[::-1]), lattice.shape[::-1])
            raw = encoding.encode(gauge.links[box])
            shares.append(checksum.of(raw, sites))
            for first, run in runs(sites):
                _write_all(file.fileno(), raw[run].reshape(-1), offset + first * encoding.site_bytes)
        os.fsync(file.fileno())
    return checksum.combine(lattice.comm.allgather(checksum.combine(shares)))


def _write_all(descriptor: int, data: np.ndarray, offset: int) -> None:
    done = 0
    while done < len(data):
        done += os.pwrite(descriptor, data[done:].data, offset + done)


def write_bytes(lattice: Lattice, path: str, offset: int, data: bytes) -> None:
    """Collective: the first rank puts a header or trailer into an existing file."""
    with agreed(lattice.comm):
        if lattice.comm.rank == 0:
            with open(path, "r+b") as file:
                file.seek(offset)
                file.write(data)
