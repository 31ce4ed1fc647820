"""Time and memory for writing a gauge file and for reading it with all checks, against plain transfers.

    python drivers/benchmarks/files.py                          # 16x16x16x32, a few seconds
    python drivers/benchmarks/files.py --lattice 32x32x32x64    # 1.2 GB of disk, 2.5 GB of memory

It also runs under mpiexec. The field is a tiled 4^4 one. Times are the processor's, on the busiest
rank, and the files are read from the page cache: this measures pylattice, not the disk.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from mpi4py import MPI

from pylattice.formats.arrays import gauge_to_array
from pylattice.formats.reading import read_file
from pylattice.formats.writing import write_gauge
from pylattice.gauge.field import GaugeField
from pylattice.gauge.heatbath import quenched
from pylattice.lattice.geometry import Lattice

WORLD = MPI.COMM_WORLD


def tiled_field(shape: str) -> GaugeField:
    lattice = Lattice(shape)
    tile = gauge_to_array(quenched(Lattice("4x4x4x4", MPI.COMM_SELF), 3, 5.7, seed=1, sweeps=20))
    return GaugeField(lattice, tile[tuple(lattice.coordinate(mu) % 4 for mu in (3, 2, 1, 0))])


def seconds(work: Callable[[], object]) -> float:
    WORLD.Barrier()
    start = time.process_time()
    work()
    return WORLD.allreduce(time.process_time() - start, op=MPI.MAX)


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return WORLD.allreduce(peak, op=MPI.MAX)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lattice", default="16x16x16x32", help="extents that 4 divides")
    parser.add_argument("--directory", default=".", help="where the files are written for a moment")
    args = parser.parse_args()
    gauge = tiled_field(args.lattice)
    size = gauge.links.nbytes
    with tempfile.TemporaryDirectory(dir=args.directory) as own:
        path = Path(WORLD.bcast(own), "field")
        lines = ["format  write s  read s  read / plain read  peak memory / links"]
        for format in ("nersc", "ildg", "hdf5"):
            write = seconds(partial(write_gauge, gauge, path, format))
            plain = seconds(partial(np.fromfile, path, np.uint8, size, offset=WORLD.rank * size))
            read = seconds(partial(read_file, path))
            memory = peak_bytes(partial(read_file, path)) / size
            lines.append(f"{format:<6}  {write:7.2f}  {read:6.2f}  {read / plain:17.1f}  {memory:19.2f}")
    if WORLD.rank == 0:
        print("\n".join(lines))


if __name__ == "__main__":
    main()
