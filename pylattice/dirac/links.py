"""From a gauge field to the links that the quarks see, in the hop and in the clover term."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from ..errors import agreed
from ..gauge.field import GaugeField
from ..gauge.representation import represent
from ..lattice.geometry import Lattice
from .action import Action
from .boundaries.cstar import doubled
from .boundaries.interface import TimeBoundary


def _of_quarks(lattice: Lattice, links: np.ndarray, action: Action) -> np.ndarray:
    with agreed(lattice.comm):
        links = represent(links, action.representation)
    return doubled(lattice, links, action.cstar) if action.cstar else links


def _phases(gauge: GaugeField, charge: int) -> np.ndarray:
    assert gauge.u1 is not None
    return np.exp(1j * charge * gauge.u1)[..., None, None]


def hop_links(gauge: GaugeField, action: Action, boundary: TimeBoundary) -> tuple[np.ndarray, list[complex]]:
    """Collective: the links of the hop, and the number that multiplies those of each direction."""
    lattice = gauge.lattice
    charged = gauge.links * _phases(gauge, action.charge) if action.charge else gauge.links
    links = _of_quarks(lattice, charged, action)
    if boundary.empty:
        # Without the links that touch such a slice, the hop is zero there and acts as it should elsewhere.
        links = links.copy() if links is gauge.links else links
        t = lattice.coordinate(3).ravel()
        links[np.isin(t, boundary.empty)] = 0
        links[np.isin((t + 1) % lattice.shape[3], boundary.empty), :, :, :, 3] = 0
    factors = [complex(action.spatial_hop)] * 3 + [1]
    for mu, angle in enumerate(action.theta):
        if not action.has_pairs(gauge.colours):
            factors[mu] *= cmath.exp(1j * angle / lattice.shape[mu])
        elif math.cos(angle) < 0 and lattice.origin[mu] + lattice.local_shape[mu] == lattice.shape[mu]:
            # A gauge transformation moves the whole phase to the last link, so that the links stay real.
            np.moveaxis(links, 3 - mu, 0)[-1, :, :, :, mu] *= -1
    return links, factors


def clover_links(gauge: GaugeField, action: Action) -> Iterator[tuple[np.ndarray, float, float]]:
    """Collective: for each part of the clover term its links, and its weights in space and with time."""
    lattice = gauge.lattice
    if action.csw or action.csw_time:
        time = action.csw if action.csw_time is None else action.csw_time
        yield _of_quarks(lattice, gauge.links, action), action.csw, time
    if action.u1_csw:
        weight = action.u1_csw * action.charge
        yield _of_quarks(lattice, _phases(gauge, 1) * np.eye(gauge.colours), action), weight, weight
