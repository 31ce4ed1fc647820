"""Whether links are unitary, and how large their norm can be if they are not quite."""

import numpy as np

from ..errors import InputError
from .compiled import call
from .field import GaugeField

# Per colour, on the Frobenius norm of U U† - 1. It is ten times what the readers let pass; the
# operator's norm bound grows with the defect, so signs stay right up to here.
TOLERANCE = 1e-3


def squared_norm_bound(gauge: GaugeField) -> float:
    """Collective: at least |U|² of every link. Links that are neither unitary nor zero are refused."""
    worst = np.zeros(1)
    links = np.ascontiguousarray(gauge.links, complex)
    call("unitarity_defect", links, 4 * gauge.lattice.local_volume, gauge.colours, worst)
    defect = float(max(gauge.lattice.comm.allgather(worst[0])))
    if not np.isfinite(defect):
        raise InputError("the links are not unitary: some are NaN, infinite or far too large")
    if defect > TOLERANCE * gauge.colours:
        raise InputError(f"the links are not unitary: U U^+ - 1 has a norm of up to {defect:.2g}")
    return 1 + defect
