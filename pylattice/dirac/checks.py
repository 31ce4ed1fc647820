"""Whether an action can be built on a gauge field at all."""

import math

import numpy as np

from ..errors import InputError, agreed
from ..gauge.field import GaugeField
from ..gauge.window import check_links
from .action import Action


def check_arrays(gauge: GaugeField, action: Action) -> None:
    """Collective."""
    with agreed(gauge.lattice.comm):
        check_links(gauge.lattice, gauge.links)
        if action.charge and gauge.u1 is None:
            raise InputError(f"--charge {action.charge} needs a U(1) field, and this gauge field has none")
        if action.charge and gauge.u1 is not None:
            if gauge.u1.shape != gauge.links.shape[:5] or np.iscomplexobj(gauge.u1):
                raise InputError(f"the U(1) field must be real phases of the shape {gauge.links.shape[:5]}")
            if not np.isfinite(gauge.u1).all():
                raise InputError("the U(1) field is not finite (NaN or infinity)")


def resolved(gauge: GaugeField, action: Action) -> Action:
    """Collective: the action with its time boundary, once that is known to suit the field."""
    open_links = gauge.has_open_boundary()
    action = action.resolved(open_links)
    boundary = action.time_boundary
    if open_links and boundary != "open":
        raise InputError(f"the last time links are zero, so the boundary is open, not {boundary}")
    if boundary in ("periodic", "antiperiodic"):
        if action.cf != 1:
            raise InputError(
                f"cf is the coefficient of open and SF boundaries, but the boundary is {boundary}"
            )
    elif gauge.lattice.shape[3] < 4:
        raise InputError(f"{boundary} boundaries need at least 4 time slices, as quarks vanish at both ends")
    # A rounded pi would turn the Pfaffian's sign into that of a determinant, which is +1.
    nearly = all(abs(math.sin(angle)) < 1e-2 for angle in action.theta) and max(map(abs, action.theta)) > 1
    if nearly and action.is_real(gauge.colours) and not action.has_pairs(gauge.colours):
        raise InputError(
            "--theta is close to multiples of pi, at which this real representation has a Pfaffian; "
            "give pi as 3.14159265, or an angle further from it"
        )
    return action
