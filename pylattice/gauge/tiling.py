"""A larger gauge field made of copies of a smaller one."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..lattice.geometry import Lattice
from ..lattice.grid import Extents, label
from .field import GaugeField


def check_tiling(small: Extents, large: Extents) -> None:
    if any(n % m for n, m in zip(large, small, strict=True)):
        raise InputError(
            f"copies of a {label(small)} field do not fill the lattice {label(large)}: "
            "each extent must be a multiple of the field's"
        )


def _check_statements(gauge: GaugeField, large: Extents) -> None:
    """Copies would have their boundaries inside the lattice. An antiperiodic one is only the fermions'."""
    small, stated = gauge.lattice.shape, gauge.stated
    if stated.sf_plaquette is not None and small != large:
        raise InputError("an SF field cannot be tiled: its boundary fields depend on the size of the lattice")
    for axis, word, n, m in zip("xyzt", stated.boundaries, large, small, strict=True):
        if n != m and word not in ("periodic", "antiperiodic"):
            raise InputError(f"the field cannot be tiled in {axis}, where its boundary is {word}")


def tiled(gauge: GaugeField, lattice: Lattice) -> GaugeField:
    """Collective: the periodic continuation of `gauge` over `lattice`, with its U(1) field and statements.

    The ranks may hold `gauge` together, on any grid, or in groups that each have a copy.
    Its Dirac spectrum is degenerate, so the result serves as a start and is no test field.
    """
    small = gauge.lattice
    check_tiling(small.shape, lattice.shape)
    _check_statements(gauge, lattice.shape)
    links = _repeated(gauge.links, complex, small, lattice)
    u1 = None if gauge.u1 is None else _repeated(gauge.u1, float, small, lattice)
    return GaugeField(lattice, links, u1, replace(gauge.stated, plaquette_sums=None))


def _repeated(field: np.ndarray, dtype: type, small: Lattice, lattice: Lattice) -> np.ndarray:
    comm = small.comm

    def overlap(source: Extents, target: Extents) -> list[tuple[np.ndarray, ...]]:
        """For t, z, y, x: the source block's indices that are sent, where they go, and which goes there."""
        axes: list[tuple[np.ndarray, ...]] = []
        for mu in (3, 2, 1, 0):
            wanted = (target[mu] + np.arange(lattice.local_shape[mu])) % small.shape[mu] - source[mu]
            places = np.flatnonzero((wanted >= 0) & (wanted < small.local_shape[mu]))
            sent, which = np.unique(wanted[places], return_inverse=True)
            axes.append((sent, places, which))
        return axes

    site = field.shape[4:]
    copies: np.ndarray = np.empty((*lattice.local_shape[::-1], *site), dtype)
    targets = comm.allgather(lattice.origin)
    for distance in range(comm.size):
        to, source = (comm.rank + distance) % comm.size, (comm.rank - distance) % comm.size
        outgoing = field[np.ix_(*(axis[0] for axis in overlap(small.origin, targets[to])))]
        sent, places, which = zip(*overlap(small.origin_of(source), lattice.origin), strict=True)
        incoming: np.ndarray = np.empty((*map(len, sent), *site), dtype)
        comm.Sendrecv(
            np.ascontiguousarray(outgoing, dtype),
            dest=to if outgoing.size else MPI.PROC_NULL,
            recvbuf=incoming,
            source=source if incoming.size else MPI.PROC_NULL,
        )
        for t, taken in zip(places[0], which[0], strict=True):
            copies[t][np.ix_(*places[1:])] = incoming[taken][np.ix_(*which[1:])]
    return copies
