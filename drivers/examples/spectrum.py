"""The whole spectrum of a small field, with the real modes that the solver picks out of it.

python drivers/examples/spectrum.py    # half a minute, nearly all for the dense diagonalisation
"""

import argparse
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import pylattice as pl
from pylattice.dirac.reference import ReferenceHopping
from pylattice.plots.canvas import legend_below, panels, save, title
from pylattice.plots.spectrum import draw_spectrum

BETA, KAPPA = 5.0, 0.24


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lattice", default="4x4x4x4")
    parser.add_argument("--output", type=Path, default=Path("demo/modes.png"), help="default: %(default)s")
    args = parser.parse_args()
    for gauge in pl.quenched_chain(args.lattice, 3, BETA, seed=1):  # until one has a negative sign
        modes = pl.real_modes(pl.WilsonDirac(gauge), KAPPA)
        if modes.sign(KAPPA) < 0:
            break

    hopping = ReferenceHopping(gauge, pl.Action()).matrix()
    even = np.repeat(gauge.lattice.parity().ravel() == 0, 12)
    h = np.sqrt(np.linalg.eigvals(hopping[np.ix_(even, ~even)] @ hopping[np.ix_(~even, even)]))
    computed = [complex(*pair) for pair in modes.eigenvalues]
    shown = (KAPPA, computed, [1 / mode.kappa for mode in modes.modes], np.append(h, -h))
    figure, (whole, detail) = panels(2)
    draw_spectrum(whole, *shown, real_label="negative real modes")
    draw_spectrum(detail, *shown, zoom=True, real_label="negative real modes")
    detail.set(xlim=(1 - 1.03 * KAPPA * h.real.max(), 0.08), ylim=(-0.2, 0.2))
    title(whole, rf"the {2 * len(h):,} eigenvalues of $D$ on a small field")
    title(detail, rf"its left end: the sign of $\det D$ is $(-1)^{{{len(modes.modes)}}}$")
    legend_below(detail, 4)
    args.output.parent.mkdir(parents=True, exist_ok=True)
    save(figure, args.output, dpi=110)
    print(f"saved {args.output}")


if __name__ == "__main__":
    main()
