"""Reading a gauge file of any known format, with every check that the format allows."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from ..errors import InputError, agreed
from ..gauge.field import OVERRIDE, GaugeField, Statements
from ..lattice.geometry import Lattice
from ..lattice.grid import Extents, extents
from .detection import readings
from .fingerprint import fingerprint
from .header import Header
from .source import PathLike, naming, opened
from .validation import SIGN_NOTE, remove_boundary_sign, survey
from .verification import (
    PlaquetteMismatch,
    verify_accuracy,
    verify_checksum,
    verify_link_trace,
    verify_plaquette,
    verify_u1,
)

log = logging.getLogger(__name__)

Size = str | Sequence[int] | None


@dataclass(frozen=True)
class FileSummary:
    """What the header of a file says."""

    format: str
    shape: Extents
    colours: int
    precision: int


@dataclass(frozen=True)
class GaugeFile:
    """A gauge field, and what was learnt in reading it."""

    gauge: GaugeField
    format: str
    precision: int  # bits of a stored real number
    plaquette: float  # mean Re tr / N
    link_trace: float  # mean Re tr U / N, as stored
    unitarity: float  # the largest element of |U U^+ - 1|
    checksum: str  # "verified", "absent" or "ignored"
    open_boundary: bool
    stored_boundary_sign: bool  # the file had one; `gauge` does not
    fingerprint: str
    warnings: tuple[str, ...]  # read_file has logged them


def peek(path: PathLike, lattice: Size = None) -> FileSummary:
    """Not collective: the header and a small sample of links, none of them verified.

    An openQCD or DDalphaAMG file that only its plaquette identifies may be taken for the other,
    which exchanges X and Z.
    """
    with naming(path), opened(path) as source:
        header = readings(source, None if lattice is None else extents(lattice))[0]
    return FileSummary(header.format, header.shape, header.colours, header.layout.encoding.precision)


def read_gauge(
    path: PathLike,
    *,
    comm: MPI.Intracomm | None = None,
    grid: Size = None,
    lattice: Size = None,
    ignore_checksum: bool = False,
    ignore_mismatch: bool = False,
) -> GaugeField:
    """Collective: the checked field in a file. `lattice` is the size of a file that carries none."""
    ignored = {"ignore_checksum": ignore_checksum, "ignore_mismatch": ignore_mismatch}
    return read_file(path, comm=comm, grid=grid, lattice=lattice, **ignored).gauge


def read_file(
    path: PathLike,
    *,
    comm: MPI.Intracomm | None = None,
    grid: Size = None,
    lattice: Size = None,
    ignore_checksum: bool = False,
    ignore_mismatch: bool = False,
) -> GaugeFile:
    """Collective: like `read_gauge`, with what was learnt of the file. The ranks share the reading.

    A file that cannot be trusted raises InputError on every rank, with the path and the cause.
    `ignore_mismatch` reads one whose stated plaquette is not that of its links.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    with naming(path):
        headers = None
        with agreed(comm):
            if comm.rank == 0:
                with opened(path) as source:
                    headers = readings(source, None if lattice is None else extents(lattice))
        headers = comm.bcast(headers)
        header = headers[0]
        if len(headers) == 1:
            geometry = Lattice(header.shape, comm, grid)
            try:
                file = _read(path, header, geometry, ignore_checksum, ignore_mismatch)
            except PlaquetteMismatch as error:
                raise InputError(f"{error} ({OVERRIDE})") from None
        else:
            file = _read_best(path, headers, comm, grid, ignore_checksum)
    if comm.rank == 0:
        for warning in file.warnings:
            log.warning("%s: %s", path, warning)
    return file


def _read(
    path: PathLike, header: Header, lattice: Lattice, ignore_checksum: bool, ignore_mismatch: bool = False
) -> GaugeFile:
    with agreed(lattice.comm):
        gauge = _allocate(lattice, header.colours)
    share = header.layout.read(path, gauge, header.checksum)
    checksum, warnings = verify_checksum(header, lattice.comm.allgather(share), ignore_checksum)
    found = survey(gauge)
    warnings += verify_accuracy(found, checksum, ignore_checksum)
    if found.signed_slice is not None:
        remove_boundary_sign(gauge, found.signed_slice)
        warnings += (SIGN_NOTE.format(found.signed_slice),)
    plaquette = verify_plaquette(header, gauge, found.open_boundary, checksum == "verified", ignore_mismatch)
    warnings += plaquette.warnings + verify_link_trace(header, found.link_trace)
    outer = plaquette.with_outer_slice
    no_outer_slice = header.may_count_outer_slice and outer is None and not plaquette.warnings
    stated = Statements(
        os.fspath(path), header.group, header.boundaries, outer, no_outer_slice, plaquette.sums
    )
    gauge = replace(gauge, stated=stated)
    if header.u1 is not None:
        phases = _read_phases(path, header.u1, lattice)
        verify_u1(header.u1, phases, found.open_boundary, outer is not None)
        gauge = replace(gauge, u1=phases.links[..., 0, 0])
    return GaugeFile(
        gauge=gauge,
        format=header.format,
        precision=header.layout.encoding.precision,
        plaquette=plaquette.value,
        link_trace=found.link_trace,
        unitarity=found.unitarity,
        checksum=checksum,
        open_boundary=found.open_boundary,
        stored_boundary_sign=found.signed_slice is not None,
        fingerprint=fingerprint(gauge),
        warnings=header.warnings + warnings,
    )


def _read_phases(path: PathLike, header: Header, lattice: Lattice) -> GaugeField:
    phases = GaugeField(lattice, np.empty((*lattice.local_shape[::-1], 4, 1, 1)))
    header.layout.read(path, phases, None)
    return phases


def _allocate(lattice: Lattice, colours: int) -> GaugeField:
    try:
        return GaugeField(lattice, np.empty((*lattice.local_shape[::-1], 4, colours, colours), np.complex128))
    except MemoryError:
        gigabytes = lattice.local_volume * 64 * colours**2 / 1e9
        raise InputError(f"no memory for {gigabytes:.3g} GB of links on a rank; use more nodes") from None


def _read_best(
    path: PathLike, headers: list[Header], comm: MPI.Intracomm, grid: Size, ignore_checksum: bool
) -> GaugeFile:
    """Of formats with equal headers, the one whose links have the stated plaquette. Holds one field."""
    passed: dict[str, tuple[Header, Lattice]] = {}
    with_outer_slice = None  # a range of plaquettes fits these, so any other reading goes first
    failures: list[tuple[bool, str]] = []
    for header in headers:
        try:
            lattice = Lattice(header.shape, comm, grid)
            file = _read(path, header, lattice, ignore_checksum)
        except InputError as error:
            failures.append((isinstance(error, PlaquetteMismatch), str(error)))
            continue
        # Ten digits do not agree by chance, unless the field is so plain that any order gives 1.
        if header.plaquette and abs(file.plaquette - header.plaquette.value) < 1e-10 < 1 - file.plaquette:
            return file
        if file.gauge.stated.sf_plaquette is None:
            passed.setdefault(file.fingerprint, (header, lattice))
        elif header is headers[-1] and not passed:
            return file
        else:
            with_outer_slice = header, lattice
        del file
    if not passed:
        if with_outer_slice:
            return _read(path, *with_outer_slice, ignore_checksum)
        raise InputError(min(failures, key=lambda failure: failure[0])[1])
    if len(passed) > 1:
        names = " and as ".join(header.format for header, _ in passed.values())
        advice = "; give --lattice" if len({header.shape for header, _ in passed.values()}) > 1 else ""
        raise InputError(f"the format is ambiguous: the file has its stated plaquette as {names}{advice}")
    return _read(path, *passed.popitem()[1], ignore_checksum)
