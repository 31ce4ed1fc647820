"""The NERSC archive format: lines KEY = value, then the links in ILDG's order."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ... import __version__
from ...errors import InputError
from ...gauge.field import GaugeField
from ...gauge.plaquette import plaquette
from ...lattice.grid import Extents, extents
from ..checksums import Checksum, Sums, hexadecimal, normalised
from ..encoding import COLOURS, SAMPLE_BYTES, Encoding, encodings
from ..header import Header, Stated, boundary_words, group_name, settle_encoding
from ..layout import Layout, write_links
from ..output import Output
from ..source import Source
from ..validation import Survey

NAME, TITLE = "nersc", "NERSC"
HAS_SIGNATURE = True
SUFFIXES = (".nersc",)
KEEPS = ("boundaries",)

_LONGEST_HEADER = 1 << 20


@dataclass(frozen=True)
class WordSum(Checksum):
    """The sum of the stored 32-bit words."""

    byte_order: str

    def of(self, raw: np.ndarray, sites: np.ndarray) -> Sums:
        return (int(raw.view(f"{self.byte_order}u4").sum(dtype=np.uint32)),)

    def combine(self, shares: Iterable[Sums]) -> Sums:
        return (sum(share[0] for share in shares) % 2**32,)


def _entries(text: bytes) -> dict[str, str]:
    """The keys that have a value. Of repeated ones the first counts."""
    entries: dict[str, str] = {}
    for line in text.splitlines():
        key, _, value = line.decode(errors="replace").partition("=")
        if value := value.strip().strip("\"'"):
            entries.setdefault(key.strip().upper(), value)
    return entries


def _labelled(entries: dict[str, str], sample: bytes) -> Encoding | None:
    """The encoding that the header names, if it names one that we know."""
    datatype = entries.get("DATATYPE", "").upper()
    number = entries.get("FLOATING_POINT", "IEEE32").upper()
    if datatype in ("RANLUX48", "MT19937", "SITMO"):
        raise InputError(f"the file holds the state of a random number generator ({datatype}), not links")
    if number == "TIDSP32":
        raise InputError("the floating-point type TIDSP32 is not supported; convert the file to IEEE")
    group = re.fullmatch(r"4D_SU(\d\d?)_GAUGE(_\d+X\d+)?", datatype)
    real = re.fullmatch(r"IEEE(32|64)(BIG|LITTLE)?", number)
    if not group or not real or (colours := int(group[1])) not in COLOURS:
        return None
    orders = {"BIG": ">", "LITTLE": "<", None: "><"}[real[2]]  # codes disagree on the bare spellings
    options = [Encoding(f"{o}f{int(real[1]) // 8}", colours, colours - (not group[2])) for o in orders]
    return next((option for option in options if option.suits(sample)), options[0])


def _data_start(source: Source, end: re.Match[bytes], entries: dict[str, str]) -> int:
    """Just after END_HEADER's line, unless unitary links start elsewhere in the white space there.

    Editors change line ends and add blank lines, and the first bytes of the data may look like either.
    """
    line = re.match(rb"[ \t]*(\r*\n|\r)", end[1])
    usual = end.start(1) + (line.end() if line else 0)
    for offset in (usual, *range(end.start(1), end.end(1) + 1)):
        sample = source.read(offset, SAMPLE_BYTES)
        if (encoding := _labelled(entries, sample)) and encoding.suits(sample):
            return offset
    return usual


def describe(source: Source, lattice: Extents | None) -> Header | None:
    if not re.match(rb"(\xef\xbb\xbf)?\s*BEGIN_HEADER", source.read(0, 256)):
        return None
    text = source.read(0, _LONGEST_HEADER)
    end = re.search(rb"END_HEADER(\s{0,64})", text)
    if end is None:
        raise InputError("the NERSC header is truncated or damaged: it has no line END_HEADER")
    entries = _entries(text[: end.start()])
    offset = _data_start(source, end, entries)
    sample = source.read(offset, SAMPLE_BYTES)
    labelled = _labelled(entries, sample)
    keys = [f"DIMENSION_{i}" for i in (1, 2, 3, 4)]
    if missing := [key for key in keys if key not in entries]:
        raise InputError(f"the NERSC header lacks {', '.join(missing)}")
    shape = extents("x".join(entries[key][:20] for key in keys), "header's DIMENSION_1 to DIMENSION_4")
    others = encodings([">f8", ">f4", "<f8", "<f4"], reduced=True)
    encoding, warnings = settle_encoding(labelled, others, shape, sample, source.size - offset)
    warnings += tuple(f"the header has no {key}" for key in ("CHECKSUM", "PLAQUETTE") if key not in entries)
    if encoding.colours % 2 == 0 and entries.get("BOUNDARY_4", "").upper().startswith("ANTI"):
        warnings += (
            "the header calls the time boundary antiperiodic; for even N the links cannot show whether "
            "they carry that sign, and they are taken not to",
        )
    family = re.match(r"4D_(SP|SO)\d", entries.get("DATATYPE", "").upper())
    stated = {
        key: Stated.from_text(entries[key], key) for key in ("PLAQUETTE", "LINK_TRACE") if key in entries
    }
    return Header(
        NAME,
        Layout(shape, encoding, offset),
        checksum=WordSum(encoding.real[0]) if "CHECKSUM" in entries else None,
        sums=normalised(entries.get("CHECKSUM", "")),
        plaquette=stated.get("PLAQUETTE"),
        link_trace=stated.get("LINK_TRACE"),
        warnings=warnings,
        group=group_name(family[1], encoding.colours) if family else None,
        boundaries=boundary_words(entries.get(f"BOUNDARY_{mu}", "") for mu in (1, 2, 3, 4)),
    )


def write(gauge: GaugeField, output: Output, precision: int, found: Survey) -> None:
    lattice, n = gauge.lattice, gauge.colours
    entries = {
        "HDR_VERSION": "1.0",
        "DATATYPE": f"4D_SU{n}_GAUGE_{n}x{n}",
        "STORAGE_FORMAT": "1.0",
        **{f"DIMENSION_{mu + 1}": str(extent) for mu, extent in enumerate(lattice.shape)},
        "LINK_TRACE": f"{found.link_trace:.15f}",
        "PLAQUETTE": f"{plaquette(gauge):.15f}",
        **{f"BOUNDARY_{mu}": word.upper() for mu, word in enumerate(gauge.stated.boundaries, start=1)},
        **({"BOUNDARY_4": "OPEN"} if found.open_boundary else {}),
        "CHECKSUM": hexadecimal((0,)),  # holds the place until the data are summed
        "ENSEMBLE_ID": "unknown",
        "SEQUENCE_NUMBER": "0",
        "CREATOR": f"pylattice {__version__}",
        "FLOATING_POINT": f"IEEE{precision}BIG",
    }

    def header() -> bytes:
        lines = "".join(f"{key} = {value}\n" for key, value in entries.items())
        return f"BEGIN_HEADER\n{lines}END_HEADER\n".encode()

    sums = write_links(gauge, output, len(header()), Encoding(f">f{precision // 8}", n, n), WordSum(">"))
    entries["CHECKSUM"] = hexadecimal(sums)
    output.put(0, header())
