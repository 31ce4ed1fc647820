"""Figure 3: the distribution of the lowest real even-odd eigenvalue at two kappa.

python drivers/paper/fig3_lowest.py    # two minutes
"""

from study import Ensemble, Study, print_table  # isort: split

import pylattice as pl
from pylattice.plots.canvas import panels, title
from pylattice.plots.lowest import draw_lowest, lowest_eigenvalues
from pylattice.plots.shares import draw_shares, negative_share

FULL = Ensemble("8x8x8x16", 3, 5.7, 40), (0.165, 0.17), 0.175
QUICK = Ensemble("4x4x4x4", 3, 5.0, 4, 20), (0.22, 0.23), 0.24


def certified(study: Study, field: str, kappa_max: float) -> dict:
    with pl.WilsonDirac(study.gauge(field)) as dirac:
        return pl.real_modes(dirac, kappa_max).to_dict()


def main() -> None:
    study = Study(__doc__)
    ensemble, kappas, kappa_max = QUICK if study.quick else FULL
    solves = [
        pl.RealModes.from_dict(study.cached(certified, name, kappa_max)) for name in study.fields(ensemble)
    ]
    rows = [
        [kappa, decided, (lowest_eigenvalues(solves, kappa, True) < 0).sum(), negative]
        for kappa, negative, decided in zip(kappas, *negative_share(solves, kappas), strict=True)
    ]
    print_table(["kappa", "fields decided", "with a negative eigenvalue", "with a negative sign"], rows)
    figure, (histogram, shares) = panels(2)
    draw_lowest(histogram, solves, kappas, even_odd=True)
    draw_shares(shares, solves, kappas)
    title(histogram, ensemble.title)
    study.save(figure, "lowest")


if __name__ == "__main__":
    main()
