"""Checks that every family of polynomials finds the real modes that a reference file lists.

    python drivers/paper/families.py CASES.json    # five minutes

The file is a JSON list of cases, each with "file" (a gauge file beside it), "kappa_max", "real_modes"
(each with its "kappa"), and any options of the action. The exit code is 1 if a family fails a case.
"""

import json
import sys
from dataclasses import fields
from pathlib import Path

from study import Study, print_table  # isort: split

import numpy as np

import pylattice as pl
from pylattice.polynomials.families import FAMILIES

SETTINGS = {
    **{family: pl.Settings(family, max_applications=100_000) for family in FAMILIES},
    "paper's peeling": pl.Settings(powers=(2,) * 4, rule="lobe", max_applications=100_000),
}
AGREEMENT = 1e-6  # in kappa


def modes_of(
    study: Study, path: str, lattice: str | None, action: dict, kappa: float, settings: pl.Settings
) -> dict:
    with pl.WilsonDirac(pl.read_gauge(path, lattice=lattice), **action) as dirac:
        return pl.real_modes(dirac, kappa, settings).to_dict()


def main() -> int:
    study = Study(__doc__, lambda parser: parser.add_argument("reference", type=Path))
    reference = study.args.reference.resolve()
    cases = [case for case in json.loads(reference.read_text()) if case["real_modes"]]
    cases.sort(key=lambda case: (reference.parent / case["file"]).stat().st_size)
    rows, worst, failures = [], 0.0, 0
    for case in cases[:1] if study.quick else cases:
        action = {field.name: case[field.name] for field in fields(pl.Action) if field.name in case}
        problem = (str(reference.parent / case["file"]), case.get("lattice"), action, case["kappa_max"])
        expected = np.array([mode["kappa"] for mode in case["real_modes"]])
        rows.append([" ".join([case["file"], *(f"{k}={v}" for k, v in action.items())]), len(expected)])
        for settings in SETTINGS.values():
            modes = pl.RealModes.from_dict(study.cached(modes_of, *problem, settings))
            found = np.array([mode.kappa for mode in modes.modes])
            difference = np.abs(found - expected).max() if len(found) == len(expected) else np.inf
            if modes.status == "certified" and difference <= AGREEMENT:
                rows[-1].append(f"{modes.applications:,}")
                worst = max(worst, difference)
            else:
                rows[-1].append("WRONG" if modes.status == "certified" else f"UNDECIDED: {modes.reason}")
                failures += 1
    print_table(["applications for", "modes", *SETTINGS], rows)
    print(f"{failures} failures; the others differ from the reference by at most {worst:.0e} in kappa")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
