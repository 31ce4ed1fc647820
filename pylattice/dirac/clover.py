"""The part of D that stays on a site: the clover term S and the boundary's counterterm.

It has two Hermitian blocks per site, one per chirality, whose rows count 2 spins of n colours. They are
packed in a real array [t, z, y, x, chirality, 2n, 2n]: an entry on or above the diagonal holds its real
part, and its mirror image below holds its imaginary part.
"""

import numpy as np

from ..gauge.compiled import call
from ..gauge.field import GaugeField
from ..gauge.representation import represent
from ..gauge.window import windows
from .action import Action
from .boundaries.interface import TimeBoundary
from .gamma import GAMMA
from .links import clover_links
from .site_terms import SITE_TERMS


def diagonal(blocks: np.ndarray) -> np.ndarray:
    """A view that can be written to."""
    return np.einsum("...ii->...i", blocks)


def largest_norm(blocks: np.ndarray) -> float:
    """The largest Frobenius norm among this rank's blocks, which bounds their 2-norms."""
    squares = (
        2 * np.einsum("...ij,...ij", part, part) - np.einsum("...ii,...ii", part, part) for part in blocks
    )
    return float(np.sqrt(max(square.max() for square in squares)))


def _spins(space: float, time: float) -> np.ndarray:
    """[mu, nu, chirality, 2, 2]: the blocks of gamma_mu gamma_nu, times the weight of the plane mu < nu."""
    sigma = np.einsum("mij,njk,n->mnik", GAMMA, GAMMA, [space, space, space, time])
    return np.ascontiguousarray(np.stack([sigma[..., :2, :2], sigma[..., 2:, 2:]], axis=2))


class SiteTerm:
    """Every method is collective, and builds its blocks anew: that costs less than keeping them."""

    def __init__(self, gauge: GaugeField, action: Action, boundary: TimeBoundary, growth: float) -> None:
        """`growth` bounds the norm of a product of four of the quarks' links."""
        self._gauge, self._action, self._boundary = gauge, action, boundary
        self._times = gauge.lattice.coordinate(3).ravel().tolist()
        time = action.csw if action.csw_time is None else action.csw_time
        # Each plane adds at most its weight, as it has eight products of links, divided by 8.
        self._bound = growth * (3 * (abs(action.csw) + abs(time)) + 6 * abs(action.u1_csw * action.charge))

    def _clover(self) -> np.ndarray:
        lattice, action, boundary = self._gauge.lattice, self._action, self._boundary
        size = 2 * action.fermion_colours(self._gauge.colours)
        blocks = np.empty((*lattice.local_shape[::-1], 2, size, size))
        blocks.fill(0)  # np.zeros would not ask for huge pages
        outer = boundary.outer_links
        outer = None if outer is None else represent(outer, action.representation)
        for links, space, time in clover_links(self._gauge, action):
            spins, around = _spins(space, time), windows(lattice, links, links.dtype.type, outer)
            for t, window, part in zip(self._times, around, blocks, strict=True):
                if t not in boundary.empty:
                    call("add_clover_slice", window, np.iscomplexobj(links), spins, part)
        return blocks

    def of_hopping(self) -> np.ndarray:
        """H - K, if the action is linear in kappa."""
        blocks = self._clover()
        for t, part in zip(self._times, blocks, strict=True):
            if t in self._boundary.cf:
                diagonal(part)[...] -= 2 * (self._boundary.cf[t] - 1)
        return blocks

    def at(self, kappa: float) -> np.ndarray:
        """C(kappa)."""
        blocks, form = self._clover(), SITE_TERMS[self._action.clover]
        for t, part in zip(self._times, blocks, strict=True):
            form.transform(part, kappa, 1 + 2 * kappa * (self._boundary.cf.get(t, 1) - 1), self._bound)
        return blocks

    def norm_bound(self) -> float:
        """Of `of_hopping`. Not collective."""
        return self._bound + 2 * sum(abs(cf - 1) for cf in self._boundary.cf.values())
