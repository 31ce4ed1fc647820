"""The eigenflow against the direct method: do they agree, and what does each cost?

    python drivers/benchmarks/flow_cost.py CASES.json    # a few minutes on one core

It takes the list's plain Wilson cases (no smearing, no clover) that have real modes. Costs are those of
the sign at the case's largest kappa. With --between, a second eigenflow also gives the sign before and
between the listed crossings. The exit code is 1 unless all signs and indices are those of the list.
"""

import argparse
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import pylattice as pl
from pylattice.signs.flow import disagreements


def agrees(flow: pl.Flow, listed: list[dict[str, float]]) -> bool:
    def expected(kappa: float) -> tuple[int, int]:
        crossed = [mode["chirality"] for mode in listed if mode["kappa"] < kappa]
        return (-1) ** len(crossed), int(np.sign(crossed).sum())

    return all((point.sign, point.index) == expected(point.kappa) for point in flow.points)


def compare(folder: Path, case: dict[str, Any], between: bool) -> bool:
    gauge = pl.read_gauge(folder / case["file"], lattice=case.get("lattice"))
    action = {key: case[key] for key in ("representation", "time_boundary") if key in case}
    listed, kappa = case["real_modes"], case["kappa_max"]
    with pl.WilsonDirac(gauge, **action) as dirac:
        start = time.process_time()
        modes = pl.real_modes(dirac, kappa)
        middle = time.process_time()
        flow = pl.eigenflow(dirac, [kappa], signs_only=True)
        ratio = (time.process_time() - middle) / (middle - start)
        good = agrees(flow, listed) and modes.at(kappa).sign is not None and not disagreements(modes, flow)
        if between:
            crossings = np.array([0.99 * listed[0]["kappa"], *(mode["kappa"] for mode in listed)])
            good &= agrees(pl.eigenflow(dirac, (crossings[1:] + crossings[:-1]) / 2, signs_only=True), listed)
    if gauge.lattice.comm.rank == 0:
        print(
            f"{case['file']}, {dirac.action.time_boundary}, kappa {kappa}, {len(listed)} modes: "
            f"direct {modes.applications} applications, eigenflow {flow.applications} "
            f"in {flow.solves} solves and {ratio:.0f} times the processor time; "
            + ("they agree" if good else "THEY DISAGREE"),
            flush=True,
        )
    return good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path, help="a list of cases, beside their gauge files")
    parser.add_argument("--between", action="store_true", help="also check the signs between the crossings")
    parser.add_argument("--only", default="", metavar="TEXT", help="the files with this in their name")
    args = parser.parse_args()
    try:
        cases = json.loads(args.reference.read_text())
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {args.reference}: {error}")
    plain = [c for c in cases if c["real_modes"] and args.only in c["file"] and not {"stout", "csw"} & set(c)]
    if not plain:
        parser.error("no plain Wilson case with real modes is left")
    return 0 if all([compare(args.reference.parent, case, args.between) for case in plain]) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pl.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
