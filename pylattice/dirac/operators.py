"""H and A = H_eo H_oe, in the form that the solver takes (see solver/operator.py).

A vector is flat and complex, ordered [parity, t, z, y, x / 2, spin, colour] over the rank's block.
Those of A have the even parity alone.
"""

from collections.abc import Sequence

import numpy as np

from ..lattice.geometry import Lattice
from .gamma import GAMMA5, KRAMERS
from .hopping import EVEN, ODD, Hopping, Kernels
from .triangles import Triangles


class _Workspace:
    """Two vectors in the kernel's order, each of one or two parities."""

    def __init__(self, hopping: Hopping, parities: int) -> None:
        self._hopping = hopping
        self._fields = [[hopping.field() for _ in range(parities)] for _ in range(2)]
        self._addresses = [[field.ctypes.data for field in fields] for fields in self._fields]

    def load(self, vector: np.ndarray) -> None:
        for parity, part in enumerate(np.split(vector, len(self._fields[0]))):
            self._hopping.load(parity, part, self._fields[0][parity])

    def store(self, slot: int, vector: np.ndarray) -> None:
        for parity, part in enumerate(np.split(vector, len(self._fields[0]))):
            self._hopping.store(parity, self._fields[slot][parity], part)


class FullWorkspace(_Workspace):
    def __init__(self, kernels: Kernels, precision: str) -> None:
        super().__init__(kernels(precision), 2)
        self._terms = kernels.site_term(precision)

    def step(self, target: int, a: float, b: float, add: int) -> None:
        source, out, added = (self._addresses[slot] for slot in (1 - target, target, add))
        for parity in (EVEN, ODD):
            term = self._terms[parity] if self._terms else None
            self._hopping.apply(
                parity, out[parity], source[1 - parity], a, b, added[parity] if b else 0, source[parity], term
            )


class EvenOddWorkspace(_Workspace):
    def __init__(self, hopping: Hopping, inverses: Sequence[Triangles] = ()) -> None:
        super().__init__(hopping, 1)
        self._inverses = inverses
        self._odd = hopping.field()
        self._odd_address = self._odd.ctypes.data

    def step(self, target: int, a: float, b: float, add: int) -> None:
        slots = self._addresses
        out, source, added = slots[target][0], slots[1 - target][0], slots[add][0] if b else 0
        self._hopping.there_and_back(out, source, a, b, added, self._odd_address, self._inverses)

    def hop_to_odd(self, even: np.ndarray) -> np.ndarray:
        """Collective: H_oe on a vector."""
        self.load(even)
        self._hopping.apply(ODD, self._odd_address, self._addresses[0][0])
        odd = np.empty_like(even)
        self._hopping.store(ODD, self._odd, odd)
        return odd


class _LatticeOperator:
    parities: int

    def __init__(
        self,
        lattice: Lattice,
        kernels: Kernels,
        colours: int,
        kramers: bool,
        norm_bound: float,
    ) -> None:
        self.lattice = lattice
        self.comm = lattice.comm
        self.size = self.parities * lattice.volume * 2 * colours
        self.local_size = self.parities * lattice.local_volume * 2 * colours
        self.norm_bound = norm_bound
        self.multiplicity = 2 if kramers else 1
        self.kernels = kernels
        self._colours = colours
        x, y, z, t = lattice.local_shape
        self._half_shape = (t, z, y, x // 2, 4, colours)

    def release(self, precision: str) -> None:
        self.kernels.release(precision)

    def metric(self, vector: np.ndarray) -> np.ndarray:
        """gamma_5 on a vector, in its own precision."""
        numbers = np.ascontiguousarray(vector).view(vector.real.dtype)
        per_spin = self._colours * vector.itemsize // numbers.itemsize
        signs = np.repeat(GAMMA5.diagonal().real.astype(numbers.dtype), per_spin)
        return (numbers.reshape(-1, signs.size) * signs).view(vector.dtype).ravel()

    def partner(self, vector: np.ndarray) -> np.ndarray:
        """The Kramers partner, which exists where links are real."""
        rows, columns = np.nonzero(KRAMERS)
        return (
            vector.reshape(-1, 4, self._colours)[:, columns].conj() * KRAMERS[rows, columns, None]
        ).ravel()


class FullOperator(_LatticeOperator):
    """H on the whole lattice."""

    parities = 2
    power = 1  # the eigenvalues are h ** power

    def workspace(self, precision: str) -> FullWorkspace:
        return FullWorkspace(self.kernels, precision)

    def to_sites(self, vector: np.ndarray) -> np.ndarray:
        """The spinor field [t, z, y, x, spin, colour]."""
        odd = self.lattice.parity() == ODD
        spinor = np.empty((*odd.shape, 4, self._colours), vector.dtype)
        spinor[~odd], spinor[odd] = vector.reshape(2, -1, 4, self._colours)
        return spinor

    def from_sites(self, spinor: np.ndarray) -> np.ndarray:
        odd = self.lattice.parity() == ODD
        return np.concatenate([spinor[~odd].ravel(), spinor[odd].ravel()])


class EvenOddOperator(_LatticeOperator):
    """A = H_eo H_oe on the even sites."""

    parities = 1
    power = 2

    def workspace(self, precision: str) -> EvenOddWorkspace:
        return EvenOddWorkspace(self.kernels(precision))

    def to_sites(self, vector: np.ndarray) -> np.ndarray:
        """The field [t, z, y, x / 2, spin, colour]."""
        return vector.reshape(self._half_shape)

    def from_sites(self, field: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(field).ravel()
