"""The lattice extents that the links themselves reveal.

A plaquette needs the site one step away, which is a fixed number of sites further on in the file.
With a wrong stride the loop is not closed, and its trace averages to zero by gauge symmetry. So an
extent is known when just one stride gives a mean that stands out of the noise. In a fixed gauge
several do, and in a random field none; then nothing is concluded.
"""

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..lattice.grid import Extents, label
from .layout import Layout
from .source import Source

WINDOW = 512  # sites in a sample
LARGEST_EXTENT = 512
SIGNAL, NOISE = 6.0, 4.0  # in standard deviations of the mean


def _significance(source: Source, layout: Layout, axis: str, stride: int) -> float:
    """Of the mean plaquette in the plane of the fastest axis and `axis`, if `axis` has this stride."""
    colours = layout.encoding.colours
    sites = np.arange(min(WINDOW, math.prod(layout.shape) - stride), dtype=np.int64)
    here, there = (
        layout.encoding.decode(layout.fetch(source, sites + step)).reshape(-1, 4, colours, colours)
        for step in (0, stride)
    )
    mu, nu = layout.directions.index(layout.axes[-1]), layout.directions.index(axis)
    s = sites[(sites % 2 == 0) & (sites // stride % 2 == 0)]  # no step from an even coordinate wraps round
    traces = ((here[s, mu] @ here[s + 1, nu]) * (here[s, nu] @ there[s, mu]).conj()).real.sum(axis=(1, 2))
    variance = 1.0 if colours == 2 else 0.5  # of Re tr U under the Haar measure
    return float(traces.sum()) / math.sqrt(variance * len(s))


def evident_shape(source: Source, layout: Layout) -> Extents | None:
    """The one shape of the layout's volume in which the links close into plaquettes, if there is one."""
    volume, stride = math.prod(layout.shape), 1
    found = {}
    for place in (3, 2, 1):
        options = [n for n in range(2, LARGEST_EXTENT + 1, 2) if volume % (stride * n * 2**place) == 0]
        with np.errstate(all="ignore"):
            scores = {n: _significance(source, layout, layout.axes[place - 1], stride * n) for n in options}
        loud = [n for n in options if not abs(scores[n]) < NOISE]
        if len(loud) != 1 or not SIGNAL < scores[loud[0]] < 2 * WINDOW * layout.encoding.colours:
            return None
        found[layout.axes[place]] = loud[0]
        stride *= loud[0]
    found[layout.axes[0]] = volume // stride
    return found["x"], found["y"], found["z"], found["t"]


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
        return replace(layout, shape=given), ()
    shape = evident_shape(source, layout)
    if shape is None:
        raise InputError(f"the file carries no lattice size for its {sites}; give --lattice XxYxZxT")
    guess = (
        f"the file carries no lattice size; guessed {label(shape)}, the only shape in which its links "
        "close into plaquettes (--lattice states it)"
    )
    return replace(layout, shape=shape), (guess,)
