"""Kill an ensemble run at random moments, finish it, and compare it with an undisturbed run.

Each run is started on a random number of ranks, with or without groups, and all of its processes
get SIGKILL. After each kill the results file must open with plain h5py and have lost nothing.
A few minutes on two cores:

    python drivers/validation/ensemble_kills.py --kills 50 [--even-odd]
"""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from pylattice.results.reading import read_results

PYLATTICE = [sys.executable, "-m", "pylattice"]
LAYOUTS = ([1, 1], [2, 2], [2, 1])  # ranks, and ranks per configuration
SWEEP, EVEN_ODD = "--kappa 0.18:0.22:0.01", "--kappa 0.16 0.17 0.18 --csw 1.0 --even-odd"


def command(files: list[Path], task: str, output: Path, ranks: int, per_config: int) -> list[str]:
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    options = f"{task} --json --checkpoint-every 0.02 --ranks-per-config {per_config}"
    return [*launcher, *PYLATTICE, "sign", *map(str, files), "--output", str(output), *options.split()]


def session(leader: int) -> list[int]:
    """The processes of a run. Ranks have process groups of their own, but stay in its session."""
    found = []
    for name in filter(str.isdecimal, os.listdir("/proc")):
        with suppress(OSError):
            state = Path(f"/proc/{name}/stat").read_text().rpartition(")")[2].split()[0]
            if os.getsid(int(name)) == leader and state != "Z":
                found.append(int(name))
    return found


def kill_session(leader: int) -> None:
    while processes := session(leader):
        for process in processes:
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        time.sleep(0.01)


def killed_run(words: list[str], log: Path, delay: float, after: str) -> bool:
    """Kills the run `delay` seconds after its log shows `after`; false if it has ended by then."""
    with log.open("w") as stream, tempfile.TemporaryDirectory() as scratch:
        # A killed MPI leaves its files and shared memory behind.
        places = ("TMPDIR", "OMPI_MCA_btl_vader_backing_directory", "OMPI_MCA_btl_sm_backing_directory")
        environment = {**os.environ, **dict.fromkeys(places, scratch)}
        run = subprocess.Popen(
            words, stdout=subprocess.DEVNULL, stderr=stream, start_new_session=True, env=environment
        )
        try:
            while run.poll() is None and after not in log.read_text():
                time.sleep(0.01)
            time.sleep(delay)
        finally:
            kill_session(run.pid)
        if run.wait() not in (0, -signal.SIGKILL) and "Traceback" in log.read_text():
            sys.exit(f"a run failed by itself:\n{log.read_text()}")
    return run.returncode != 0


def lines(words: list[str]) -> list[dict[str, Any]]:
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"exit code {done.returncode}:\n{done.stderr}")
    return [json.loads(line) for line in done.stdout.splitlines()]


def same_sign(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Of two solves for one kappa."""
    key = "negative_eigenvalues"
    return {**one, key: 0} == {**other, key: 0} and all(
        abs(a - b) < 1e-3 for a, b in zip(one[key], other[key], strict=True)
    )


def agree(one: dict[str, Any], other: dict[str, Any]) -> bool:
    if one["real_modes"] is None:
        return one["checksum"] == other["checksum"] and all(
            same_sign(a, b) for a, b in zip(one["signs"], other["signs"], strict=True)
        )
    return (
        all(one[key] == other[key] for key in ("file", "checksum", "signs"))
        and len(one["real_modes"]) == len(other["real_modes"])
        and all(
            abs(a["kappa"] - b["kappa"]) <= a["error"] + b["error"]
            and abs(a["chirality"] - b["chirality"]) < 1e-3
            for a, b in zip(one["real_modes"], other["real_modes"], strict=True)
        )
    )


def experiment(folder: Path, task: str, kills: int, count: int, seed: int) -> bool:
    options = (
        f"--group su3 --lattice 4x4x4x4 --beta 5.0 --count {count} --thermalisation 20 --separation 2 --quiet"
    )
    subprocess.run(
        [*PYLATTICE, "generate", *options.split(), "--output", str(folder / "configs")],
        capture_output=True,
        check=True,
    )
    files, output, log = sorted((folder / "configs").iterdir()), folder / "run.h5", folder / "log"
    start = time.monotonic()
    expected = lines(command(files, task, folder / "undisturbed.h5", 1, 1))
    pace = (time.monotonic() - start) / count

    rng, landed, resumed = random.Random(seed), 0, 0
    stored: set[tuple[str, float]] = set()
    for number in range(1, kills + 1):
        # Most kills fall into the work, and the others into start-up, where the file is opened and made.
        moment = (
            (rng.uniform(0, 1.5 * pace), "started") if rng.random() < 0.85 else (rng.uniform(0.3, 1.5), "")
        )
        landed += killed_run(command(files, task, output, *rng.choice(LAYOUTS)), log, *moment)
        resumed += log.read_text().count("resuming")
        before, stored = stored, set()
        if output.exists():
            h5py.File(output).close()
            stored = {(r.path, solve.result.kappa_max) for r in read_results(output) for solve in r.solves}
        print(f"kill {number}: {len(stored)} stored", file=sys.stderr)
        if not before <= stored or "warning" in log.read_text():
            sys.exit(f"lost: {before - stored}\n{log.read_text()}")
    last = lines(command(files, task, output, 1, 1))
    report = lines([*PYLATTICE, "report", str(output), "--json"])
    same = sum(agree(a, b) and agree(a, c) for a, b, c in zip(expected, last, report, strict=True))
    negative = sum(any(sign["sign"] < 0 for sign in line["signs"]) for line in expected)
    tidy = not output.with_name("run.h5.work").exists()
    print(f"{landed} of {kills} kills hit a running job; {resumed} solves resumed from a checkpoint")
    print(f"{len(stored)} solves of {count} configurations were stored before the last run")
    print(f"{same} of {count} agree with the undisturbed run ({negative} have a negative sign)")
    print("no work folder is left" if tidy else "the work folder is left")
    return same == count and tidy


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--configurations", type=int, help="default: enough to outlast the kills")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--even-odd", action="store_true", help="with a clover term, and a solve per kappa")
    args = parser.parse_args()
    task, count = EVEN_ODD if args.even_odd else SWEEP, args.configurations or args.kills + 4
    with tempfile.TemporaryDirectory() as folder:
        return 0 if experiment(Path(folder), task, args.kills, count, args.seed) else 1


if __name__ == "__main__":
    sys.exit(main())
