"""Short names for the values of a gauge field. They tell fields apart, and are no defence against forgery.

Each is a sum over sites of a hash of the site's number and values, so the same for any process grid,
machine and file format. Results files store them, so they cannot change.
"""

import numpy as np

from ..gauge.field import GaugeField
from ..lattice.geometry import Lattice
from .matrices import by_element, cofactors
from .pieces import moved, pieces, site_numbers

_ROUNDING = 1e-15  # per colour: how far two processors may differ in a row that they rebuild


def _mixed(words: np.ndarray) -> np.ndarray:
    """SplitMix64's output function: a bijection in which each input bit moves every output bit."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _hash(lattice: Lattice, values: np.ndarray, start: int = 0) -> int:
    """Collective: 64 bits from real or complex doubles [t, z, y, x, ...], and from an earlier hash."""
    site_bytes = values[0, 0, 0, 0].nbytes
    keys = _mixed(np.arange(1, site_bytes // 8 + 1, dtype=np.uint64)) | np.uint64(1)
    total = 0
    for box in pieces(lattice.local_shape[::-1], site_bytes):
        sites = site_numbers(moved(box, lattice.origin[::-1]), lattice.shape[::-1]).astype(np.uint64)
        rows = np.add(values[box], 0.0, order="C")  # -0.0 becomes 0.0
        words = rows.reshape(len(sites), -1).view(np.uint64)
        words ^= words >> np.uint64(32)  # or two sign bits would cancel in the sum
        total += int(_mixed(words @ keys + _mixed(sites)).sum(dtype=np.uint64))
    total = start + lattice.comm.allreduce(total)
    for extent in lattice.shape:
        total = int(_mixed(np.array([(total + extent) % 2**64], np.uint64))[0])
    return total


def fingerprint(gauge: GaugeField) -> str:
    """Collective: 16 hexadecimal digits that name the field, with its U(1) field if it has one.

    The last row of each link is left out, since its rounding depends on the processor where a reader
    rebuilds it. `last_rows` covers it.
    """
    total = _hash(gauge.lattice, gauge.links[..., :-1, :])
    if gauge.u1 is not None:
        total = _hash(gauge.lattice, gauge.u1, total)
    return f"{total:016x}"


def last_rows(gauge: GaugeField) -> tuple[str, bool]:
    """Collective: 16 digits for the links' last rows, and whether all follow from the other rows to rounding.

    Fields with one fingerprint have the same links if these digits are equal, or if both rows follow.
    """
    lattice = gauge.lattice

    def follows(links: np.ndarray) -> bool:
        u = by_element(links)
        return bool(np.all(abs(u[-1] - cofactors(u[:-1]).conj()) <= gauge.colours * _ROUNDING))

    boxes = pieces(lattice.local_shape[::-1], gauge.links[0, 0, 0, 0].nbytes)
    mine = all(follows(gauge.links[box]) for box in boxes)
    return f"{_hash(lattice, gauge.links[..., -1, :]):016x}", all(lattice.comm.allgather(mine))
