"""Bridge++'s binary format: the payload of an ILDG file, and nothing else."""

from ...lattice.grid import Extents
from ..bare import bare_encoding, bare_layout
from ..header import Header
from ..source import Source

NAME, TITLE = "bridge-binary", "Bridge++ binary"
HAS_SIGNATURE = False


def describe(source: Source, lattice: Extents | None) -> Header | None:
    if (encoding := bare_encoding(source, 0)) is None or not encoding.suits(
        source.read(0, encoding.link_bytes)
    ):
        return None  # the very first link must be unitary, or it may be another format's header
    layout, warnings = bare_layout(source, encoding, 0, source.size, lattice)
    return Header(NAME, layout, warnings=warnings)
