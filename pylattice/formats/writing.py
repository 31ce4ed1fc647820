"""Writing a gauge file, which appears under its name whole or not at all."""

import logging
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from ..errors import InputError
from ..gauge.field import GaugeField
from .detection import known_formats
from .output import new_file
from .source import PathLike, naming
from .validation import survey

log = logging.getLogger(__name__)


def writer_for(path: PathLike, format: str | None = None) -> ModuleType:
    """The module that writes `format`, or else the format that the path's suffix stands for."""
    writers = {module.NAME: module for module in known_formats() if hasattr(module, "write")}
    if format is not None:
        if format.lower() not in writers:
            raise InputError(f"the formats that can be written are {', '.join(writers)}, not {format!r}")
        return writers[format.lower()]
    suffixes = {suffix: module for module in writers.values() for suffix in module.SUFFIXES}
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise InputError(
            f"the name does not tell the format; end it in {', '.join(suffixes)}, "
            f"or give --format {'|'.join(writers)}"
        )
    return suffixes[suffix]


def _losses(gauge: GaugeField, writer: ModuleType, is_open: bool) -> list[str]:
    """What the field's first file stated, and this one will not."""
    stated, lost = gauge.stated, []
    if stated.group and "group" not in writer.KEEPS:
        lost.append(f"the group {stated.group}")
    shown = {"periodic", "open"} if is_open else {"periodic"}
    if not set(stated.boundaries) <= shown and "boundaries" not in writer.KEEPS:
        lost.append(f"the boundaries ({', '.join(stated.boundaries)})")
    if stated.sf_plaquette is not None:
        lost.append("the plaquette with the SF boundary at t = T, which checks phi'")
    return lost


def write_gauge(gauge: GaugeField, path: PathLike, format: str | None = None, precision: int = 64) -> None:
    """Collective: write "nersc", "ildg" or "hdf5", by default as the suffix says, with 32 or 64 bits.

    The first rank writes, and reads all back. An existing file is replaced only by a complete one.
    """
    comm = gauge.lattice.comm
    with naming(path):
        writer = writer_for(path, format)
        if precision not in (32, 64):
            raise InputError(f"the precision is 32 or 64 bits, not {precision!r}")
        if gauge.u1 is not None:
            raise InputError("no format that can be written holds the U(1) field, which would be lost")
        found = survey(gauge)  # never write what could not be read back
        if gauge.stated.sf_plaquette is not None:
            boundaries = (*gauge.stated.boundaries[:3], "sf")
            gauge = replace(gauge, stated=replace(gauge.stated, boundaries=boundaries))
        with new_file(path, comm) as output:
            writer.write(gauge, output, int(precision), found)
    if comm.rank == 0 and (lost := _losses(gauge, writer, found.open_boundary)):
        log.warning("%s: the format %s does not keep %s", path, writer.NAME, ", nor ".join(lost))
