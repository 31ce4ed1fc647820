"""A prediction, not a measurement: how a solve would scale on a cluster.

    python drivers/benchmarks/cluster_model.py --gflops 12 --latency 2e-6 --bandwidth 0.4e9

--gflops is per rank, from `pylattice bench` on a full node; --bandwidth is a rank's share of its node's
link, in bytes per second. One application is two hops. A hop computes its interior while the halos
travel, then its boundary; every face is taken to cross the network. The rest of a solve scales with
the local volume, but for its reductions.
"""

import argparse
import math

from pylattice.dirac.action import Action
from pylattice.errors import InputError
from pylattice.lattice.grid import Extents, label, process_grid
from pylattice.signs.memory import predicted_memory
from pylattice.solver.plan import default_order
from pylattice.solver.settings import Settings

HALO_BYTES = 48  # a projected SU(3) spinor in single precision
REDUCTIONS_PER_STEP = 6  # of Krylov-Schur: two Gram-Schmidt passes, a norm, two for isotropy, the stop check
LATTICES = [(32, 32, 32, 64), (48, 48, 48, 96), (64, 64, 64, 128), (96, 96, 96, 192)]


def application_seconds(shape: Extents, ranks: int, args: argparse.Namespace) -> tuple[float, float]:
    """The time per application, and what it would be with no network and no overhead."""
    grid = process_grid(shape, ranks)
    split = [n // p for n, p in zip(shape, grid, strict=True) if p > 1]
    sites = math.prod(shape) / ranks / 2
    compute = sites * 1320 / (args.gflops * 1e9)
    interior = math.prod(1 - 2 / n for n in split)
    travel = 2 * len(split) * args.latency + sum(2 * sites / n for n in split) * HALO_BYTES / args.bandwidth
    hop = args.overhead + max(interior * compute, travel) + (1 - interior) * compute
    reductions = (
        REDUCTIONS_PER_STEP * 2 * math.log2(ranks) * args.latency / default_order(6 * math.prod(shape))
    )
    ideal = 2 * compute / args.kernel_share
    return ideal + 2 * (hop - compute) + reductions, ideal


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--gflops", type=float, required=True)
    parser.add_argument("--latency", type=float, default=2e-6, help="seconds per message")
    parser.add_argument("--bandwidth", type=float, default=0.4e9)
    parser.add_argument("--overhead", type=float, default=2e-5, help="seconds of calls and packing per hop")
    parser.add_argument("--kernel-share", type=float, default=0.8)
    parser.add_argument("--memory", type=float, default=2.0, help="GiB per rank")
    args = parser.parse_args()
    print("| Lattice | Choice | Ranks | Grid | GiB per rank | Seconds per 1,000 applications | Efficiency |")
    print("|---|---|---|---|---|---|---|")
    for shape in LATTICES:
        rows: list[str] = []
        for ranks in sorted(2**a * 3**b for a in range(1, 18) for b in range(3)):
            try:
                seconds, ideal = application_seconds(shape, ranks, args)
            except InputError:
                continue
            memory = predicted_memory(shape, 3, Action(), Settings(), ranks) / 2**30
            if memory <= args.memory and (not rows or ideal / seconds >= 0.8):
                cells = f"{ranks} | {label(process_grid(shape, ranks))} | {memory:.2f} | {1000 * seconds:.2g}"
                rows.append(f"{cells} | {ideal / seconds:.0%} |")
        for choice, row in zip(("fewest", "most"), rows[:1] + rows[-1:], strict=False):
            print(f"| {label(shape)} | {choice} | {row}")


if __name__ == "__main__":
    main()
