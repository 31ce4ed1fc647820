"""Whole `pylattice sign` commands, from start to exit, against those of another installation.

    python drivers/benchmarks/commands.py --other OTHER/.venv/bin/pylattice --only-ours=--even-odd \\
        -- FILE --csw 1.769 --kappa 0.1342

All after `--` goes to both. They take turns, and the least time of each counts. Run it without mpiexec.
"""

import argparse
import json
import shlex
import subprocess
import sys
import time


def run(command: list[str]) -> tuple[float, list[dict]]:
    start = time.perf_counter()
    done = subprocess.run([*command, "--json", "--timings", "--quiet"], stdout=subprocess.PIPE)
    if done.returncode:
        sys.exit(done.returncode)
    return time.perf_counter() - start, [json.loads(line) for line in done.stdout.splitlines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--other", required=True, help="the command that starts the other pylattice")
    parser.add_argument(
        "--only-ours", default="", metavar="OPTIONS", help="those that the other does not get"
    )
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("words", nargs="+")
    args = parser.parse_args()
    launcher = ["mpiexec", "-n", str(args.ranks)]
    commands = {
        "ours": [
            *launcher,
            sys.executable,
            "-m",
            "pylattice",
            "sign",
            *args.words,
            *shlex.split(args.only_ours),
        ],
        "other": [*launcher, *shlex.split(args.other), "sign", *args.words],
    }
    rounds = [{name: run(command) for name, command in commands.items()} for _ in range(max(args.rounds, 1))]
    figures, signs = {}, {}
    for name in commands:
        seconds, lines = min((each[name] for each in rounds), key=lambda result: result[0])
        memory = max(line["peak_memory"] for line in lines)
        figures[name], signs[name] = (seconds, memory), [[s["sign"] for s in line["signs"]] for line in lines]
        print(
            f"{name:5}  {seconds:.2f} s, {sum(line['applications'] for line in lines)} applications, "
            f"kernel {sum(line['timings'].get('kernel', 0) for line in lines) / seconds:.0%}, "
            f"{memory / 2**20:.0f} MiB per rank"
        )
    if signs["ours"] != signs["other"]:
        sys.exit(f"the signs differ: {signs}")
    (ours, our_memory), (other, other_memory) = figures.values()
    print(f"ours is {other / ours:.2f} times as fast, in {our_memory / other_memory:.2f} times the memory")


if __name__ == "__main__":
    main()
