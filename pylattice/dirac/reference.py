"""The hopping term in plain NumPy, written as the formula reads. It is the compiled kernel's oracle."""

import numpy as np

from ..gauge.field import GaugeField
from ..gauge.representation import represent
from ..lattice.halo import shift
from .action import Action
from .gamma import GAMMA


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


class ReferenceHopping:
    """H on spinors indexed [t, z, y, x, ..., spin, colour]. Collective."""

    def __init__(self, gauge: GaugeField, action: Action) -> None:
        if action.stout is not None:
            from ..gauge.stout import stout_smear

            gauge = stout_smear(gauge, *action.stout)
        self.lattice = gauge.lattice
        self.action = action
        self.links = represent(gauge.links, action.representation)

    def __call__(self, psi: np.ndarray) -> np.ndarray:
        lattice, action = self.lattice, self.action
        extra = (None,) * (psi.ndim - 6)

        def colour(matrices: np.ndarray, spinor: np.ndarray) -> np.ndarray:
            return spinor @ matrices.swapaxes(-1, -2)[(..., *extra, slice(None), slice(None))]

        t, last = lattice.coordinate(3)[(..., *extra, None, None)], lattice.shape[3] - 1
        is_open = action.time_boundary == "open"
        inside = (t > 0) & (t < last) if is_open else True
        psi = psi * inside
        result = np.zeros(psi.shape, complex)
        for mu in range(4):
            link = self.links[..., mu, :, :]
            antiperiodic = mu == 3 and action.time_boundary in (None, "antiperiodic")
            phase = np.where(t == last, -1, 1) if antiperiodic else 1
            result += (np.eye(4) - GAMMA[mu]) @ (phase * colour(link, shift(lattice, psi, mu, +1)))
            result += (np.eye(4) + GAMMA[mu]) @ shift(lattice, phase * colour(_dagger(link), psi), mu, -1)
            for nu in range(mu + 1, 4 if action.csw else 0):
                leaves = self._leaves(mu, nu)
                result += action.csw / 8 * GAMMA[mu] @ GAMMA[nu] @ colour(leaves - _dagger(leaves), psi)
        if is_open:
            result -= 2 * (action.cf - 1) * ((t == 1) * 1 + (t == last - 1)) * psi
        return result * inside

    def _leaves(self, mu: int, nu: int) -> np.ndarray:
        """Q_mu_nu: the four plaquettes that start and end at each site."""
        turns = [(mu, +1), (nu, +1), (mu, -1), (nu, -1)]
        return sum(self._path(turns[first:] + turns[:first]) for first in range(4))  # type: ignore[return-value]

    def _path(self, steps: list[tuple[int, int]]) -> np.ndarray:
        """The product of links along these steps from each site."""
        product = np.broadcast_to(np.eye(self.links.shape[-1]), self.links[..., 0, :, :].shape)
        for mu, step in reversed(steps):
            link = self.links[..., mu, :, :]
            if step > 0:
                product = link @ shift(self.lattice, product, mu, +1)
            else:
                product = shift(self.lattice, _dagger(link) @ product, mu, -1)
        return product

    def matrix(self) -> np.ndarray:
        """H as a dense matrix, for small lattices on one rank."""
        shape = (*self.lattice.shape[::-1], 4, self.links.shape[-1])
        size = int(np.prod(shape))
        columns = []
        for first in range(0, size, 256):
            units = np.eye(size, min(256, size - first), -first).reshape(*shape, -1)
            columns.append(np.moveaxis(self(np.moveaxis(units, -1, 4)), 4, -1).reshape(size, -1))
        return np.hstack(columns)
