"""What dense matrices of the NumPy operator say about a small configuration."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

import pylattice as pl
from pylattice.dirac.gamma import GAMMA5, KRAMERS
from pylattice.dirac.reference import ReferenceHopping

REAL = 1e-8  # |Im h| up to which a dense eigenvalue counts as real


@dataclass(frozen=True)
class Truth:
    sign: int
    index: int
    margin: float  # the least |eigenvalue| behind them


def hopping_eigenvalues(hopping: np.ndarray, even: np.ndarray) -> np.ndarray:
    """All with a positive real part, at least."""
    if hopping[np.ix_(even, even)].any():
        return np.linalg.eigvals(hopping)
    return np.sqrt(np.linalg.eigvals(hopping[np.ix_(even, ~even)] @ hopping[np.ix_(~even, even)]))


def even_rows(lattice: pl.Lattice, rows: int) -> np.ndarray:
    return np.repeat(lattice.parity().ravel() == 0, rows // lattice.volume)


class Dense:
    """With the exponential clover term, `values` are those of the plain one, and only a guide."""

    def __init__(self, gauge: pl.GaugeField, action: pl.Action) -> None:
        self.reference, self.linear = ReferenceHopping(gauge, action), action.linear
        plain = pl.Action.from_dict({**action.to_dict(), "clover": "plain"})
        self.hopping = ReferenceHopping(gauge, plain).matrix()
        self.copies, self.sites = 2 if self.reference.pairs else 1, gauge.lattice.volume
        self.even = even_rows(gauge.lattice, len(self.hopping))
        values = hopping_eigenvalues(self.hopping, self.even)
        self.values = values[values.real > 0.5]
        self.crossings = np.sort(1 / self.values[np.abs(self.values.imag) < REAL].real)[:: self.copies]

    def dirac(self, kappa: float) -> np.ndarray:
        if self.linear:
            return np.eye(len(self.hopping)) - kappa * self.hopping
        return self.reference.dirac_matrix(kappa)

    def truth(self, kappa: float) -> Truth:
        """From the inertia of gamma_5 D: that of its odd sites' blocks, and of their Schur complement."""
        size, even, odd = len(self.hopping), self.even, ~self.even
        width, half = size // self.sites, self.sites // 2
        gamma5 = np.tile(np.repeat(GAMMA5.diagonal().real, width // 4), self.sites)
        form = gamma5[:, None] * self.dirac(kappa)
        blocks = np.einsum("iaib->iab", form[np.ix_(odd, odd)].reshape(half, width, half, width))
        hop = scipy.sparse.csr_matrix(form[np.ix_(even, odd)])
        inverse = scipy.sparse.bsr_matrix((np.linalg.inv(blocks), np.arange(half), np.arange(half + 1)))
        schur = form[np.ix_(even, even)] - hop @ (inverse @ form[np.ix_(odd, even)])
        values = np.append(np.linalg.eigvalsh(schur), np.linalg.eigvalsh(blocks))
        index = (int((values < 0).sum()) - size // 2) // self.copies
        return Truth(-1 if index % 2 else 1, index, float(np.abs(values).min() / np.abs(values).max()))

    def sign(self, kappa: float) -> int:
        """Of det D itself, or of Pf(D C) / Pf(C), where C makes D antisymmetric."""
        matrix, size = self.dirac(kappa), len(self.hopping)
        if self.copies == 2:
            from pfapack.ctypes import pfaffian

            colours = size // (4 * self.sites)
            conjugation = np.kron((KRAMERS @ GAMMA5).real, np.eye(colours))
            matrix = (matrix.reshape(-1, 4 * colours) @ conjugation).reshape(size, size)
            if not np.abs(matrix + matrix.T).max() < 1e-12:
                raise ArithmeticError("D C is not antisymmetric")
            ratio = pfaffian(matrix) / pfaffian(conjugation) ** self.sites
            phase = ratio / abs(ratio)
        else:
            phase = np.linalg.slogdet(matrix)[0]
        if not abs(phase.imag) < 1e-2:
            raise ArithmeticError(f"the dense result has the phase {phase}")
        return 1 if phase.real > 0 else -1
