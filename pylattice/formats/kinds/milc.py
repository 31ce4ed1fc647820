"""MILC's version 5 binary format."""

import struct
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...lattice.grid import Extents, extents
from ..checksums import Checksum, Sums, hexadecimal, rotated_xor
from ..encoding import SAMPLE_BYTES, Encoding, encodings
from ..header import Header, settle_encoding
from ..layout import Layout
from ..source import Source

NAME, TITLE = "milc", "MILC"
HAS_SIGNATURE = True

_MAGIC, _OLD_MAGICS = 20103, (59354, 53546)
_HEADER = "i4i64xi2I"  # magic, X Y Z T, time stamp, site order, sum29, sum31


@dataclass(frozen=True)
class MilcChecksum(Checksum):
    """The XOR over words i, rotated by i mod 29 and by i mod 31."""

    byte_order: str

    def of(self, raw: np.ndarray, sites: np.ndarray) -> Sums:
        words = raw.view(f"{self.byte_order}u4").astype(np.uint64)
        sums = []
        for period in (29, 31):  # the rotations repeat after `period` sites
            bits = (np.arange(period * words.shape[1], dtype=np.uint64) % np.uint64(period)).reshape(
                period, -1
            )
            sums.append(rotated_xor(words, bits[sites % period]))
        return tuple(sums)


def describe(source: Source, lattice: Extents | None) -> Header | None:
    size = struct.calcsize(f"<{_HEADER}")
    raw = source.read(0, size)
    orders = {int.from_bytes(raw[:4], "little"): "<", int.from_bytes(raw[:4], "big"): ">"}
    if any(magic in orders for magic in _OLD_MAGICS):
        raise InputError("MILC files older than version 5 are not supported")
    if (order := orders.get(_MAGIC)) is None:
        return None
    if len(raw) < size:
        raise InputError("the file is truncated inside its MILC header")
    _, *sizes, site_order, sum29, sum31 = struct.unpack(order + _HEADER, raw)
    shape = extents(sizes, "lattice size in the MILC header")
    if site_order != 0:
        raise InputError("MILC files with a site list are not supported; save the field in natural order")
    others = encodings([f"{order}f4", f"{order}f8"])
    sample = source.read(size, SAMPLE_BYTES)
    encoding, warnings = settle_encoding(
        Encoding(f"{order}f4", 3, 3), others, shape, sample, source.size - size
    )
    layout = Layout(shape, encoding, size)
    return Header(NAME, layout, MilcChecksum(order), hexadecimal((sum29, sum31)), warnings=warnings)
