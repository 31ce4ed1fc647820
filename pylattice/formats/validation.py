"""Whether links are those of an SU(N) gauge field."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..gauge.field import GaugeField
from ..gauge.measures import LinkMeasures, measure_links
from ..gauge.window import check_links
from .pieces import moved, pieces, site_numbers

TOLERANCE = 1e-4  # on U U^+ - 1 and det U - 1; rounding to 32 bits leaves up to about 1e-6
SIGN_NOTE = (
    "the time links at t = {} carry the antiperiodic boundary sign (det U = -1); it is taken out, "
    "so that the time boundary is applied once"
)

_FLAWS = {
    "infinite": "are not finite (NaN or infinity)",
    "skew": f"are not unitary to {TOLERANCE:g}",
    "phase": "have a determinant that is not 1, so they are not in SU(N)",
    "zero": "are zero and so not unitary, in another pattern than an open time boundary",
    "negative": "have determinant -1, in another pattern than a boundary sign on one slice of time links",
}


@dataclass(frozen=True)
class Survey:
    unitarity: float  # the largest element of |U U^+ - 1|, zero links aside
    runner_up: float  # the same without the worst link
    link_trace: float  # mean Re tr U / N
    open_boundary: bool
    signed_slice: int | None  # the time at which all time links have determinant -1


def _classify(links: np.ndarray, measures: LinkMeasures) -> dict[str, np.ndarray]:
    """For each flaw, which links have it."""
    det, colours = measures.determinants, links.shape[-1]
    unitary = measures.defects <= TOLERANCE
    special = (det.real - 1) ** 2 + det.imag**2 <= (colours * TOLERANCE) ** 2
    if (unitary & special).all():
        return {}
    u = links.reshape(len(det), -1)
    finite, zero = np.isfinite(u).all(axis=1), ~u.any(axis=1)
    negative = unitary & (abs(det + 1) <= colours * TOLERANCE)
    return {
        "infinite": ~finite,
        "skew": finite & ~zero & ~unitary,
        "phase": unitary & ~special & ~negative,
        "zero": zero,
        "negative": negative,
    }


@dataclass(frozen=True)
class _Tally:
    """Some links, each known by its number 4 site + mu."""

    count: int = 0
    first: int = 2**63
    last: int = -1
    spatial: bool = False

    def __add__(self, other: "_Tally") -> "_Tally":
        first, last = min(self.first, other.first), max(self.last, other.last)
        return _Tally(self.count + other.count, first, last, self.spatial or other.spatial)

    def whole_time_slice(self, slice_volume: int) -> int | None:
        """The time t, if these are just the links U_t(t)."""
        t = self.first // (4 * slice_volume)
        whole = self.count == slice_volume and not self.spatial and t == self.last // (4 * slice_volume)
        return t if whole else None


def _two_largest(one: list[float], other: list[float]) -> list[float]:
    return sorted(one + other)[-2:]


def survey(gauge: GaugeField) -> Survey:
    """Collective: refuse links outside SU(N), but for an open boundary or a stored boundary sign."""
    lattice, comm = gauge.lattice, gauge.lattice.comm
    check_links(lattice, gauge.links)
    tallies = dict.fromkeys(_FLAWS, _Tally())
    largest, trace = [0.0, 0.0], 0.0
    with np.errstate(all="ignore"):
        for box in pieces(lattice.local_shape[::-1], gauge.links[0, 0, 0, 0].nbytes):
            measures = measure_links(gauge.links[box])
            flaws = _classify(gauge.links[box], measures)
            defect = np.where(flaws.get("zero", False), 0, measures.defects)
            largest = _two_largest(largest, list(map(float, np.partition(defect, -2)[-2:])))
            trace += float(measures.traces.sum())
            for flaw, mask in flaws.items():
                if len(places := np.flatnonzero(mask)):
                    sites = site_numbers(moved(box, lattice.origin[::-1]), lattice.shape[::-1])
                    links = 4 * sites[places // 4] + places % 4
                    tallies[flaw] += _Tally(len(links), int(links[0]), int(links[-1]), any(links % 4 != 3))
    tallies = {flaw: comm.allreduce(tally) for flaw, tally in tallies.items()}
    (runner_up, worst), trace = comm.allreduce(largest, op=_two_largest), comm.allreduce(trace)

    slice_volume = lattice.volume // lattice.shape[3]
    is_open = tallies["zero"].whole_time_slice(slice_volume) == lattice.shape[3] - 1
    # For even N, -U has the determinant of U, so det U = -1 is no boundary sign.
    signed = tallies["negative"].whole_time_slice(slice_volume) if gauge.colours % 2 else None
    harmless = {"zero": is_open, "negative": signed is not None}
    for flaw, tally in tallies.items():
        if tally.count and not harmless.get(flaw):
            site = tuple(int(n) for n in np.unravel_index(tally.first // 4, lattice.shape, order="F"))
            size = f" (off by up to {worst:.2g})" if flaw == "skew" else ""
            raise InputError(
                f"{tally.count} of {4 * lattice.volume} links {_FLAWS[flaw]}{size}; the first is "
                f"U_{'xyzt'[tally.first % 4]} at (x, y, z, t) = {site}"
            )
    return Survey(worst, runner_up, trace / (4 * lattice.volume * gauge.colours), is_open, signed)


def remove_boundary_sign(gauge: GaugeField, time: int) -> None:
    """Negate the time links of one slice, in place."""
    local = time - gauge.lattice.origin[3]
    if 0 <= local < gauge.lattice.local_shape[3]:
        links = gauge.links[local, :, :, :, 3]
        np.negative(links, out=links)
