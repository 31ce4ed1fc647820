"""Time to a certified sign, against the paper's recipe without a certificate.

    python drivers/benchmarks/arpack.py FILE... --kappa 0.17678

The recipe is ARPACK on a peeling polynomial of order 64 (all n_k = 2, the paper's one-lobe rule), on our
double-precision kernel, for the eigenvalues of largest real part. It gets the smallest nev that finds the
same modes, and pays neither for finding that nev nor for its polynomial's design. Both run on one rank,
and the times are CPU times. With several ranks, the files are dealt out. An 8^3x16 field takes 20 s.
"""

import argparse
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from mpi4py import MPI
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

import pylattice as pl
from pylattice.polynomials.families import design
from pylattice.polynomials.polynomial import Polynomial
from pylattice.polynomials.request import Request
from pylattice.solver.plan import TOLERANCE
from pylattice.solver.survey import survey
from pylattice.solver.work import Stopped, Work

MOST_APPLICATIONS = 20_000  # a run that reaches this is counted as if it had succeeded there


def arpack(dirac: pl.WilsonDirac, polynomial: Polynomial, nev: int) -> tuple[np.ndarray | None, int, float]:
    """The crossings found (None at the limit), the applications and the seconds."""
    work, size = Work(dirac.operator, pl.Settings(max_applications=MOST_APPLICATIONS)), dirac.operator.size
    work.workspace("double")

    def transformed(vector: np.ndarray) -> np.ndarray:
        out = np.empty(size, complex)
        work.apply(polynomial, np.ascontiguousarray(vector).ravel(), out, "double")
        return out

    start = time.process_time()
    try:
        operator = LinearOperator((size, size), transformed, dtype=complex)
        vectors = eigs(operator, nev, which="LR", v0=work.random(), tol=TOLERANCE["single"])[1].T.copy()
        values, image = [], np.empty(size, complex)
        for vector in vectors:
            work.multiply(vector, image)
            values.append(np.vdot(vector, image))
        crossings = np.array(values) ** -0.5
    except (Stopped, ArpackNoConvergence):
        crossings = None
    return crossings, work.applications, time.process_time() - start


def compare(path: str, kappa: float) -> tuple[float, float, int]:
    """Our seconds, the recipe's, and our applications."""
    dirac = pl.WilsonDirac(pl.read_gauge(path, comm=MPI.COMM_SELF))
    solve = pl.real_modes  # loads PETSc before the clock starts
    for precision in ("single", "double"):  # neither side pays for laying out the links
        dirac.operator.workspace(precision)
    start = time.process_time()
    modes = solve(dirac, kappa)
    ours = time.process_time() - start
    if modes.status != "certified":
        raise SystemExit(f"{path}: {modes.reason}")

    spectrum = survey(Work(dirac.operator, pl.Settings()), 48, "double")
    polynomial = design("peeling", Request(spectrum, kappa**-2, 64, True, (2,) * 6, rule="lobe"))
    # The eigenvalues that we know give a lower bound on nev, which saves most of the search.
    heights = polynomial(np.array([complex(*h) for h in modes.eigenvalues]) ** 2).real
    last = polynomial(modes.modes[-1].kappa ** -2).real if modes.modes else np.inf
    nev = max(1, int((heights >= last * (1 - 1e-3)).sum()))
    while True:
        crossings, applications, theirs = arpack(dirac, polynomial, nev)
        if crossings is None or all(np.abs(crossings - mode.kappa).min() < 2e-5 for mode in modes.modes):
            break
        nev += 1
    print(
        f"{os.path.basename(path)}: {len(modes.modes)} modes; ours {modes.applications} applications, "
        f"{ours:.2f} s; ARPACK nev {nev}, {applications} applications, {theirs:.2f} s"
        + " (cut off)"
        * (crossings is None),
        flush=True,
    )
    return ours, theirs, modes.applications


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--kappa", type=float, required=True)
    args = parser.parse_args()
    world = MPI.COMM_WORLD
    rows = world.allreduce([compare(path, args.kappa) for path in args.files[world.rank :: world.size]])
    if world.rank == 0:
        ours, theirs, applications = np.array(rows).T
        ratios = theirs / ours
        print(
            f"ARPACK's time / ours: {theirs.sum() / ours.sum():.2f} "
            f"({ratios.min():.2f} to {ratios.max():.2f})"
        )
        print(f"our applications: median {np.median(applications):.0f}, at most {applications.max():.0f}")


if __name__ == "__main__":
    main()
