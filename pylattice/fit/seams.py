"""The plaquettes that cross the edge of the lattice, closed in each way in which codes join it.

Where a loop is closed in the wrong way, gauge symmetry makes its mean trace vanish.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..gauge.field import GaugeField
from ..gauge.measures import loop_traces
from ..lattice.halo import face, from_neighbour, shift

SAMPLE_SITES = 2048  # of a face, about; a smooth field then tells the ways apart by 40 standard deviations
WAYS = ("bulk", "periodic", "cstar", "conjugate")


@dataclass(frozen=True, eq=False)
class Seam:
    """Sums over a sample of plaquettes Re tr / N, each taken in all WAYS.

    bulk        its neighbour inside the lattice
    periodic    as the links stand
    conjugate   with the link beyond the edge conjugated, as for Grid's G-parity fields
    cstar       the same, once openQ*D's conjugation of the links that cross into an odd site is undone
    """

    count: int
    sums: np.ndarray  # [way]
    products: np.ndarray  # [way, way]

    def mean(self, way: str) -> float:
        return float(self.sums[WAYS.index(way)] / self.count)

    def lead(self, better: str, worse: str) -> float:
        """sum d / sqrt(sum d^2) of the differences d.

        If their signs are random, it exceeds s with a chance below exp(-s^2 / 2), however few they are
        (Hoeffding). It is at most the root of their number, so a tiny lattice proves nothing.
        """
        i, j = WAYS.index(better), WAYS.index(worse)
        squares = self.products[i, i] + self.products[j, j] - 2 * self.products[i, j]
        return float((self.sums[i] - self.sums[j]) / math.sqrt(max(squares, 0) + 1e-10 * self.count))

    @property
    def bulk_variance(self) -> float:
        return float(self.products[0, 0] / self.count) - self.mean("bulk") ** 2


def seam(gauge: GaugeField, mu: int) -> Seam:
    """Collective: the seam across direction mu. The sample is the same on any process grid."""
    lattice, links = gauge.lattice, gauge.links
    across = [nu for nu in range(4) if nu != mu]
    depth = max(2, SAMPLE_SITES // (lattice.shape[across[0]] * lattice.shape[across[1]]))
    # Only the sampled layers and the next one are moved about. `shift` needs at least one on every rank.
    layers = (*face(across[2], 0)[:-1], slice(max(1, depth + 1 - lattice.origin[across[2]])))
    links = links[layers]
    last = (*face(mu, -1)[:-1], slice(-1, None))  # these keep the axis, for `shift`
    inner = (*face(mu, -1)[:-1], slice(-2, -1))
    place = [lattice.coordinate(nu)[layers][last] for nu in range(4)]
    sampled = (place[mu] == lattice.shape[mu] - 1) & (place[across[2]] < depth)
    even = (place[0] + place[1] + place[2] + place[3]) % 2 == 0
    crossing, behind = (np.ascontiguousarray(links[part][..., mu, :, :]) for part in (last, inner))
    values = []
    for nu in across:
        # Where two edges meet, the other one's boundary would enter.
        chosen = np.broadcast_to(sampled & (place[nu] < lattice.shape[nu] - 1), crossing.shape[:4])
        far = from_neighbour(lattice, links[face(mu, 0)][..., nu, :, :], mu, +1)
        far = np.expand_dims(far, 3 - mu)[chosen]
        up, behind_up = (shift(lattice, w, nu, +1)[chosen] for w in (crossing, behind))
        u, v, stored = crossing[chosen], links[last][..., nu, :, :][chosen], even[chosen][:, None, None]
        ways = (
            loop_traces(behind[chosen], v, links[inner][..., nu, :, :][chosen], behind_up),
            loop_traces(u, far, v, up),
            loop_traces(np.where(stored, u.conj(), u), far.conj(), v, np.where(stored, up, up.conj())),
            loop_traces(u, far.conj(), v, up),
        )
        values.append(np.array(ways))
    sample = np.concatenate([np.ones((1, sum(v.shape[1] for v in values))), np.concatenate(values, axis=1)])
    # One rank adds up, so that all compare the same bits with the thresholds.
    moments = lattice.comm.bcast(lattice.comm.reduce(sample @ sample.T))
    return Seam(round(moments[0, 0]), moments[0, 1:], moments[1:, 1:])
