"""Real modes and determinant signs of a few small quenched fields, and a picture of them.

    python drivers/demo.py    # some seconds; `make demo` sets everything up first

The fields are coarse and kappa is large, so that real modes are common even on so small a lattice.
"""

import argparse
import os
from itertools import islice
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; threads only slow small solves

import pylattice as pl  # noqa: E402
from pylattice.plots.canvas import legend_below, panels, save, title  # noqa: E402
from pylattice.plots.flow import draw_flow  # noqa: E402
from pylattice.plots.shares import draw_shares  # noqa: E402
from pylattice.plots.spectrum import draw_spectrum  # noqa: E402
from pylattice.signs.eigenvalues import eigenvalues  # noqa: E402
from pylattice.signs.flow import eigenflow  # noqa: E402

LATTICE, BETA, KAPPAS = "4x4x4x8", 5.3, (0.20, 0.21, 0.22)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fields", type=int, default=8, help="how many (default: %(default)s)")
    parser.add_argument("--output", type=Path, default=Path("demo/demo.png"), help="default: %(default)s")
    args = parser.parse_args()
    if args.fields < 1:
        parser.error("--fields must be at least 1")
    lattice = pl.Lattice(LATTICE)
    say = print if lattice.comm.rank == 0 else lambda *_: None

    say(f"Quenched SU(3) fields on {LATTICE} at beta {BETA}\n")
    say("field  plaquette  sign of det D at kappa  status     real modes: crossing kappa (chirality)")
    say(" " * 18 + "".join(f"{kappa:<8.2f}" for kappa in KAPPAS).rstrip())
    solves = []
    chain = pl.quenched_chain(lattice, 3, BETA, seed=1, thermalisation=50, separation=10)
    fields = list(islice(chain, args.fields))
    for number, gauge in enumerate(fields, 1):
        with pl.WilsonDirac(gauge) as dirac:
            modes = pl.real_modes(dirac, kappa_max=max(KAPPAS))  # one solve answers every smaller kappa
        solves.append(modes)
        signs = "".join(f"{modes.sign(kappa):<+8d}" for kappa in KAPPAS)
        found = "  ".join(f"{mode.kappa:.5f} ({mode.chirality:+.2f})" for mode in modes.modes) or "none"
        say(f"{number:5}  {pl.plaquette(gauge):9.5f}  {signs}{modes.status}  {found}")

    # For the picture, more of one field: its complex eigenvalues near the axis, and its eigenflow.
    place = max(range(args.fields), key=lambda n: len(solves[n].modes))
    kappa, modes = max(KAPPAS), solves[place]
    with pl.WilsonDirac(fields[place]) as dirac:
        near = eigenvalues(dirac, kappa, count=24, imag=0.2)
        flow = eigenflow(dirac, [kappa - 0.005 * step for step in range(9)], count=4)

    if lattice.comm.rank == 0:
        figure, (spectrum, levels, shares) = panels(3, size=(3.9, 3.9))
        draw_spectrum(spectrum, kappa, (1 - near.converged) / kappa, [1 / mode.kappa for mode in modes.modes])
        spectrum.set_aspect("auto")
        spectrum.set(xlim=(-0.8, 0.5), ylim=(-0.7, 0.7))
        draw_flow(levels, flow, modes.modes)
        draw_shares(shares, solves, KAPPAS)
        title(spectrum, rf"field {place + 1}: eigenvalues of $D$ at $\kappa={kappa}$")
        title(levels, f"field {place + 1}: the eigenflow as a check")
        title(shares, "all fields")
        legend_below(spectrum)
        legend_below(levels)
        args.output.parent.mkdir(parents=True, exist_ok=True)
        save(figure, args.output, dpi=110)
        say(f"\nsaved {args.output}")


if __name__ == "__main__":
    main()
