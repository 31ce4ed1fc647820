"""Figure 4: time against the number of eigenvalues with |Im| < 0.05, for power and peeling polynomials.

python drivers/paper/fig4_times.py    # ten minutes; figure 5 uses the same runs
"""

from study import print_table  # isort: split

from arnoldi import WIDTH, runs, study_and_cases, style, wanted
from matplotlib.ticker import LogLocator

from pylattice.plots.canvas import legend_below, panels, title


def main() -> None:
    study, cases = study_and_cases(__doc__)
    figure, axes = panels(len(cases), size=(5.2, 4.6))
    for each, case in zip(axes, cases, strict=True):
        rows = []
        for order in case.orders:
            for family in ("power", "peeling"):
                for number, run in enumerate(runs(study, case, family, order)):
                    first: dict[int, dict] = {}  # when each count was first reached
                    for moment in run["history"] or [{**run, "eigenvalues": []}]:
                        first.setdefault(int(wanted(moment).sum()), moment)
                    look, most = style(case, family, order), max(first)
                    label = None if number else f"{family} {run['order']}"
                    each.plot(
                        list(first), [moment["seconds"] for moment in first.values()], label=label, **look
                    )
                    if not run["finished"]:
                        each.plot(
                            [most] * 2, [first[most]["seconds"], run["seconds"]], ":", color=look["color"]
                        )
                    cost = [f"{first[most]['seconds']:.1f}", f"{first[most]['applications']:,}"]
                    rows.append([family, run["order"], most, *cost, "done" if run["finished"] else "capped"])
        print(f"{case.ensemble.lattice}, nev = {case.nev}, at most {case.seconds} s\n")
        print_table(["polynomial", "order", "wanted found", "after CPU seconds", "applications", "end"], rows)
        if any(row[-1] == "capped" for row in rows):
            each.axhline(case.seconds, color="0.4", lw=0.8, label="cap on the time")
        each.set(xlabel=rf"eigenvalues with $|\mathrm{{Im}}\,\lambda|<{WIDTH}$", ylabel="CPU seconds")
        each.set_yscale("log")
        each.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        each.yaxis.set_minor_formatter("")
        each.yaxis.set_major_formatter("{x:g}")
        each.locator_params(axis="x", integer=True)
        title(each, case.ensemble.title)
        legend_below(each, 3)
    study.save(figure, "times")


if __name__ == "__main__":
    main()
