"""Generate quenched SU(2) or SU(3) gauge fields with a heatbath."""

from __future__ import annotations

import argparse
import json
import logging
import math
import os
import re
import time
from typing import TYPE_CHECKING, cast

from ..errors import InputError, agreed
from ..lattice.grid import Extents, check_new_lattice, extents, label, process_grid
from ..progress import Progress

if TYPE_CHECKING:
    from mpi4py import MPI

    from ..gauge.field import GaugeField

log = logging.getLogger(__name__)

MOST_FIELDS = 10**6
ALL_SWEEPS = 2**32  # the key of the random numbers has 32 bits for the sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--group", type=str.lower, choices=("su2", "su3"), help="default: that of --start, else su3")
    add("--lattice", metavar="XxYxZxT", help="the size (default: that of --start)")
    add("--beta", type=float, required=True, help="the coupling of the Wilson action")
    add("--output", required=True, metavar="DIR", help="the directory, which is made if need be")
    add("--start", metavar="FILE", help="the first field, tiled if it is smaller (default: unit links)")
    for name, default, meaning in (
        ("--count", 1, "fields to write"),
        ("--seed", 1, "of the random numbers"),
        ("--thermalisation", 200, "sweeps before the first field"),
        ("--separation", 20, "sweeps between fields"),
        ("--overrelaxation", 4, "passes after the heatbath pass of each sweep"),
    ):
        add(name, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})")
    add("--format", default="nersc", help="nersc (default), ildg or hdf5")
    add("--precision", type=int, choices=(32, 64), default=64, help="bits in the files (default: 64)")
    add("--grid", metavar="XxYxZxT", help="ranks per direction (default: least halo)")
    add("--overwrite", action="store_true", help="replace files of the same names")
    add(
        "--ignore-mismatch", action="store_true", help="read a start whose stated plaquette is not its links'"
    )
    add("--json", action="store_true", help="one line of JSON per field")


def run(args: argparse.Namespace) -> int:
    from mpi4py import MPI

    from ..formats.reading import peek
    from ..formats.writing import write_gauge, writer_for
    from ..gauge.heatbath import check_chain, quenched_chain
    from ..gauge.plaquette import plaquette
    from ..gauge.sweeps import check_memory
    from ..gauge.tiling import check_tiling
    from ..lattice.geometry import Lattice

    comm, began = MPI.COMM_WORLD, time.monotonic()
    if not 1 <= args.count <= MOST_FIELDS:
        raise InputError(f"the count must be from 1 to {MOST_FIELDS}, not {args.count}")
    if args.lattice is None and args.start is None:
        raise InputError("give the size with --lattice, or a first field with --start")
    with agreed(comm):
        summary = peek(args.start) if comm.rank == 0 and args.start is not None else None
    summary = comm.bcast(summary)
    shape = summary.shape if args.lattice is None else extents(args.lattice)
    check_new_lattice(shape)
    lattice = Lattice(shape, comm, args.grid)
    colours = int(args.group[2:]) if args.group else summary.colours if summary else 3
    schedule = {name: getattr(args, name) for name in ("thermalisation", "separation", "overrelaxation")}
    check_chain(colours, args.beta, args.seed, **schedule)
    total = args.thermalisation + (args.count - 1) * args.separation
    if total > ALL_SWEEPS:
        raise InputError(f"a chain can have at most {ALL_SWEEPS} sweeps, not {total}")
    check_memory(lattice, colours)
    if summary:
        check_tiling(summary.shape, lattice.shape)

    stem = f"su{colours}_{label(lattice.shape)}_b{args.beta!r}_s{args.seed}_"
    suffix = writer_for(args.output, args.format).SUFFIXES[0]
    with agreed(comm):
        if comm.rank == 0:
            _try_output(args, stem, suffix, math.prod(shape) * colours**2 * args.precision)

    progress = Progress("heatbath")

    def report(sweeps: int) -> None:
        progress.update(sweeps / total, f"sweep {sweeps} of {total}")

    start = _read_start(args.start, summary.shape, comm, args.ignore_mismatch) if summary else None
    chain = quenched_chain(
        lattice, colours, args.beta, args.seed, start=start, after_sweep=report, **schedule
    )
    del start
    log.info("SU(%d), beta %s, %s on %s ranks", colours, args.beta, label(lattice.shape), label(lattice.grid))
    with progress:
        for number in range(args.count):
            gauge = next(chain)
            path = os.path.join(args.output, f"{stem}{number + 1:04d}{suffix}")
            with agreed(comm):
                if comm.rank == 0 and not args.overwrite and os.path.lexists(path):
                    raise InputError(f"{path} has appeared during the run; give each run its own --seed")
            write_gauge(gauge, path, args.format, args.precision)
            value, sweeps = plaquette(gauge), args.thermalisation + number * args.separation
            del gauge
            if comm.rank == 0:
                record = {"file": path, "lattice": lattice.shape, "plaquette": value, "sweeps": sweeps}
                text = f"{path}  sweep {sweeps}  plaquette {value:.6f}"
                progress.clear()
                print(json.dumps(record) if args.json else text, flush=True)
    log.info("done in %.1f s", time.monotonic() - began)
    return 0


def _try_output(args: argparse.Namespace, stem: str, suffix: str, file_bytes: int) -> None:
    """Fail now, and not after the thermalisation."""
    from ..formats.output import create_partial, require_room
    from ..formats.source import naming

    if not args.output or (os.path.lexists(args.output) and not os.path.isdir(args.output)):
        raise InputError(f"the output {args.output!r} is not a directory")
    replaced = []
    for name in sorted(os.listdir(args.output)) if os.path.isdir(args.output) else ():
        match = re.fullmatch(rf"{re.escape(stem)}(\d{{4,}}){re.escape(suffix)}", name)
        if match and 1 <= int(match[1]) <= args.count:
            path = os.path.join(args.output, name)
            if not args.overwrite:
                raise InputError(f"{path} exists; give another --seed or --output, or --overwrite")
            with naming(path):
                os.unlink(create_partial(path))
            replaced.append(path)
    files = min(args.count, args.count - len(replaced) + 1)  # an old file goes only when the new one is whole
    with naming(args.output):
        require_room(args.output, files * file_bytes, "the fields")
    os.makedirs(args.output, exist_ok=True)
    with naming(args.output):
        os.unlink(create_partial(os.path.join(args.output, stem)))


def _read_start(path: str, shape: Extents, comm: MPI.Intracomm, ignore_mismatch: bool) -> GaugeField:
    """Collective. A field too small for all ranks is read by groups of as many as can share it."""
    from ..formats.reading import read_gauge

    def fits(ranks: int) -> bool:
        try:
            return comm.size % ranks == 0 and bool(process_grid(shape, ranks))
        except InputError:
            return False

    ranks = next(filter(fits, range(comm.size, 0, -1)), 1)
    group = comm if ranks == comm.size else cast("MPI.Intracomm", comm.Split(comm.rank // ranks))
    with agreed(comm):  # a group fails as one, so the block may communicate within it
        return read_gauge(path, comm=group, ignore_mismatch=ignore_mismatch)
