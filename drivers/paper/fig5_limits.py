"""Figure 5: the vectors needed for some wanted eigenvalues, and what a limit on the iterations loses.

python drivers/paper/fig5_limits.py    # seconds, after the runs of figure 4
"""

from study import Study, print_table  # isort: split

import numpy as np
from arnoldi import WIDTH, Case, arnoldi, eigenvalues, paper_settings, runs, study_and_cases, style, wanted
from fig3_lowest import certified

import pylattice as pl
from pylattice.plots.canvas import Axes, legend_below, panels, title


def draw_vectors(axes: Axes, study: Study, case: Case) -> None:
    """Arnoldi takes eigenvalues by falling Re p, so the k-th wanted one's place is the nev to ask for."""
    rows = []
    for order in case.orders:
        for family in ("power", "peeling"):
            run = runs(study, case, family, order)[0]
            vectors = 2 * (np.flatnonzero(wanted(run["history"][-1]) if run["history"] else []) + 1) + 2
            label = f"{family} {run['order']}"
            axes.plot(1 + np.arange(len(vectors)), vectors, label=label, **style(case, family, order))
            rows.append([family, run["order"], " ".join(map(str, vectors))])
    print_table([case.ensemble.lattice, "order", "vectors for 1, 2, ... wanted eigenvalues"], rows)
    axes.set(
        xlabel=rf"eigenvalues with $|\mathrm{{Im}}\,\lambda|<{WIDTH}$", ylabel=r"vectors, $2\,$nev$\,+2$"
    )


def draw_limit(axes: Axes, study: Study, case: Case) -> None:
    """A run's state after k restarts is what the limit k would have returned."""
    field, order = next(study.fields(case.ensemble)), case.orders[-1]
    modes = pl.RealModes.from_dict(study.cached(certified, field, case.kappa))
    modes.sign(case.kappa)  # raises unless the list is complete
    real = np.array([1 - case.kappa / mode.kappa for mode in modes.modes])
    rows = []
    for nev in (case.nev // 2, case.nev):
        run = study.cached(arnoldi, field, paper_settings("peeling", order), case.kappa, nev, case.seconds)
        limits, counts = range(1, run["iterations"] + 1), []
        for limit in limits:
            moments = [moment for moment in run["history"] if moment["iterations"] <= limit]
            found = eigenvalues(moments[-1]) if moments else np.zeros(0)
            counts.append(sum(bool(np.any(np.abs(found - value) < 1e-4)) for value in real))
        rows.append(
            [
                nev,
                " ".join(str(len(real) - count) for count in counts),
                "done" if run["finished"] else "capped",
            ]
        )
        label = f"nev = {nev}" + ("" if run["finished"] else ", capped")
        axes.plot(limits, counts, "o-", ms=4, drawstyle="steps-post", label=label)
    print_table(["nev", f"of {len(real)} negative modes, lost with the limit 1, 2, ...", "end"], rows)
    axes.axhline(len(real), color="0.4", lw=0.8, ls="--", label="certified number")
    axes.set(xlabel=f"limit on the iterations, peeling of order {order}", ylabel="negative real modes found")
    axes.set_ylim(-0.3, len(real) + 0.5)


def main() -> None:
    study, cases = study_and_cases(__doc__)
    figure, axes = panels(len(cases) + 1, size=(4.2, 4.4))
    for each, case in zip(axes, cases, strict=False):
        draw_vectors(each, study, case)
    draw_limit(axes[-1], study, cases[0])
    for each, case in zip(axes, [*cases, cases[0]], strict=True):
        each.locator_params(integer=True)
        title(each, case.ensemble.title.removeprefix("quenched "))
        legend_below(each, 1 if each is axes[-1] else 3)
    study.save(figure, "limits")


if __name__ == "__main__":
    main()
