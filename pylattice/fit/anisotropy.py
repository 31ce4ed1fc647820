"""Whether time and space differ in the field as they do in the action. This is never more than suspicious."""

import math
from collections.abc import Iterator

import numpy as np

from ..gauge.field import GaugeField
from ..gauge.plaquette import plaquette_sums
from .action import Action
from .finding import Finding, suspicion
from .seams import Seam

ERRORS = 5.0
MARGIN = 0.05  # of 1 - plaquette; a temperature alone parts the two plaquettes by less than 0.01 of it


def _smoother_in_time(gauge: GaugeField) -> tuple[float, float] | None:
    """Collective: the spatial and temporal link traces, if the gauge is smooth and they differ plainly.

    They are far less noisy than plaquettes, but depend on the gauge. Axial gauges, which have unit
    links, and Coulomb's, which is smoother in space, do not pass.
    """
    lattice = gauge.lattice
    traces = np.trace(gauge.links, axis1=-2, axis2=-1).real.reshape(-1, 4) / gauge.colours
    means = lattice.comm.bcast(lattice.comm.reduce(traces.sum(axis=0) / lattice.volume))
    space, time = float(means[:3].mean()), float(means[3])
    axial = lattice.comm.allreduce(int((traces > 1 - 1e-6).any()))
    smooth = space > ERRORS / (gauge.colours * math.sqrt(3 * lattice.volume))
    return (space, time) if smooth and not axial and 1 - time < (1 - space) / 3 else None


def findings(gauge: GaugeField, action: Action, seams: list[Seam]) -> Iterator[Finding]:
    lattice = gauge.lattice
    variance = seams[0].bulk_variance
    inside = slice(None) if action.time_boundary in ("periodic", "antiperiodic") else slice(2, -2)
    times = len(range(lattice.shape[3])[inside])
    if action.cstar or not times or not variance > 1e-12:  # the sums below would cross a C* boundary
        return
    count = 3 * times * lattice.volume // lattice.shape[3]
    sums = gauge.stated.plaquette_sums
    if sums is None or len(sums) != lattice.shape[3]:
        sums = plaquette_sums(gauge)
    space, time = lattice.comm.bcast(sums[inside].sum(axis=0) / count)
    noise, margin = ERRORS * math.sqrt(2 * variance / count), MARGIN * (1 - (space + time) / 2)
    values = f"{space:.4g} and {time:.4g}"
    if action.spatial_hop != 1 or action.csw_time is not None:
        marked = abs(math.log(action.spatial_hop)) > 0.2
        if marked and gauge.stated.file and abs(space - time) + noise < margin:
            yield suspicion(
                f"the action is anisotropic, but the spatial and temporal plaquettes agree ({values})"
            )
        return
    advice = "the action is isotropic; --spatial-hop and --csw-time state an anisotropy"
    if abs(space - time) > max(noise, margin):
        yield suspicion(f"the spatial and temporal plaquettes differ ({values}), but {advice}")
    elif noise > margin and time > space and (traces := _smoother_in_time(gauge)):
        yield suspicion(
            f"the spatial and temporal plaquettes differ ({values}), if within their noise, and so do the "
            f"link traces ({traces[0]:.3f} and {traces[1]:.3f}), but {advice}"
        )
