"""Applications, time, the kernel's share and memory of `pylattice sign`, on each number of ranks.

    python drivers/benchmarks/solve.py --ranks 1 2 -- FILE... --kappa 0.17678

All after `--` goes to `pylattice sign`. Run it without mpiexec: it starts the ranks itself.
The solve's time leaves out reading the file, and the share is that of the polynomial's kernel calls.
"""

import argparse
import json
import subprocess
import sys


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ranks", type=int, nargs="+", default=[2])
    parser.add_argument("words", nargs="+")
    args = parser.parse_args()
    totals = {}
    for ranks in args.ranks:
        command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", "pylattice", "sign", *args.words]
        done = subprocess.run([*command, "--json", "--timings", "--quiet"], stdout=subprocess.PIPE)
        if done.returncode:
            sys.exit(done.returncode)
        seconds, applications = 0.0, 0
        for line in map(json.loads, done.stdout.splitlines()):
            solve = sum(line["timings"].values()) - line["timings"]["reading"]
            seconds, applications = seconds + solve, applications + line["applications"]
            print(
                f"{ranks} ranks, {'x'.join(map(str, line['lattice']))}: {len(line['real_modes'])} modes, "
                f"{line['applications']} applications, {solve:.2f} s, "
                f"kernel {line['timings']['kernel'] / solve:.0%}, "
                f"memory per rank {line['peak_memory'] / 2**20:.0f} MiB "
                f"(predicted {line['predicted_memory'] / 2**20:.0f})",
                flush=True,
            )
        totals[ranks] = seconds, seconds / applications
    for ranks in args.ranks[1:]:
        whole, each = (first / this for first, this in zip(totals[args.ranks[0]], totals[ranks], strict=True))
        print(
            f"{ranks} ranks against {args.ranks[0]}: {whole:.2f} times as fast ({each:.2f} per application)"
        )


if __name__ == "__main__":
    main()
