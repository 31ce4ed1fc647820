"""HiRep's format, with SU(2) links as matrices or as quaternions."""

import struct
from dataclasses import dataclass

import numpy as np

from ...lattice.grid import Extents
from ..encoding import COLOURS, SAMPLE_BYTES, Encoding
from ..header import Header, Stated, require_size
from ..layout import Layout
from ..source import Source
from ..unsigned import plausible

NAME, TITLE = "hirep", "HiRep"
HAS_SIGNATURE = False

_HEADER = struct.Struct(">5id")  # N, T X Y Z, P


@dataclass(frozen=True)
class Quaternions(Encoding):
    """Four reals q that stand for the first row (q0 + i q3, -q2 + i q1)."""

    def __str__(self) -> str:
        return "SU(2), quaternions"

    def stored_rows(self, raw: np.ndarray) -> np.ndarray:
        q = raw.reshape(-1).view(self.real).reshape(-1, 4)
        return np.ascontiguousarray(q[:, [0, 3, 2, 1]] * [1, 1, -1, 1]).view(np.complex128).reshape(-1, 1, 2)


def describe(source: Source, lattice: Extents | None) -> Header | None:
    if source.size < _HEADER.size:
        return None
    colours, t, x, y, z, plaquette = _HEADER.unpack(source.read(0, _HEADER.size))
    if colours not in COLOURS:
        return None
    encoding, available = Encoding(">f8", colours, colours), source.size - _HEADER.size
    if colours == 2:  # the header is the same for both
        matrices = available == x * y * z * t * encoding.site_bytes
        if not (matrices or encoding.suits(source.read(_HEADER.size, SAMPLE_BYTES))):
            encoding = Quaternions(">f8", 2, 1)
    if not (shape := plausible(source, (x, y, z, t), _HEADER.size, encoding)):
        return None
    return Header(
        NAME,
        Layout(shape, encoding, _HEADER.size, axes="txyz", directions="txyz"),
        plaquette=Stated(plaquette),
        weights_open_boundary=True,
        warnings=require_size(shape, encoding, available),
    )
