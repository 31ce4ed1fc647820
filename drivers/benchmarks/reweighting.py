"""Processor time and peak memory of `pylattice reweight`, for a small and a large ensemble.

Each has four replicas, made-up signs, and a table with a replica column, a weight and 100 observables. The
start-up, measured with 100 configurations, is taken off in the last two columns. Some minutes on one core:

    python drivers/benchmarks/reweighting.py --counts 10000 100000
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

import pylattice as pl
from pylattice.results import tables
from pylattice.results.record import Record, Solve

KAPPA, REPLICAS, FEWEST = 0.2, 4, 100


def write_ensemble(folder: Path, count: int, columns: int) -> None:
    rng, action = np.random.default_rng(count), pl.Action(time_boundary="antiperiodic")
    replicas, numbers = np.divmod(np.arange(count), -(-count // REPLICAS))
    records = []
    for place, (replica, number) in enumerate(zip(replicas, numbers, strict=True)):
        modes = (pl.RealMode(0.15, 0.5, 1e-9),) if rng.random() < 0.1 else ()
        result = pl.RealModes(KAPPA, modes, "certified", miss_probability=1e-7, certificate="inertia")
        name = f"A1r{replica:03d}n{number}"
        read = Record(
            str(folder / name), name, checksum=f"{place:016x}", lattice=(4, 4, 4, 8), colours=3, plaquette=0.5
        )
        records.append(replace(read, action=action, kappas=(KAPPA,), solves=(Solve(result, (KAPPA,)),)))
    (folder / "run.h5").write_bytes(tables.image("benchmark", action, records, version=1))
    rows = np.column_stack(
        [replicas, numbers, rng.uniform(0.8, 1.2, count), rng.normal(size=(count, columns))]
    )
    heading = " ".join(["replica", "config", "rw", *(f"o{n}" for n in range(columns))])
    np.savetxt(folder / "table.txt", rows, "%.10g", header=heading)


def cost(count: int, columns: int) -> tuple[float, float]:
    """Seconds of processor time, and MiB at the peak."""
    with tempfile.TemporaryDirectory() as folder:
        # In another process, since a child's peak memory starts from that of its parent.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_ensemble, Path(folder), count, columns).result()
        files = [f"{folder}/run.h5", f"{folder}/table.txt"]
        words = [
            "reweight",
            *files,
            "--weight",
            "rw",
            "--covariance",
            f"{folder}/cov.csv",
            "--json",
            "--quiet",
        ]
        with subprocess.Popen([sys.executable, "-m", "pylattice", *words], stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            line = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
    if status or json.loads(line)["configurations"] != count:
        raise SystemExit(f"reweight failed for {count} configurations")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--counts", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--columns", type=int, default=100)
    args = parser.parse_args()
    if min(args.counts) <= FEWEST:
        parser.error(f"the counts must be above {FEWEST}")
    idle_seconds, idle_memory = cost(FEWEST, args.columns)
    print("| Configurations | Processor time | Peak memory | Time for each | Memory for each |")
    print("|---" * 5 + "|")
    for count in args.counts:
        seconds, memory = cost(count, args.columns)
        each = (
            1e3 * (seconds - idle_seconds) / (count - FEWEST),
            1024 * (memory - idle_memory) / (count - FEWEST),
        )
        print(
            f"| {count:,} | {seconds:.1f} s | {memory:.0f} MiB | {each[0]:.2f} ms | {each[1]:.1f} KiB |",
            flush=True,
        )


if __name__ == "__main__":
    main()
