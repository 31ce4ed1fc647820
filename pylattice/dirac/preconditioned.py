"""The even-odd operator of D = C - kappa K at one kappa, where the site term C is positive.

With C^-1 = W†W, W the inverse of Cholesky's factor, it is

    Â = kappa^2 W_e K_eo C_o^-1 K_oe W_e†

on the even sites, and det D = det C det(1 - Â). W keeps the chiralities apart, so Â is
gamma_5-Hermitian. The factorisation takes the two spins of each colour in a row, so W commutes with
the Kramers map where C does.

A workspace holds x = W_e† v, on which Â acts as kappa^2 C_e^-1 K_eo C_o^-1 K_oe: two hops, each
followed by a site matrix in the same pass.
"""

import numpy as np
from mpi4py import MPI

from .hopping import EVEN, ODD, Hopping, Kernels
from .operators import EvenOddOperator, EvenOddWorkspace
from .triangles import Packed, SiteBlocks, Triangles

# The least eigenvalue of C must be this share of its largest diagonal entry. Rounding errors and the
# spectrum of Â both grow with the inverse of that share.
LEAST_EIGENVALUE = 0.01


class PreconditionedWorkspace(EvenOddWorkspace):
    def __init__(self, hopping: Hopping, inverses: list[Triangles], kappa: float) -> None:
        super().__init__(hopping, inverses)
        self._kappa, self.unit = kappa, kappa**2

    def load(self, vector: np.ndarray) -> None:
        super().load(vector)
        self._inverses[EVEN].multiply_adjoint(self._addresses[0][0], self._addresses[0][0])

    def store(self, slot: int, vector: np.ndarray) -> None:
        self._inverses[EVEN].solve_adjoint(self._addresses[slot][0], self._odd_address)  # free between steps
        self._hopping.store(EVEN, self._odd, vector)

    def step(self, target: int, a: float, b: float, add: int) -> None:
        super().step(target, a * self.unit, b, add)

    def physical(self, vector: np.ndarray) -> np.ndarray:
        """x = W_e† v, the spinor on the even sites that a vector of Â stands for. Overwrites slot 0.

        If Â v = h^2 v, then (x, hop_to_odd(v) / h) is an eigenvector of kappa C^-1 K with eigenvalue h.
        At h = 1 it is a zero mode of D.
        """
        self.load(vector)
        even = np.empty_like(vector)
        self._hopping.store(EVEN, self._fields[0][0], even)
        return even

    def hop_to_odd(self, even: np.ndarray) -> np.ndarray:
        """Collective: kappa C_o^-1 K_oe W_e† on a vector of Â. Overwrites slot 0."""
        self.load(even)
        self._hopping.apply(
            ODD, self._odd_address, self._addresses[0][0], self._kappa, term=self._inverses[ODD]
        )
        odd = np.empty_like(even)
        self._hopping.store(ODD, self._odd, odd)
        return odd


class PreconditionedOperator(EvenOddOperator):
    """Â, in the form that the solver takes. The links are those of `kernels`, which all kappas share."""

    def __init__(
        self,
        kernels: Kernels,
        source: Packed,
        blocks: SiteBlocks,
        kappa: float,
        kramers: bool,
        norm_bound: float,
    ) -> None:
        """`blocks` is what `source` gives. It serves the first workspace, and is then let go."""
        super().__init__(kernels.lattice, kernels, blocks.colours, kramers, norm_bound)
        self.kappa = kappa
        self._source: Packed | None = source
        self._blocks: SiteBlocks | None = blocks
        self._inverses: dict[str, list[Triangles]] = {}

    def workspace(self, precision: str) -> PreconditionedWorkspace:
        """Collective."""
        if self._source is None:
            raise ValueError("the operator is closed")
        hopping = self.kernels(precision, crowded=True)
        if precision not in self._inverses:
            blocks, self._blocks = self._blocks or self.kernels.site_blocks(self._source), None
            self._inverses[precision] = hopping.triangles(blocks, inverse=True)
        return PreconditionedWorkspace(hopping, self._inverses[precision], self.kappa)

    def release(self, precision: str) -> None:
        self._inverses.pop(precision, None)
        super().release(precision)

    def close(self) -> None:
        """Let go of all that belongs to this kappa. The kernels keep their links for the next."""
        self._source = self._blocks = None
        self._inverses.clear()


def preconditioned(
    kernels: Kernels, blocks: Packed, kappa: float, kramers: bool, hop_norm: float
) -> PreconditionedOperator | None:
    """Collective: Â, or None if C is not safely positive on every site.

    `blocks` is C as clover.py packs it, which is kept and must not change. Or it is a function that
    builds C, which is then called once per precision. `hop_norm` bounds the norm of K.
    """
    site_term = kernels.site_blocks(blocks)
    comm, parity = kernels.lattice.comm, kernels.lattice.parity()
    norm_bound = (kappa * hop_norm) ** 2
    for sites in (EVEN, ODD):
        floor, largest = site_term.extremes(parity == sites)
        floor = comm.allreduce(floor, MPI.MIN)
        if not comm.allreduce(floor > LEAST_EIGENVALUE * largest, MPI.LAND):
            return None
        norm_bound /= floor * (1 - 1e-9)  # less what rounding in the factorisation can hide
    return PreconditionedOperator(kernels, blocks, site_term, kappa, kramers, norm_bound)
