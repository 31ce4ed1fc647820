"""Big-endian links in ILDG's order, of which nothing else is stated."""

from ..errors import InputError
from ..lattice.grid import Extents
from .encoding import SAMPLE_BYTES, Encoding, encodings
from .layout import Layout
from .shape import unsized, with_shape
from .source import Source


def bare_encoding(source: Source, offset: int) -> Encoding | None:
    """The precision and number of colours that make the first links unitary."""
    sample = source.read(offset, SAMPLE_BYTES)
    return next((encoding for encoding in encodings([">f8", ">f4"]) if encoding.suits(sample)), None)


def bare_layout(
    source: Source, encoding: Encoding, offset: int, length: int, given: Extents | None
) -> tuple[Layout, tuple[str, ...]]:
    volume, rest = divmod(length, encoding.site_bytes)
    if rest or not volume:
        raise InputError(f"the file is truncated: {length} bytes are no whole number of sites ({encoding})")
    return with_shape(source, Layout(unsized(volume), encoding, offset), given)
