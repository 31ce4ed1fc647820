"""Gauge fields from and to NumPy arrays indexed [t, z, y, x, mu, row, column], with mu = x, y, z, t."""

import logging
from collections.abc import Sequence

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from ..errors import InputError, agreed
from ..gauge.field import GaugeField
from ..lattice.geometry import Lattice
from .validation import SIGN_NOTE, remove_boundary_sign, survey

log = logging.getLogger(__name__)


def gauge_from_array(
    links: ArrayLike,
    *,
    comm: MPI.Intracomm | None = None,
    grid: str | Sequence[int] | None = None,
    lattice: str | Sequence[int] | None = None,
    u1: ArrayLike | None = None,
) -> GaugeField:
    """Collective: a copy of the links, checked like those of a file.

    Every rank passes the whole field, which may be a memory map, and keeps its own block. If
    `lattice` gives the size of the whole, each rank may pass just its block instead. `u1` are the
    phases [t, z, y, x, mu] of a U(1) field on the same sites.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    with agreed(comm):
        try:
            array, phases = np.asarray(links), None if u1 is None else np.asarray(u1)
        except (TypeError, ValueError) as error:
            raise InputError(f"the links are not an array: {error}") from None
        if array.dtype.kind not in "iufc":
            raise InputError(f"the links must be numbers, not of type {array.dtype}")
        if array.shape[4:] != (4, *array.shape[-1:] * 2) or array.shape[-1] < 2:
            raise InputError(f"the links must have the shape (T, Z, Y, X, 4, N, N), N > 1, not {array.shape}")
        if phases is not None and not (
            phases.shape == array.shape[:5] and phases.dtype.kind in "iuf" and np.isfinite(phases).all()
        ):
            raise InputError(f"the U(1) phases must be finite real numbers of the shape {array.shape[:5]}")
    if comm.allreduce(array.shape != comm.bcast(array.shape)):
        raise InputError("the ranks pass links of different shapes")
    geometry = Lattice(array.shape[3::-1] if lattice is None else lattice, comm, grid)
    whole, block = geometry.shape[::-1], geometry.local_shape[::-1]
    if array.shape[:4] not in (whole, block):
        raise InputError(
            f"the links cover (T, Z, Y, X) = {array.shape[:4]}, which is neither the lattice {whole} "
            f"nor a rank's block {block}"
        )
    own = geometry.block if array.shape[:4] == whole else ()
    phases = None if phases is None else np.array(phases[own], np.float64, order="C")
    gauge = GaugeField(geometry, np.array(array[own], np.complex128, order="C"), phases)
    if (time := survey(gauge).signed_slice) is not None:
        remove_boundary_sign(gauge, time)
        if comm.rank == 0:
            log.warning(SIGN_NOTE.format(time))
    return gauge


def gauge_to_array(gauge: GaugeField) -> np.ndarray:
    """Collective: a new array with the whole field, on every rank, so each needs the memory for it.

    A rank's own block is `gauge.links`, and it belongs at `gauge.lattice.block`.
    """
    lattice, comm = gauge.lattice, gauge.lattice.comm
    whole = np.empty((*lattice.shape[::-1], *gauge.links.shape[4:]), np.complex128)
    buffer = np.empty(gauge.links.shape[1:], np.complex128)  # a time slice keeps messages below 2 GiB
    for rank in range(comm.size):
        block = tuple(
            slice(o, o + n) for o, n in zip(lattice.origin_of(rank), lattice.local_shape, strict=True)
        )
        for time, part in enumerate(whole[block[::-1]]):
            if rank == comm.rank:
                buffer[...] = gauge.links[time]
            comm.Bcast(buffer, root=rank)
            part[...] = buffer
    return whole
