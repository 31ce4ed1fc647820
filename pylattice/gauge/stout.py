"""Stout smearing (C. Morningstar and M. Peardon, Phys. Rev. D 69 (2004) 054501)."""

import math

import numpy as np

from ..errors import InputError
from .compiled import call
from .field import GaugeField
from .window import check_links, windows

DIRECTIONS = {"all": 4, "space": 3}


def stout_smear(gauge: GaugeField, rho: float, steps: int, smear: str = "all") -> GaugeField:
    """Collective: a new field after `steps` steps U -> exp(X) U.

    X is the traceless anti-Hermitian part of rho C U†, and C the sum of the link's six staples.
    With `smear="space"` the time links stay, and the others have their four spatial staples.
    The zero links of open boundaries stay zero, and staples that hold one drop out.
    """
    if not (math.isfinite(rho) and rho >= 0):
        raise InputError(f"the stout parameter rho must be finite and not negative, not {rho}")
    if not (math.isfinite(steps) and steps >= 0 and steps == int(steps)):
        raise InputError(f"the number of stout steps must be a whole number from 0, not {steps}")
    if smear not in DIRECTIONS:
        raise InputError(f"stout smears {' or '.join(DIRECTIONS)}, not {smear!r}")
    check_links(gauge.lattice, gauge.links)
    links = np.array(gauge.links, np.complex128, order="C")
    for _ in range(int(steps)):
        for t, window in enumerate(windows(gauge.lattice, links, copies=True)):
            call("smear_slice", window, float(rho), DIRECTIONS[smear], links[t])
    return GaugeField(gauge.lattice, links)
