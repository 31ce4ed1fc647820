"""Peeling against Faber, Chebyshev and least squares: whole certified solves on the same fields.

    python drivers/paper/comparison.py    # ten minutes

Time is the process's CPU time. Memory is the growth of its peak during the solve (Linux with glibc).
"""

import ctypes
import time
from pathlib import Path

from study import Ensemble, Study, print_table  # isort: split

import numpy as np

import pylattice as pl
from pylattice.plots.canvas import BLUE, panels, title

SETTINGS = {
    "peeling, default": {},
    "peeling, paper's rule": {"powers": (2,) * 5, "rule": "lobe"},
    "peeling, bounded rule": {"powers": (2,) * 5},
    "least squares": {"polynomial": "least-squares", "order": 32},
    "Faber": {"polynomial": "faber", "order": 32},
    "Chebyshev": {"polynomial": "chebyshev", "order": 32},
    "power": {"polynomial": "power", "order": 32},
}
# An ensemble, kappa_max, and the cap on each solve's applications.
FULL = (
    (Ensemble("8x8x8x16", 3, 5.7, 8), 0.174, 20_000),
    (Ensemble("8x8x8x16", 3, 5.7, 4), 0.186, 20_000),
    (Ensemble("12x12x12x16", 3, 5.7, 3), 0.172, 20_000),
)
QUICK = ((Ensemble("4x4x4x4", 3, 5.0, 1, 20), 0.23, 20_000),)
MEASURES = {"applications": "applications", "seconds": "CPU seconds", "memory": "memory in MiB"}


def _mebibytes(name: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) / 1024


def solve(study: Study, field: str, kappa: float, settings: pl.Settings) -> dict:
    real_modes = pl.real_modes  # loads PETSc, which is no part of the cost
    with pl.WilsonDirac(study.gauge(field)) as dirac:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before, start = _mebibytes("VmRSS"), time.process_time()
        modes = real_modes(dirac, kappa, settings)
        cost = {"seconds": time.process_time() - start, "memory": _mebibytes("VmHWM") - before}
    return {**cost, "applications": modes.applications, "result": modes.to_dict()}


def main() -> None:
    study = Study(__doc__)
    cases = QUICK if study.quick else FULL
    figure, axes = panels(len(MEASURES), len(cases), size=(3.3, 2.6))
    for place, (ensemble, kappa, cap) in enumerate(cases):
        rows, means, finished = [], [], []
        for name, choices in SETTINGS.items():
            settings = pl.Settings(max_applications=cap, **choices)  # type: ignore[arg-type]
            runs = [study.cached(solve, field, kappa, settings) for field in study.fields(ensemble)]
            results = [pl.RealModes.from_dict(run["result"]) for run in runs]
            means.append([np.mean([run[measure] for run in runs]) for measure in MEASURES])
            certified = sum(result.status == "certified" for result in results)
            finished.append(certified == len(runs))
            bound = "" if finished[-1] else "> "
            costs = [f"{bound}{mean:,.{digits}f}" for mean, digits in zip(means[-1], (0, 1, 0), strict=True)]
            counts = [sum(len(r.modes) for r in results), sum(len(r.eigenvalues) for r in results)]
            rows.append(
                [name, results[0].polynomial["order"], f"{certified} of {len(runs)}", *counts, *costs]
            )
        print(
            f"{ensemble.lattice}, kappa up to {kappa}; counts are sums over the fields, and costs are means\n"
        )
        print_table(
            ["polynomial", "order", "certified", "real modes", "eigenvalues", *MEASURES.values()], rows
        )

        panel = axes[len(MEASURES) * place :][: len(MEASURES)]
        for each, heading, values in zip(panel, MEASURES.values(), np.transpose(means), strict=True):
            bars = each.barh(list(SETTINGS), values, color=[BLUE if done else "0.75" for done in finished])
            each.bar_label(bars, ["" if done else "capped" for done in finished], label_type="center", size=8)
            each.invert_yaxis()
            each.set_xlabel(heading)
            each.locator_params(axis="x", nbins=4)
            each.tick_params(left=False, right=False, labelleft=each is panel[0])
        title(panel[0], rf"$\kappa\leq{kappa}$; real modes: {max(row[3] for row in rows)}")
        title(panel[1], ensemble.title.removeprefix("quenched "))
    study.save(figure, "comparison")


if __name__ == "__main__":
    main()
