"""Time the hopping kernel against the memory's limit."""

import argparse
import json
from dataclasses import asdict

from ..dirac.action import REPRESENTATIONS
from ..errors import InputError
from ..lattice.grid import check_new_lattice, extents
from ..solver.settings import size_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lattice", default="16x16x16x32", metavar="XxYxZxT", help="default: %(default)s")
    parser.add_argument("--grid", metavar="XxYxZxT", help="ranks per direction (default: least halo)")
    parser.add_argument(
        "--representation",
        choices=REPRESENTATIONS,
        default="fundamental",
        help="of SU(3), or adjoint of SU(2)",
    )
    parser.add_argument("--seconds", type=float, default=1.0, help="per precision (default: %(default)s)")
    parser.add_argument("--json", action="store_true", help="one line per precision")


def run(args: argparse.Namespace) -> int:
    from .. import native
    from ..dirac.rates import benchmark_field, kernel_rate
    from ..dirac.wilson import WilsonDirac
    from ..lattice.geometry import Lattice
    from ..solver import memory

    if not 0 < args.seconds <= 3600:
        raise InputError(f"--seconds must lie between 0 and 3600, not {args.seconds}")
    check_new_lattice(extents(args.lattice))
    lattice = Lattice(args.lattice, grid=args.grid)
    need = 2000 * lattice.local_volume + 2**29  # links, the kernel's copy and fields; STREAM's arrays
    if need > memory.room(lattice.comm, None):
        advice = memory.advice(lattice.comm, None)
        raise InputError(f"not enough memory: this lattice needs {size_text(need)} per rank; {advice}")
    gauge = benchmark_field(lattice, 2 if args.representation == "adjoint" else 3)
    setting = {"lattice": lattice.shape, "grid": lattice.grid, "simd": native.agreed_simd(lattice.comm)}
    for precision in ("single", "double"):
        with WilsonDirac(gauge, args.representation) as dirac:
            rate = kernel_rate(dirac, precision, args.seconds)
        text = (
            f"{precision}: {rate.gflops:.1f} Gflop/s, {rate.share_of_memory_limit:.0%} of the memory limit "
            f"(STREAM {rate.stream_gbytes:.1f} GB/s) on {lattice}, {setting['simd']}"
        )
        if lattice.comm.rank == 0:
            print(json.dumps({**asdict(rate), **setting}) if args.json else text, flush=True)
    return 0
