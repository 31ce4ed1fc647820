"""The kernel against NumPy, the memory limit, the adjoint kernel and, if it is given, Grid.

    python drivers/benchmarks/kernel.py [--ranks 2] [--grid-program PATH] [--quick]

It takes two minutes, or five with Grid. Run it without mpiexec: it starts the ranks itself, so that
Grid's threads get the same cores in between. The Grid program is built elsewhere. It is called with
`--grid X.Y.Z.T --threads N --dslash-unroll`, times WilsonFermion's DhopEO, and prints the lines
`single 27.1 Gflop/s` and `double 13.0 Gflop/s`. Each figure is the median over the rounds.
"""

import argparse
import json
import re
import subprocess
import sys
from collections import defaultdict
from statistics import median

PRECISIONS = ("single", "double")


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True).stdout


def ours(ranks: int, lattice: str, representation: str, seconds: float) -> dict[str, dict[str, float]]:
    options = ["--lattice", lattice, "--representation", representation, "--seconds", seconds, "--json"]
    lines = output("mpiexec", "-n", ranks, sys.executable, "-m", "pylattice", "bench", *options).splitlines()
    return {line["precision"]: line for line in map(json.loads, lines)}


def peer(program: str, threads: int, lattice: str) -> dict[str, float]:
    options = ["--grid", lattice.replace("x", "."), "--threads", threads, "--dslash-unroll"]
    text = output("env", f"OMP_NUM_THREADS={threads}", program, *options)  # Grid takes no more than that
    return {name: float(rate) for name, rate in re.findall(r"^(single|double) ([\d.]+) Gflop/s", text, re.M)}


def against_numpy(shape: str, seconds: float) -> float:
    """On one rank, in double precision; H on the whole lattice costs what one A does."""
    import numpy as np

    import pylattice as pl
    from pylattice.dirac.rates import application_seconds, benchmark_field, median_seconds
    from pylattice.dirac.reference import ReferenceHopping

    gauge = benchmark_field(pl.Lattice(shape), 3)
    dirac = pl.WilsonDirac(gauge)
    oracle, psi = ReferenceHopping(gauge, dirac.action), np.ones((*gauge.links.shape[:4], 4, 3), complex)
    slow = median_seconds(gauge.lattice.comm, lambda: oracle(psi), seconds)
    return slow / application_seconds(dirac, "double", seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--grid-program", metavar="PATH")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    lattices, seconds = (["4x4x4x8"], 0.02) if args.quick else (["8x8x8x16", "24x24x24x48"], 1.0)

    for lattice in lattices:
        figures: dict[tuple[str, str], list[float]] = defaultdict(list)
        for _ in range(1 if args.quick else args.rounds):
            su3, adjoint = (ours(args.ranks, lattice, name, seconds) for name in ("fundamental", "adjoint"))
            grid = peer(args.grid_program, args.ranks, lattice) if args.grid_program else {}
            for precision in PRECISIONS:
                rate = su3[precision]["gflops"]
                figures[precision, "Gflop/s"].append(rate)
                figures[precision, "STREAM GB/s"].append(su3[precision]["stream_gbytes"])
                figures[precision, "share of memory limit"].append(su3[precision]["share_of_memory_limit"])
                figures[precision, "adjoint time / SU(3) time"].append(rate / adjoint[precision]["gflops"])
                if grid:
                    figures[precision, "Grid Gflop/s"].append(grid[precision])
                    figures[precision, "ours / Grid"].append(rate / grid[precision])
        for (precision, name), values in figures.items():
            spread = f"({min(values):.2f} to {max(values):.2f})"
            print(f"{lattice:12} {precision}  {name:26} {median(values):6.2f}  {spread}", flush=True)
    # Last, as a process that has started MPI cannot launch ranks.
    print(f"{lattices[0]:12} double  {'ours / NumPy':26} {against_numpy(lattices[0], seconds):6.1f}")


if __name__ == "__main__":
    main()
