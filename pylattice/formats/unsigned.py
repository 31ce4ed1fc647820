"""Telling a binary format that has no magic number."""

import math
from collections.abc import Sequence

from ..lattice.grid import Extents
from .encoding import SAMPLE_BYTES, Encoding
from .source import Source


def plausible(source: Source, sizes: Sequence[int], offset: int, encoding: Encoding) -> Extents | None:
    """The sizes (X, Y, Z, T), if they account for the file's length or unitary links follow the header.

    Either suffices, so that a file with damage to the other is refused for what is wrong with it.
    """
    x, y, z, t = sizes
    if min(sizes) < 1:
        return None
    fits = offset + math.prod(sizes) * encoding.site_bytes == source.size
    return (x, y, z, t) if fits or encoding.suits(source.read(offset, SAMPLE_BYTES)) else None
