"""Short names for the values of a gauge field. They tell fields apart, and are no defence against forgery.

Each is a sum over sites of a hash of the site's number and values, so the same for any process grid,
machine and file format. Results files store them, so they cannot change.
"""

import numpy as np

from ..gauge.compiled import call
from ..gauge.field import GaugeField
from ..gauge.measures import LARGEST_COMPILED, last_row_gap
from ..lattice.geometry import Lattice
from .matrices import by_element, cofactors
from .pieces import pieces

_ROUNDING = 1e-15  # per colour: how far two processors may differ in a row that they rebuild


def _mixed(words: np.ndarray) -> np.ndarray:
    """SplitMix64's output function: a bijection in which each input bit moves every output bit."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _hash(lattice: Lattice, values: np.ndarray, used: slice, start: int = 0) -> int:
    """Collective: 64 bits from an earlier hash and the `used` ones of the doubles of each link."""
    doubles = values.view(np.float64).reshape(4 * lattice.local_volume, -1)
    first, stop, _ = used.indices(doubles.shape[1])
    keys = _mixed(np.arange(1, 4 * (stop - first) + 1, dtype=np.uint64)) | np.uint64(1)
    sums = np.empty(lattice.local_volume, np.uint64)
    call("weigh_words", doubles.reshape(-1)[first:], len(sums), doubles.shape[1], stop - first, keys, sums)
    sums += _mixed(lattice.site_numbers().reshape(-1).astype(np.uint64))
    total = int(_mixed(sums).sum(dtype=np.uint64))
    total = start + lattice.comm.allreduce(total)
    for extent in lattice.shape:
        total = int(_mixed(np.array([(total + extent) % 2**64], np.uint64))[0])
    return total


def fingerprint(gauge: GaugeField) -> str:
    """Collective: 16 hexadecimal digits that name the field, with its U(1) field if it has one.

    The last row of each link is left out, since its rounding depends on the processor where a reader
    rebuilds it. `last_rows` covers it.
    """
    total = _hash(gauge.lattice, np.ascontiguousarray(gauge.links, complex), slice(-2 * gauge.colours))
    if gauge.u1 is not None:
        total = _hash(gauge.lattice, np.ascontiguousarray(gauge.u1, float), slice(None), total)
    return f"{total:016x}"


def last_rows(gauge: GaugeField) -> tuple[str, bool]:
    """Collective: 16 digits for the links' last rows, and whether all follow from the other rows to rounding.

    Fields with one fingerprint have the same links if these digits are equal, or if both rows follow.
    """
    lattice, links = gauge.lattice, np.ascontiguousarray(gauge.links, complex)

    def gap(links: np.ndarray) -> float:
        if gauge.colours <= LARGEST_COMPILED:
            return last_row_gap(links)
        u = by_element(links)
        return abs(u[-1] - cofactors(u[:-1]).conj()).max()

    boxes = pieces(lattice.local_shape[::-1], links[0, 0, 0, 0].nbytes)
    mine = all(gap(links[box]) <= gauge.colours * _ROUNDING for box in boxes)
    digits = _hash(lattice, links, slice(-2 * gauge.colours, None))
    return f"{digits:016x}", all(lattice.comm.allgather(mine))
