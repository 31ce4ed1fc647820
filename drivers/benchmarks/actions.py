"""What each operator costs per site and application, against the plain clover operator.

    mpiexec -n 2 python drivers/benchmarks/actions.py [--lattice 16x16x16x32] [--rounds 5] [--quick]

It takes about five minutes. An application is one H, or one even-odd operator at a kappa, inside a
polynomial. Each round times the plain clover operator right before the other one, and each figure
is the median of the rounds' ratios. Sites are those of the physical lattice, also for C*.
"""

import argparse
import time
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

import pylattice as pl
from pylattice.dirac.rates import benchmark_field, median_seconds
from pylattice.polynomials.polynomial import Polynomial

KAPPA, CSW = 0.1, 1.0  # with random links too, the site term is then positive
OPERATORS: dict[str, dict[str, Any]] = {
    "plain clover": {},
    "exponential": {"clover": "exponential"},
    "theta": {"theta": (0.5, 0.5, 0.5)},
    "open": {"time_boundary": "open", "cf": 0.95},
    "sf": {"time_boundary": "sf", "cf": 0.95, "phi_prime": (0.9, 0.1), "theta": (0.5, 0.5, 0.5)},
    "open-sf": {"time_boundary": "open-sf", "cf_prime": 1.1, "clover": "exponential"},
    "anisotropic": {"spatial_hop": 0.3, "csw_time": 0.9, "stout": (0.14, 2), "smear": "space"},
    "thin clover links": {"stout": (0.1, 1), "clover_links": "thin"},
    "C*": {"cstar": 3},
    "C* with U(1)": {"cstar": 3, "charge": 2, "u1_csw": 0.2},
    "antisymmetric": {"representation": "antisymmetric"},
    "symmetric": {"representation": "symmetric"},
}


def build(gauge: pl.GaugeField, options: dict[str, Any]) -> pl.WilsonDirac:
    if "charge" in options:
        gauge = replace(gauge, u1=np.random.default_rng(0).uniform(-1, 1, gauge.links.shape[:5]))
    return pl.WilsonDirac(gauge, csw=CSW, ignore_mismatch=True, **options)


def operators(dirac: pl.WilsonDirac) -> dict[str, Any]:
    return {"H": dirac.at(KAPPA).full, "even-odd": dirac.preconditioned(KAPPA)}


def seconds_per_site(operator: Any, precision: str, seconds: float) -> float:
    # Zeros far from the spectrum keep the vector's size steady.
    polynomial, workspace = Polynomial((1e4j,) * 4, 0.0, "benchmark"), operator.workspace(precision)
    workspace.load(np.ones(operator.local_size, np.complex64))
    taken = median_seconds(operator.comm, lambda: polynomial.apply(workspace), seconds)
    return taken / (polynomial.degree * operator.lattice.volume)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lattice", default="16x16x16x32")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    shape, rounds, seconds = ("4x4x4x4", 1, 0.0) if args.quick else (args.lattice, args.rounds, 0.3)

    lattice = pl.Lattice(shape)
    gauge = benchmark_field(lattice, 3)
    plain = operators(build(gauge, {}))
    for name, options in OPERATORS.items():
        start = time.perf_counter()
        with build(gauge, options) as dirac:
            dirac.site_blocks(KAPPA)
            cells = [f"{name:18} set-up {1e9 * (time.perf_counter() - start) / lattice.volume:6.0f} ns"]
            for kind, operator in operators(dirac).items():
                for precision in ("single", "double"):
                    pairs = [
                        [seconds_per_site(each, precision, seconds) for each in (plain[kind], operator)]
                        for _ in range(rounds)
                    ]
                    ratio, own = median(b / a for a, b in pairs), median(b for _, b in pairs)
                    cells.append(f"{kind} {precision} {ratio:4.2f} ({1e9 * own:4.0f} ns)")
        if lattice.comm.rank == 0:
            print("  ".join(cells), flush=True)


if __name__ == "__main__":
    main()
