"""DDalphaAMG's format. Header and size are openQCD's, so only the plaquette tells the two apart."""

import struct

from ...lattice.grid import Extents
from ..encoding import Encoding
from ..header import Header, Stated, require_size
from ..layout import Layout
from ..source import Source
from ..unsigned import plausible
from .openqcd import has_u1

NAME, TITLE = "ddalphaamg", "DDalphaAMG"
HAS_SIGNATURE = False


def describe(source: Source, lattice: Extents | None) -> Header | None:
    for order in "<>":  # the second is a build option
        header, encoding = struct.Struct(f"{order}4id"), Encoding(f"{order}f8", 3, 3)
        if source.size < header.size:
            return None
        t, z, y, x, plaquette = header.unpack(source.read(0, header.size))
        if (shape := plausible(source, (x, y, z, t), header.size, encoding)) and not has_u1(source, shape):
            warnings = require_size(shape, encoding, source.size - header.size)
            layout = Layout(shape, encoding, header.size, directions="tzyx")
            return Header(NAME, layout, plaquette=Stated(plaquette / 3), warnings=warnings)
    return None
