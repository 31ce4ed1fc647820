"""The heatbath's mean plaquettes, against the known values for the Wilson action.

    python drivers/validation/heatbath_plaquettes.py            # 12^4, about two minutes on one core
    python drivers/validation/heatbath_plaquettes.py --quick    # 8^4, a few seconds

It also runs under mpiexec. The exit code is 1 if a mean lies further from its known value than
three standard errors and half a unit of that value's last digit.
"""

import argparse
import sys
from itertools import islice

import numpy as np

from pylattice.errors import InputError
from pylattice.gauge.heatbath import quenched_chain
from pylattice.gauge.plaquette import plaquette
from pylattice.lattice.geometry import Lattice
from pylattice.lattice.grid import label

# Colours, beta, the plaquette on a large lattice, and half a unit of its last digit.
KNOWN = [(3, 5.7, 0.5492, 5e-5), (3, 6.0, 0.5937, 5e-5), (2, 2.3, 0.602, 5e-4)]
BINS = 16


def mean_and_error(history: list[float]) -> tuple[float, float]:
    """The error comes from the scatter of bins, which must be longer than the autocorrelation."""
    bins = [part.mean() for part in np.array_split(np.array(history), BINS)]
    return float(np.mean(history)), float(np.std(bins, ddof=1) / np.sqrt(BINS))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="a small lattice and a short run")
    parser.add_argument("--lattice", metavar="XxYxZxT")
    parser.add_argument("--sweeps", type=int, help="measured sweeps (default: 320, or 96 with --quick)")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    sweeps = args.sweeps if args.sweeps is not None else 96 if args.quick else 320
    if sweeps < BINS:
        parser.error(f"--sweeps must be at least {BINS}")
    lattice = Lattice(args.lattice or ("8x8x8x8" if args.quick else "12x12x12x12"))
    thermalisation = 40 if args.quick else 80

    all_agree = True
    for colours, beta, known, rounding in KNOWN:
        chain = quenched_chain(lattice, colours, beta, args.seed, thermalisation=thermalisation, separation=1)
        mean, error = mean_and_error([plaquette(gauge) for gauge in islice(chain, sweeps)])
        agrees = abs(mean - known) <= 3 * error + rounding
        all_agree &= agrees
        if lattice.comm.rank == 0:
            print(
                f"SU({colours})  beta {beta}  {label(lattice.shape)}  plaquette {mean:.5f} +- {error:.5f}  "
                f"known {known:<6}  {'agrees' if agrees else 'DISAGREES'}",
                flush=True,
            )
    return 0 if all_agree else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
