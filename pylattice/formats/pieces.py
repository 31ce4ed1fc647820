"""Boxes of a four-dimensional array that are small enough to stay in the cache."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

Box = tuple[slice, ...]  # four slices with explicit ends, the slowest axis first

PIECE_BYTES = 1 << 19


def pieces(shape: Sequence[int], site_bytes: int) -> Iterator[Box]:
    """Boxes that cover `shape` in order. Each is contiguous, and holds whole lines of the last axis."""
    axis = next((a for a in (0, 1) if math.prod(shape[a + 1 :]) * site_bytes <= PIECE_BYTES), 2)
    step = max(1, PIECE_BYTES // (math.prod(shape[axis + 1 :]) * site_bytes))
    inner = [slice(0, n) for n in shape[axis + 1 :]]
    for outer in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*(slice(i, i + 1) for i in outer), slice(start, min(start + step, shape[axis])), *inner)


def moved(box: Box, origin: Sequence[int]) -> Box:
    return tuple(slice(s.start + o, s.stop + o) for s, o in zip(box, origin, strict=True))


def site_numbers(box: Box, shape: Sequence[int]) -> np.ndarray:
    """Where the sites of a box stand in the flattened array, in 64 bits."""
    numbers: np.ndarray = np.zeros((), np.int64)
    for part, extent in zip(box, shape, strict=True):
        numbers = numbers[..., None] * extent + np.arange(part.start, part.stop, dtype=np.int64)
    return numbers.reshape(-1)


def runs(sites: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each stretch of consecutive site numbers: the first number, and the place in `sites`."""
    edges = [0, *map(int, np.flatnonzero(np.diff(sites) != 1) + 1), len(sites)]
    for start, stop in zip(edges, edges[1:], strict=False):
        yield int(sites[start]), slice(start, stop)
