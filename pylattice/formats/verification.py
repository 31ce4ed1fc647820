"""Comparing what a header states with the links that were read."""

import numpy as np

from ..errors import InputError
from ..gauge.field import GaugeField
from ..gauge.plaquette import plaquette
from ..lattice.halo import shift
from .checksums import Sums, hexadecimal
from .header import Header

Warnings = tuple[str, ...]


class PlaquetteMismatch(InputError):
    """The links are sound, but not in the order or of the field that the header describes."""


def verify_checksum(header: Header, shares: list[Sums], ignore: bool) -> tuple[str, Warnings]:
    """The state of the checksum, given each rank's share of it."""
    if header.checksum is None:
        return "absent", ()
    found = hexadecimal(header.checksum.combine(shares))
    if found == header.sums:
        return "verified", ()
    mismatch = f"checksum mismatch: the file states {header.sums}, but its data give {found}"
    if not ignore:
        raise InputError(f"{mismatch}; it is corrupt (--ignore-checksum reads it regardless)")
    return "ignored", (f"{mismatch}; ignored as asked",)


def _boundary_plaquettes(gauge: GaugeField) -> float:
    """Collective: the sum of Re tr / N over the spatial plaquettes of the first and last time slice."""
    lattice = gauge.lattice
    total = 0.0
    for local, boundary in ((0, 0), (lattice.local_shape[3] - 1, lattice.shape[3] - 1)):
        if lattice.origin[3] + local == boundary:  # spatial neighbours share this time, and so join in
            u = [gauge.links[local : local + 1, :, :, :, mu] for mu in range(3)]
            for mu, nu in ((0, 1), (0, 2), (1, 2)):
                one, other = u[mu] @ shift(lattice, u[nu], mu, 1), u[nu] @ shift(lattice, u[mu], nu, 1)
                total += float(np.vdot(other, one).real)
    return lattice.comm.allreduce(total) / gauge.colours


def verify_plaquette(
    header: Header, gauge: GaugeField, is_open: bool, intact: bool
) -> tuple[float, Warnings]:
    """Collective: the plaquette, once it agrees with the header. `intact`: a checksum has held."""
    value, stated = plaquette(gauge), header.plaquette
    if stated is None or stated.admits(value):
        return value, ()
    if is_open and header.weights_open_boundary:
        count, time = 6 * gauge.lattice.volume, gauge.lattice.shape[3]
        if stated.admits((value - _boundary_plaquettes(gauge) / (2 * count)) * time / (time - 1)):
            return value, ()
    mismatch = f"the header states the plaquette {stated.value:.10g}, but the links give {value:.10g}"
    if header.plaquette_binds or not intact:
        raise PlaquetteMismatch(f"{mismatch}; the header or the data are damaged")
    return value, (f"{mismatch}; the checksum holds, so the links are used",)


def verify_link_trace(header: Header, value: float) -> Warnings:
    """A wrong trace only warns: it is not gauge invariant, and some writers divide by 3 for every N."""
    stated = header.link_trace
    if stated is None or stated.admits(value) or stated.admits(value * header.colours / 3):
        return ()
    return (f"the header states the link trace {stated.value:.10g}, but the links give {value:.10g}",)
