"""Our own HDF5 layout, which docs/formats.md specifies.

One rank handles the metadata with serial h5py. The dataset is contiguous, so its bytes are read and
written directly, and neither parallel HDF5 nor file locks are needed.
"""

import re
from typing import Any

import numpy as np

from ... import __version__
from ...errors import InputError
from ...gauge.field import GaugeField
from ...gauge.plaquette import plaquette
from ...lattice.grid import Extents, extents
from ..checksums import ScidacChecksum, Sums, hexadecimal
from ..encoding import COLOURS, Encoding
from ..hdf5_frame import frame
from ..header import Header, Stated, boundary_words, group_name, require_size
from ..layout import Layout, write_links
from ..output import Output
from ..source import Source
from ..validation import Survey

NAME, TITLE = "hdf5", "pylattice's HDF5"
HAS_SIGNATURE = True
SUFFIXES = (".h5", ".hdf5")
KEEPS = ("group", "boundaries")

MARK, VERSION = "pylattice-gauge", 1


def describe(source: Source, lattice: Extents | None) -> Header | None:
    if source.read(0, 8) != b"\x89HDF\r\n\x1a\n":
        return None
    import h5py

    try:
        with open(source.path, "rb") as stream, h5py.File(stream, "r") as file:  # a stream takes no lock
            if np.asarray(file.attrs.get("format", "")).astype(str).ravel().tolist() != [MARK]:
                raise InputError(f"this HDF5 file is damaged or no gauge file: its format is not {MARK!r}")
            if (version := np.asarray(file.attrs["version"]).item()) != VERSION:
                raise InputError(f"the HDF5 layout has version {version}; this pylattice reads {VERSION}")
            links = file["links"] if isinstance(file.get("links", getlink=True), h5py.HardLink) else None
            if not isinstance(links, h5py.Dataset):
                raise InputError("the HDF5 file has no dataset 'links'")
            return _header(dict(file.attrs), _layout(links, source.size))
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the HDF5 file is damaged or truncated: {' '.join(str(error).split())}") from None


def _layout(links: Any, file_size: int) -> Layout:
    colours = links.shape[-1] if links.shape else 0
    if links.shape[4:] != (4, colours, colours) or colours not in COLOURS:
        raise InputError(f"the dataset 'links' has the shape {links.shape}, not (T, Z, Y, X, 4, N, N)")
    if links.dtype.str[1:] not in ("c8", "c16"):
        raise InputError(f"the dataset 'links' has the type {links.dtype}, not complex64 or complex128")
    if links.chunks:
        raise InputError("the dataset 'links' is chunked or compressed; undo that: h5repack -f NONE -l CONTI")
    offset, stored = links.id.get_offset(), links.id.get_storage_size()
    if offset is None or not stored:
        raise InputError("the dataset 'links' has no contiguous data in this file")
    shape = extents(links.shape[3::-1])
    encoding = Encoding(f"{links.dtype.str[0]}f{links.dtype.itemsize // 2}", colours, colours)
    require_size(shape, encoding, min(stored, max(0, file_size - offset)))
    return Layout(shape, encoding, offset)


def _header(attributes: dict[str, Any], layout: Layout) -> Header:
    if "lattice" in attributes and tuple(attributes["lattice"]) != layout.shape:
        raise InputError("the attribute 'lattice' (X, Y, Z, T) contradicts the shape of 'links' (T, Z, Y, X)")
    group, boundaries = (
        " ".join(np.asarray(attributes.get(name, "")).astype(str).ravel()) for name in ("group", "boundaries")
    )
    if len(boundaries.split()) not in (0, 4) or not re.fullmatch(r"([A-Za-z]{1,2}\(\d\d?\))?", group):
        raise InputError("the attribute 'boundaries' must have four words, and 'group' be such as Sp(4)")
    return Header(
        NAME,
        layout,
        checksum=ScidacChecksum() if "checksum" in attributes else None,
        sums=hexadecimal(tuple(int(n) for n in attributes.get("checksum", ()))),
        plaquette=Stated(float(attributes["plaquette"])) if "plaquette" in attributes else None,
        warnings=() if "checksum" in attributes else ("the file has no checksum",),
        group=group_name(group.partition("(")[0], layout.encoding.colours) if group else None,
        boundaries=boundary_words(boundaries.split() or [""] * 4),
    )


def write(gauge: GaugeField, output: Output, precision: int, found: Survey) -> None:
    lattice, n = gauge.lattice, gauge.colours
    encoding, value = Encoding(f"<f{precision // 8}", n, n), plaquette(gauge)

    def framed(sums: Sums) -> tuple[bytes, bytes]:
        def add_attributes(file: Any) -> None:
            file.attrs["format"] = np.bytes_(MARK)
            file.attrs["version"] = np.int64(VERSION)
            file.attrs["creator"] = np.bytes_(f"pylattice {__version__}")
            file.attrs["lattice"] = np.array(lattice.shape, np.int64)
            file.attrs["plaquette"] = value
            if gauge.stated.group:
                file.attrs["group"] = np.bytes_(gauge.stated.group)
            if set(gauge.stated.boundaries) != {"periodic"}:
                file.attrs["boundaries"] = np.bytes_(" ".join(gauge.stated.boundaries))
            file.attrs["checksum"] = np.array(sums, np.uint32)

        if lattice.comm.rank > 0:
            return b"", b""
        # From the 1.8 file format on, metadata carry checksums; strings of variable length do not.
        shape = (*lattice.shape[::-1], 4, n, n)
        return frame(add_attributes, "links", shape, f"<c{precision // 4}", libver=("v108", "v108"))

    offset = len(framed((0, 0))[0])
    head, tail = framed(write_links(gauge, output, offset, encoding, ScidacChecksum()))
    output.put(0, head)
    output.put(offset + lattice.volume * encoding.site_bytes, tail)
