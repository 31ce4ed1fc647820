"""Real energies of a non-Hermitian quantum system: the Hatano-Nelson model in two dimensions.

A particle hops on a periodic square lattice with a random potential. Hops along x have the
amplitudes exp(g) and exp(-g). States that are localised within less than 1 / g keep real
energies; the others come in complex pairs. This finds all real energies below a point.

    python drivers/examples/hatano_nelson.py                 # 100 x 100 sites, some seconds
    mpiexec -n 2 python drivers/examples/hatano_nelson.py
"""

import argparse
import sys

import numpy as np
from mpi4py import MPI

import pylattice as pl
from pylattice.solver.slepc.environment import PETSc


def hamiltonian(length: int, g: float, disorder: float, seed: int) -> PETSc.Mat:
    """Collective: each rank fills its own rows."""
    potential = np.random.default_rng(seed).uniform(-disorder / 2, disorder / 2, length**2)
    matrix = PETSc.Mat().createAIJ(length**2, nnz=(5, 4), comm=MPI.COMM_WORLD)
    hops = {(1, 0): -np.exp(g), (-1, 0): -np.exp(-g), (0, 1): -1.0, (0, -1): -1.0}
    for site in range(*matrix.getOwnershipRange()):
        y, x = divmod(site, length)
        neighbours = [(y + dy) % length * length + (x + dx) % length for dx, dy in hops]
        matrix.setValues(site, [site, *neighbours], [potential[site], *hops.values()])
    matrix.assemble()
    return matrix


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--length", type=int, default=100, help="sites per direction, at least 3")
    parser.add_argument("--g", type=float, default=0.3, help="the imaginary vector potential")
    parser.add_argument("--disorder", type=float, default=6.0, help="the width of the random potential")
    parser.add_argument("--below", type=float, default=-5.0, help="the energy")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.length < 3:
        parser.error("--length must be at least 3")

    matrix = hamiltonian(args.length, args.g, args.disorder, args.seed)
    result = pl.real_eigenvalues(matrix, args.below, "below")
    if matrix.getComm().rank == 0:
        print(f"{'energy':>15}  {'error':>7}  condition")
        for found in result.found:
            print(f"{found.value:15.10f}  {found.error:7.1e}  {found.condition or np.nan:9.1f}")
        print(f"{len(result.found)} below {args.below}: {result.status}, {result.applications} applications")
    return 3 if result.status == "undecided" else 0


if __name__ == "__main__":
    sys.exit(main())
