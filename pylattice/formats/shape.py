"""The lattice extents that the links themselves reveal.

A plaquette needs the site one step away, which is a fixed number of sites further on in the file.
With a wrong stride the loop is not closed, and its trace averages to zero by gauge symmetry. So an
extent is known when just one stride gives a mean that stands out of the noise. In a fixed gauge
several do, and in a random field none; then nothing is concluded.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..gauge.measures import loop_traces
from ..lattice.grid import Extents, label
from .layout import Layout
from .source import Source

WINDOW = 512  # sites in a sample
LARGEST_EXTENT = 512
SIGNAL, NOISE = 6.0, 4.0  # in standard deviations of the mean


class _Sample:
    """The links of the first sites of a file."""

    def __init__(self, source: Source, layout: Layout) -> None:
        self.source, self.layout, self.volume = source, layout, math.prod(layout.shape)
        self.sites = np.arange(min(WINDOW, self.volume), dtype=np.int64)
        with np.errstate(all="ignore"):
            links = layout.encoding.decode(layout.fetch(source, self.sites))
        self.links = links.reshape(-1, 4, *links.shape[1:])

    def significance(self, axis: str, stride: int) -> float:
        """Of the mean plaquette in the plane of the fastest axis and `axis`, if `axis` has this stride."""
        layout, here, colours = self.layout, self.links, self.layout.encoding.colours
        sites = self.sites[: self.volume - stride]
        mu, nu = layout.directions.index(layout.axes[-1]), layout.directions.index(axis)
        s = sites[(sites % 2 == 0) & (sites // stride % 2 == 0)]  # no step from an even coordinate wraps
        stored = layout.fetch(self.source, sites + stride).reshape(len(sites), 4, -1)[s, mu]
        with np.errstate(all="ignore"):
            traces = loop_traces(here[s, mu], here[s + 1, nu], here[s, nu], layout.encoding.decode(stored))
            variance = 1.0 if colours == 2 else 0.5  # of Re tr U under the Haar measure
            return colours * float(traces.sum()) / math.sqrt(variance * len(s))


def evident_shape(source: Source, layout: Layout) -> Extents | None:
    """The one shape of the layout's volume in which the links close into plaquettes, if there is one."""
    volume, stride = math.prod(layout.shape), 1
    sample, found = _Sample(source, layout), {}
    for place in (3, 2, 1):
        options = [n for n in range(2, LARGEST_EXTENT + 1, 2) if volume % (stride * n * 2**place) == 0]
        scores = {n: sample.significance(layout.axes[place - 1], stride * n) for n in options}
        loud = [n for n in options if not abs(scores[n]) < NOISE]
        if len(loud) != 1 or not SIGNAL < scores[loud[0]] < 2 * WINDOW * layout.encoding.colours:
            return None
        found[layout.axes[place]] = loud[0]
        stride *= loud[0]
    found[layout.axes[0]] = volume // stride
    return found["x"], found["y"], found["z"], found["t"]


@dataclass(frozen=True)
class _DirectionMajor(Layout):
    """The numbers of another layout, taken as all links of one direction, then all of the next."""

    stored: Layout | None = None

    def fetch(self, source: Source, sites: np.ndarray) -> np.ndarray:
        assert self.stored is not None
        links = []
        for mu in range(4):
            rooms, places = np.divmod(mu * math.prod(self.shape) + sites, 4)
            needed, which = np.unique(rooms, return_inverse=True)
            links.append(self.stored.fetch(source, needed).reshape(len(needed), 4, -1)[which, places])
        return np.concatenate(links, axis=1)


def _refuse_direction_major(source: Source, layout: Layout, given: Extents | None) -> None:
    other = _DirectionMajor(layout.shape, layout.encoding, stored=layout)
    if given is None:
        closes = evident_shape(source, other) is not None
    elif any(n % 2 for n in given):
        return  # the process grid refuses these by name
    else:
        usual, reordered = (_Sample(source, way).significance("y", given[0]) for way in (layout, other))
        closes = abs(usual) < NOISE and reordered > SIGNAL
    if closes:
        raise InputError(
            "the links close into plaquettes only in the direction-major order [mu, t, z, y, x], but the "
            "order [t, z, y, x, mu] is needed; transpose them, or use gauge_from_array"
        )


def unsized(volume: int) -> Extents:
    """Stands in for the shape of a file of which only the number of sites is known."""
    return volume, 1, 1, 1


def with_shape(source: Source, layout: Layout, given: Extents | None) -> tuple[Layout, tuple[str, ...]]:
    """The layout of a file that carries no size, with the user's shape or else the evident one."""
    volume = math.prod(layout.shape)
    sites = f"{volume} sites of SU({layout.encoding.colours})"
    if given is not None:
        if math.prod(given) != volume:
            raise InputError(
                f"the lattice {label(given)} has {math.prod(given)} sites, but the file holds {sites}: "
                "the size is wrong or the file is truncated"
            )
        _refuse_direction_major(source, layout, given)
        return replace(layout, shape=given), ()
    shape = evident_shape(source, layout)
    if shape is None:
        _refuse_direction_major(source, layout, None)
        raise InputError(f"the file carries no lattice size for its {sites}; give --lattice XxYxZxT")
    guess = (
        f"the file carries no lattice size; guessed {label(shape)}, the only shape in which its links "
        "close into plaquettes (--lattice states it)"
    )
    return replace(layout, shape=shape), (guess,)
