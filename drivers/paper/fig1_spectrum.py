"""Figure 1: the complete spectrum of D for adjoint SU(2) fermions, with the peeled eigenvalues marked.

python drivers/paper/fig1_spectrum.py    # ten minutes and 1 GiB; seconds with --lattice 4x4x4x6
"""

from study import Ensemble, Study  # isort: split

import numpy as np
import scipy.linalg
from arnoldi import arnoldi, eigenvalues, paper_settings

import pylattice as pl
from pylattice.plots.canvas import legend_below, panels, title
from pylattice.plots.spectrum import draw_spectrum
from pylattice.solver.work import Work

ACTION = pl.Action("adjoint", stout=(0.15, 1))


def dense(study: Study, field: str, action: pl.Action) -> list[list[float]]:
    """Re and Im of the eigenvalues of the even-odd operator A, in single precision."""
    with pl.WilsonDirac(study.gauge(field), **vars(action)) as dirac:
        work = Work(dirac.operator, pl.Settings())
        rows = np.eye(dirac.operator.size, dtype=np.complex64)
        for row in rows:
            work.multiply(row, row)
    values = scipy.linalg.eigvals(rows.T, overwrite_a=True)
    return [values.real.tolist(), values.imag.tolist()]


def main() -> None:
    study = Study(
        __doc__,
        lambda parser: parser.add_argument("--lattice", default="6x6x6x8"),
        lambda parser: parser.add_argument("--fields", type=int, default=1),
    )
    ensemble = Ensemble("2x2x4x4" if study.quick else study.args.lattice, 2, 1.6, max(study.args.fields, 1))
    kappa = 0.2 if study.quick else 0.25
    whole, peeled, worst = [], [], 0.0
    for field in study.fields(ensemble):
        re, im = study.cached(dense, field, ACTION)
        h = np.sqrt(np.array(re) + 1j * np.array(im))
        run = study.cached(
            arnoldi, field, paper_settings("peeling", 32), kappa, 8 if study.quick else 24, 60, ACTION
        )
        found = (1 - eigenvalues(run["history"][-1])) / kappa
        worst = max(worst, kappa * np.abs(found[:, None] - np.append(h, -h)).min(axis=1).max())
        whole += [*h, *-h]
        peeled += [*found]
    print(f"{len(whole)} eigenvalues; the {len(peeled)} peeled ones are within {worst:.1e} of dense ones")

    figure, (overview, detail) = panels(2)
    draw_spectrum(overview, kappa, peeled, whole=whole)
    draw_spectrum(detail, kappa, peeled, whole=whole, zoom=True)
    title(overview, ensemble.title)
    title(detail, rf"adjoint fermions, one stout step, $\kappa={kappa}$")
    legend_below(detail, 3)
    study.save(figure, "spectrum")


if __name__ == "__main__":
    main()
