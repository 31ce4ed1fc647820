"""A short name for the values of a gauge field."""

import numpy as np

from ..gauge.field import GaugeField
from .pieces import moved, pieces, site_numbers


def _mixed(words: np.ndarray) -> np.ndarray:
    """SplitMix64's output function: a bijection in which each input bit moves every output bit."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def fingerprint(gauge: GaugeField) -> str:
    """Collective: 16 hexadecimal digits, the same for any process grid, machine and file format.

    It is a sum over sites of a hash of the site's number and links. The last row of each link is
    left out: the others fix it, and where it is rebuilt its rounding depends on the processor.
    It tells fields apart and is no defence against forgery. Results files store it, so it cannot change.
    """
    lattice, colours = gauge.lattice, gauge.colours
    keys = _mixed(np.arange(1, 8 * colours * (colours - 1) + 1, dtype=np.uint64)) | np.uint64(1)
    total = 0
    for box in pieces(lattice.local_shape[::-1], gauge.links[0, 0, 0, 0].nbytes):
        sites = site_numbers(moved(box, lattice.origin[::-1]), lattice.shape[::-1]).astype(np.uint64)
        rows = np.add(gauge.links[box][..., :-1, :], 0.0, order="C")  # -0.0 becomes 0.0
        words = rows.reshape(len(sites), -1).view(np.uint64)
        words ^= words >> np.uint64(32)  # or two sign bits would cancel in the sum
        total += int(_mixed(words @ keys + _mixed(sites)).sum(dtype=np.uint64))
    total = lattice.comm.allreduce(total)
    for extent in lattice.shape:
        total = int(_mixed(np.array([(total + extent) % 2**64], np.uint64))[0])
    return f"{total:016x}"
