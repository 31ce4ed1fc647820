"""The operator in plain NumPy, written as the formulas read. It is the oracle of all that is compiled.

It shares with that code only the bases in which spinors are given.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..errors import InputError
from ..gauge.field import GaugeField
from ..gauge.representations import adjoint, antisymmetric, symmetric
from ..lattice.halo import shift
from .action import Action
from .gamma import GAMMA


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _function(function: Callable[[np.ndarray], np.ndarray], hermitian: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(hermitian)
    return (vectors * function(values)[..., None, :]) @ _dagger(vectors)


def _represented(u: np.ndarray, name: str) -> np.ndarray:
    if name == "fundamental":
        return u
    colours = u.shape[-1]
    if name == "adjoint":
        basis, right = np.sqrt(2) * adjoint.generators(colours), _dagger(u)
    else:
        basis, right = (
            (symmetric if name == "symmetric" else antisymmetric).basis(colours),
            u.swapaxes(-1, -2),
        )
    return np.stack([np.einsum("aij,...ij->...a", basis.conj(), u @ e @ right) for e in basis], axis=-1)


class ReferenceHopping:
    """H and D on spinors indexed [t, z, y, x, ..., spin, colour]. Collective."""

    def __init__(self, gauge: GaugeField, action: Action) -> None:
        self.lattice = lattice = gauge.lattice
        self.action = action
        self.pairs = action.has_pairs(gauge.colours)  # whether eigenvalues come in Kramers pairs
        self._colours = gauge.colours
        t, last = lattice.coordinate(3), lattice.shape[3] - 1
        self._inside = np.ones(t.shape, bool)
        self._cf = np.ones(t.shape)
        if action.time_boundary in ("open", "sf", "open-sf"):
            end = last - 1 if action.time_boundary == "open" else last
            self._inside = (t >= 1) & (t <= end)
            self._cf[t == 1] = action.cf
            self._cf[t == end] = action.cf_prime if action.time_boundary == "open-sf" else action.cf

        smeared = gauge.links
        for _ in range(action.stout[1] if action.stout else 0):
            smeared = self._stout_step(smeared)
        u1 = np.zeros((1, 1)) if gauge.u1 is None or not action.charge else gauge.u1[..., None, None]
        self.links = self._of_quarks(smeared * np.exp(1j * action.charge * u1))

        size = 4 * self.links.shape[-1]
        self._clover = np.zeros((size, size), complex)  # a matrix per site, on spin and colour
        if action.has_clover:
            time = action.csw if action.csw_time is None else action.csw_time
            self._add_clover(gauge.links if action.clover_links == "thin" else smeared, action.csw, time)
        if weight := action.u1_csw * action.charge:
            self._add_clover(np.exp(1j * u1) * np.eye(gauge.colours), weight, weight)

    def _stout_step(self, links: np.ndarray) -> np.ndarray:
        assert self.action.stout is not None
        directions, result = range(3 if self.action.smear == "space" else 4), links.astype(complex)
        for mu in directions:
            loops = sum(
                self._path(links, [(nu, side), (mu, +1), (nu, -side), (mu, -1)])
                for nu in directions
                if nu != mu
                for side in (+1, -1)
            )
            assert isinstance(loops, np.ndarray)
            q = self.action.stout[0] * (loops - _dagger(loops)) / 2j
            q -= np.einsum("...ii", q)[..., None, None] * np.eye(self._colours) / self._colours
            result[..., mu, :, :] = _function(lambda x: np.exp(1j * x), q) @ links[..., mu, :, :]
        return result

    def _of_quarks(self, links: np.ndarray) -> np.ndarray:
        """In their representation; with C* boundaries, those of a quark and its conjugate."""
        if not self.action.cstar:
            return _represented(links, self.action.representation)
        lattice, one = self.lattice, np.eye(self._colours)
        swap, basis = np.kron([[0, 1], [1, 0]], one), np.kron([[1, 1], [-1j, 1j]], one) / np.sqrt(2)
        both = []
        for mu in range(4):
            crosses = (lattice.coordinate(mu) == lattice.shape[mu] - 1) & (mu < self.action.cstar)
            into_odd = crosses & (lattice.parity() == 0)
            w = np.where(into_odd[..., None, None], links[..., mu, :, :].conj(), links[..., mu, :, :])
            link = np.block([[w, 0 * w], [0 * w, w.conj()]])
            both.append(basis @ np.where(crosses[..., None, None], link @ swap, link) @ _dagger(basis))
        return np.stack(both, axis=4)

    def _factor(self, mu: int) -> np.ndarray:
        """What multiplies the link in the hop."""
        action, extent = self.action, self.lattice.shape[mu]
        crosses = self.lattice.coordinate(mu) == extent - 1
        if mu == 3:
            return np.where(crosses & (action.time_boundary in (None, "antiperiodic")), -1, 1)
        if self.pairs:
            return action.spatial_hop * np.where(crosses, np.round(np.cos(action.theta[mu])), 1)
        return np.full(crosses.shape, action.spatial_hop * np.exp(1j * action.theta[mu] / extent))

    def _add_clover(self, links: np.ndarray, space: float, time: float) -> None:
        if self.action.time_boundary not in ("sf", "open-sf"):
            self._clover = self._clover + self._clover_of(self._of_quarks(links), space, time)
            return
        # On the last slice, the leaves that point forward in time end on t = T, and not on t = 0.
        phi, t = self.action.phi_prime, self.lattice.coordinate(3).ravel()
        angles = np.array([*phi, -sum(phi)]) if any(phi) else np.zeros(self._colours)
        outer = links.copy()
        for k in range(3):
            outer[t == 0, :, :, :, k] = np.diag(np.exp(1j * angles / self.lattice.shape[k]))
        self._clover, at_the_end = (self._clover_of(self._of_quarks(u), space, time) for u in (links, outer))
        self._clover[t == self.lattice.shape[3] - 1] = at_the_end[t == self.lattice.shape[3] - 1]

    def _clover_of(self, links: np.ndarray, space: float, time: float) -> np.ndarray:
        total = np.zeros((*links.shape[:4], *self._clover.shape[-2:]), complex)
        for mu, nu in combinations(range(4), 2):
            turns = [(mu, +1), (nu, +1), (mu, -1), (nu, -1)]
            q = np.sum([self._path(links, turns[first:] + turns[:first]) for first in range(4)], axis=0)
            product = np.einsum("sr,...ab->...sarb", GAMMA[mu] @ GAMMA[nu], (q - _dagger(q)) / 8)
            total += (time if nu == 3 else space) * product.reshape(total.shape)
        return total

    def _path(self, links: np.ndarray, steps: list[tuple[int, int]]) -> np.ndarray:
        """The product of links along these steps from each site."""
        product = np.broadcast_to(np.eye(links.shape[-1]), links[..., 0, :, :].shape)
        for mu, step in reversed(steps):
            link = links[..., mu, :, :]
            if step > 0:
                product = link @ shift(self.lattice, product, mu, +1)
            else:
                product = shift(self.lattice, _dagger(link) @ product, mu, -1)
        return product

    def _act(self, weight: float, site: np.ndarray | None, psi: np.ndarray) -> np.ndarray:
        """weight K + site, restricted to the slices on which quarks live."""
        lattice, extra = self.lattice, (None,) * (psi.ndim - 6)

        def colour(matrices: np.ndarray, spinor: np.ndarray) -> np.ndarray:
            return spinor @ matrices.swapaxes(-1, -2)[(..., *extra, slice(None), slice(None))]

        inside = self._inside[(..., *extra, None, None)]
        psi = psi * inside
        result = np.zeros(psi.shape, complex)
        for mu in range(4):
            link = self.links[..., mu, :, :] * self._factor(mu)[..., None, None]
            result += (np.eye(4) - GAMMA[mu]) @ colour(link, shift(lattice, psi, mu, +1))
            result += (np.eye(4) + GAMMA[mu]) @ shift(lattice, colour(_dagger(link), psi), mu, -1)
        result *= weight
        if site is not None:
            rows = psi.reshape(*psi.shape[:4], -1, site.shape[-1])
            result += (rows @ site.swapaxes(-1, -2)).reshape(psi.shape)
        return result * inside

    def __call__(self, psi: np.ndarray) -> np.ndarray:
        """H, which exists if the action is linear in kappa."""
        if not self.action.linear:
            raise InputError("the exponential clover term has no H; use `apply` or `dirac_matrix`")
        if not self.action.has_site_term:
            return self._act(1, None, psi)
        return self._act(
            1, self._clover - 2 * (self._cf - 1)[..., None, None] * np.eye(4 * psi.shape[-1]), psi
        )

    def apply(self, kappa: float, psi: np.ndarray) -> np.ndarray:
        """D(kappa), for every action."""
        b, one = 1 + 2 * kappa * (self._cf - 1)[..., None, None], np.eye(4 * psi.shape[-1])
        c = (
            b * one - kappa * self._clover
            if self.action.linear
            else b * _function(np.exp, -kappa * self._clover)
        )
        return psi + self._act(-kappa, c - one, psi)

    def matrix(self) -> np.ndarray:
        """H as a dense matrix, for small lattices on one rank."""
        return self._dense(self)

    def dirac_matrix(self, kappa: float) -> np.ndarray:
        """D(kappa) as a dense matrix."""
        return self._dense(lambda psi: self.apply(kappa, psi))

    def _dense(self, operator: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        shape = (*self.lattice.shape[::-1], 4, self.links.shape[-1])
        size = int(np.prod(shape))
        columns = []
        for first in range(0, size, 256):
            units = np.eye(size, min(256, size - first), -first).reshape(*shape, -1)
            columns.append(np.moveaxis(operator(np.moveaxis(units, -1, 4)), 4, -1).reshape(size, -1))
        return np.hstack(columns)
