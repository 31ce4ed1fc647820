"""Cost per configuration in a short and a long ensemble run, and the cost of a kappa sweep.

Time is the job's processor time, which other load on the machine disturbs least. Start-up, measured
by a run of one file, is taken off. A few minutes on one core:

    python drivers/benchmarks/ensemble_scaling.py --counts 100 1000
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PYLATTICE = [sys.executable, "-m", "pylattice"]


@dataclass(frozen=True)
class Cost:
    processor: float  # seconds
    wall: float
    memory: float  # MiB at the peak
    applications: int


def sign(files: list[Path], *options: object) -> Cost:
    words = [*PYLATTICE, "sign", *map(str, [*files, *options]), "--json", "--quiet"]
    start = time.monotonic()
    with subprocess.Popen(words, stdout=subprocess.PIPE) as run:
        applications = sum(json.loads(line)["applications"] for line in run.stdout or ())
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"pylattice sign ended with exit code {os.waitstatus_to_exitcode(status)}")
    return Cost(
        usage.ru_utime + usage.ru_stime, time.monotonic() - start, usage.ru_maxrss / 1024, applications
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--counts", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--lattice", default="2x2x4x4")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options = f"--group su3 --lattice {args.lattice} --beta 5.0 --count {max(args.counts)} --separation 3"
        generate = [*PYLATTICE, "generate", *options.split(), "--output", str(folder / "configs")]
        subprocess.run(generate, capture_output=True, check=True)
        files = sorted((folder / "configs").iterdir())
        time.sleep(2)  # a file that has only just been written is always read again
        first = sign(files[:1], "--kappa", 0.2, "--output", folder / "first.h5")
        print(
            "files  CPU ms/file  wall ms/file  applications/file  peak MiB  restart ms/file  stored kB/file"
        )
        for count in args.counts:
            output = folder / f"{count}.h5"
            run, again = (sign(files[:count], "--kappa", 0.2, "--output", output) for _ in range(2))
            print(
                f"{count:5}{1e3 * (run.processor - first.processor) / (count - 1):13.1f}"
                f"{1e3 * (run.wall - first.wall) / (count - 1):14.1f}{run.applications / count:19.0f}"
                f"{run.memory:10.1f}{1e3 * again.processor / count:17.1f}"
                f"{output.stat().st_size / count / 1e3:16.2f}"
            )
        some = files[: min(args.counts)]
        alone, sweep = (sign(some, "--kappa", kappas).applications for kappas in ("0.2", "0.151:0.2:0.001"))
        print(
            f"applications for {len(some)} files: {alone} at kappa 0.2 alone, {sweep} at 50 kappas up to it"
        )


if __name__ == "__main__":
    main()
