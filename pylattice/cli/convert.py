"""Check a gauge file and write it again as NERSC, ILDG or HDF5."""

import argparse
import logging
import os

from ..errors import InputError, agreed
from . import options

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="a gauge file of any known format")
    parser.add_argument("output", metavar="OUT", help="ends in .nersc, .ildg, .lime, .h5 or .hdf5")
    parser.add_argument("--format", help="nersc, ildg or hdf5, whatever OUT ends in")
    parser.add_argument("--precision", type=int, choices=(32, 64), default=64, help="bits (default: 64)")
    parser.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")
    parser.add_argument(
        "--ignore-mismatch", action="store_true", help="read a file whose stated plaquette is not its links'"
    )
    options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from mpi4py import MPI

    from ..formats.output import create_partial
    from ..formats.reading import read_gauge
    from ..formats.source import naming
    from ..formats.team import team_for
    from ..formats.writing import write_gauge, writer_for

    with naming(args.output), agreed(MPI.COMM_WORLD):  # try the output before the long read
        name = writer_for(args.output, args.format).NAME
        if MPI.COMM_WORLD.rank == 0:
            os.unlink(create_partial(args.output))
            if not args.overwrite and os.path.exists(args.output) and os.path.getsize(args.output):
                raise InputError("the file exists; --overwrite replaces it")
    with team_for(args.input, args.lattice, args.grid) as comm:
        if comm is not None:
            reading = options.reading(args) | {"ignore_mismatch": args.ignore_mismatch}
            gauge = read_gauge(args.input, comm=comm, **reading)
            write_gauge(gauge, args.output, name, args.precision)
    log.info("wrote %s: %s, %d bits", args.output, name, args.precision)
    return 0
