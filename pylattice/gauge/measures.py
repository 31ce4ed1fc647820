"""What a reader asks of single links and loops, for arrays [..., row, column]. Nothing here communicates."""

import math
from dataclasses import dataclass

import numpy as np

from .compiled import call

LARGEST_COMPILED = 3  # the N up to which the library has cofactors


@dataclass(frozen=True, eq=False)
class LinkMeasures:
    """One entry for each link. NaN stays NaN."""

    defects: np.ndarray  # the largest element of |U U^+ - 1|
    traces: np.ndarray  # Re tr U
    determinants: np.ndarray


def _listed(links: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(links, complex).reshape(-1, *links.shape[-2:])


def measure_links(links: np.ndarray) -> LinkMeasures:
    u = _listed(links)
    squares, traces, real, imaginary = found = np.empty((4, len(u)))
    call("measure_links", u, len(u), u.shape[-1], *found)
    determinants = real + 1j * imaginary if u.shape[-1] <= LARGEST_COMPILED else np.linalg.det(u)
    return LinkMeasures(np.sqrt(squares), traces, determinants)


def last_row_gap(links: np.ndarray) -> float:
    """How far an element of a last row can be from what the other rows give in SU(N), N = 2 or 3."""
    u, square = _listed(links), np.zeros(1)
    assert 2 <= u.shape[-1] <= LARGEST_COMPILED
    call("last_row_gap", u, len(u), u.shape[-1], square)
    return math.sqrt(square[0])


def loop_traces(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Re tr[a b (c d)^+] / N."""
    assert a.shape == b.shape == c.shape == d.shape
    traces = np.empty(math.prod(a.shape[:-2]))
    call("loop_traces", *map(_listed, (a, b, c, d)), len(traces), a.shape[-1], traces)
    return traces / a.shape[-1]
