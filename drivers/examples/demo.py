"""Real modes and determinant signs of a few small quenched fields, and a picture of them.

    python drivers/examples/demo.py    # some seconds; `make demo` sets everything up first

The fields are coarse and kappa is large, so that real modes are common even on so small a lattice.
"""

import argparse
import os
from itertools import islice
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; threads only slow small solves

import pylattice as pl  # noqa: E402
from pylattice.plots.canvas import legend_below, panels, save, title  # noqa: E402
from pylattice.plots.shares import draw_shares  # noqa: E402
from pylattice.plots.spectrum import draw_spectrum  # noqa: E402

LATTICE, BETA, KAPPAS = "4x4x4x8", 5.3, (0.19, 0.20, 0.21)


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
    for number, gauge in enumerate(islice(chain, args.fields), 1):
        with pl.WilsonDirac(gauge) as dirac:
            modes = pl.real_modes(dirac, kappa_max=max(KAPPAS))  # one solve answers every smaller kappa
        solves.append(modes)
        signs = "".join(f"{modes.sign(kappa):<+8d}" for kappa in KAPPAS)
        found = "  ".join(f"{mode.kappa:.5f} ({mode.chirality:+.2f})" for mode in modes.modes) or "none"
        say(f"{number:5}  {pl.plaquette(gauge):9.5f}  {signs}{modes.status}  {found}")

    if lattice.comm.rank == 0:
        computed = [
            complex(re, side * im) for modes in solves for re, im in modes.eigenvalues for side in (1, -1)
        ]
        real = [1 / mode.kappa for modes in solves for mode in modes.modes]
        figure, (whole, detail, shares) = panels(3, size=(3.9, 3.7))
        draw_spectrum(whole, max(KAPPAS), computed, real)
        draw_spectrum(detail, max(KAPPAS), computed, real, zoom=True)
        draw_shares(shares, solves, KAPPAS)
        title(whole, rf"the spectrum of $D$ at $\kappa={max(KAPPAS)}$")
        title(detail, "its left end")
        title(shares, "each real mode flips a sign")
        legend_below(detail, 3)
        args.output.parent.mkdir(parents=True, exist_ok=True)
        save(figure, args.output, dpi=110)
        say(f"\nsaved {args.output}")


if __name__ == "__main__":
    main()
