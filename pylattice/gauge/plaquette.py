"""The plaquette Re tr[U_mu(x) U_nu(x+mu) U_mu†(x+nu) U_nu†(x)] / N."""

import numpy as np

from .compiled import call
from .field import GaugeField
from .window import check_links, windows


def plaquette(gauge: GaugeField) -> float:
    """Collective: the average over all sites and the six planes; 1 for unit links."""
    return float(plaquette_sums(gauge).sum() / (6 * gauge.lattice.volume))


def plaquette_sums(gauge: GaugeField) -> np.ndarray:
    """Collective: an array [T, 2] of sums over each time slice of the whole lattice.

    Column 0 sums the three spatial planes at t, column 1 the three planes between t and t + 1.
    """
    lattice = gauge.lattice
    check_links(lattice, gauge.links)
    local = np.zeros((lattice.shape[3], 2))
    for t, window in enumerate(windows(lattice, gauge.links), start=lattice.origin[3]):
        call("plaquette_sums", window, local[t])
    sums = np.empty_like(local)
    lattice.comm.Allreduce(local, sums)
    return sums / gauge.colours
