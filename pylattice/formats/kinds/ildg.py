"""ILDG and plain SciDAC files: LIME records with XML round big-endian links."""

import math
import re

import numpy as np

from ... import __version__
from ...errors import InputError
from ...gauge.field import GaugeField
from ...lattice.grid import Extents, extents
from .. import lime
from ..bare import bare_encoding, bare_layout
from ..checksums import ScidacChecksum, normalised
from ..encoding import COLOURS, SAMPLE_BYTES, Encoding, encodings
from ..header import Header, Stated, boundary_words, group_name, settle_encoding
from ..layout import Layout, write_links
from ..output import Output
from ..source import Source
from ..validation import Survey

NAME, TITLE = "ildg", "ILDG, SciDAC"
HAS_SIGNATURE = True
SUFFIXES = (".ildg", ".lime")
KEEPS = ("group",)

_DATA = ("ildg-binary-data", "scidac-binary-data")
_SPLIT = "this is one volume of a split SciDAC file; join the volumes first"
_NUMBER = r"-?\d+\.\d+(?:[eE][-+]?\d\d?)?"
_XML = '<?xml version="1.0" encoding="UTF-8"?>'


def _element(xml: str, name: str) -> str:
    """The text of an element, or "". Real files hold XML that no parser accepts, so it is searched."""
    match = re.search(rf"<(?:\w{{1,40}}:)?{name}(?:\s[^<>]{{0,200}})?>([^<]{{0,200}})<", xml)
    return match[1].strip() if match else ""


def _data_record(records: list[lime.Record], stray: int) -> lime.Record:
    for name in _DATA:
        found = [record for record in records if record.type == name]
        if len(found) > 1:
            raise InputError(f"the file has {len(found)} {name} records; a gauge file has one")
        if found:
            return found[0]
    cause = f"the header of record {len(records) + 1} is damaged" if stray else "it may be truncated"
    raise InputError(f"the LIME file has no record {' or '.join(_DATA)}; {cause}")


def _shape(ildg: str, scidac: str) -> Extents | None:
    sizes = [_element(ildg, f"l{axis}") for axis in "xyzt"]
    if not all(sizes) and (dims := _element(scidac, "dims").split()):
        sizes = dims
    return extents("x".join(sizes), "lattice size in the XML") if all(sizes) else None


def _field(ildg: str) -> re.Match[str] | None:
    """The family of the group, and its N."""
    return re.fullmatch(r"(su|sp|so|u)(\d\d?)(?:gauge|phase)", _element(ildg, "field").lower())


def _labelled(ildg: str, scidac: str) -> Encoding | None:
    """The encoding that the XML names, if it names one that we know."""
    precision = _element(ildg, "precision") or _element(scidac, "precision")
    real = {"32": ">f4", "F": ">f4", "64": ">f8", "D": ">f8"}.get(precision)
    field = _field(ildg)
    stated = field[2] if field else _element(scidac, "colors") or "3"
    if real is None or not stated.isdecimal() or (colours := int(stated)) not in COLOURS:
        return None
    rows = _element(ildg, "rows")
    if field and field[1] == "sp" and colours > 2 and rows == str(colours // 2):
        raise InputError(f"Sp({colours}) links with half their rows are not supported; store all rows")
    return Encoding(real, colours, colours - (rows == str(colours - 1)))


def _layout(
    source: Source, data: lime.Record, texts: dict[str, str], lattice: Extents | None
) -> tuple[Layout, tuple[str, ...]]:
    ildg, file, record = (
        texts.get(name, "")
        for name in ("ildg-format", "scidac-private-file-xml", "scidac-private-record-xml")
    )
    shape = _shape(ildg, file)
    if shape is None:
        encoding = bare_encoding(source, data.offset)
        if encoding is None:
            raise InputError(f"the record {data.type} does not start with unitary links")
        return bare_layout(source, encoding, data.offset, data.length, lattice)
    sample, others = source.read(data.offset, SAMPLE_BYTES), encodings([">f8", ">f4"], reduced=True)
    try:
        encoding, warnings = settle_encoding(_labelled(ildg, record), others, shape, sample, data.length)
    except InputError:
        if _element(file, "volfmt") in ("1", "2", "3"):
            raise InputError(_SPLIT) from None
        if (name := _element(ildg, "field")) and not re.fullmatch(r"s[up]\d+gauge", name.lower()):
            field = _field(ildg)
            group = f", of the group {group_name(field[1], int(field[2]))}" if field else ""
            raise InputError(
                f"the file holds the field {name!a}{group}; only complex matrices in SU(N) are read"
            ) from None
        if not ildg and _element(record, "datacount") not in ("", "4"):
            raise InputError(f"the file holds {_element(record, 'datatype')!a}, not a gauge field") from None
        raise
    return Layout(shape, encoding, data.offset), warnings


def _lists_all_sites(source: Source, sites: lime.Record, texts: dict[str, str]) -> bool:
    """Whether a list of sites is that of a whole lattice in its usual order, as from a single node."""
    shape = _shape(texts.get("ildg-format", ""), texts.get("scidac-private-file-xml", ""))
    if shape is None or sites.length not in (4 * (volume := math.prod(shape)), 8 * volume):
        return False
    start = np.arange(min(volume, 1 << 14), dtype=f">u{sites.length // volume}").tobytes()
    return source.read(sites.offset, len(start)) == start


def _other_plaquettes(texts: dict[str, str]) -> tuple[Stated, ...]:
    """Those of Grid's record and of USQCD's. Writers that have not measured it leave a zero."""
    found = [_element(texts.get("grid-format", ""), "plaquette")]
    for name in ("scidac-file-xml", "scidac-record-xml"):
        if re.search("usqcdInfo|FieldMetaData", xml := texts.get(name, "")):
            found += [_element(xml, "plaq"), _element(xml, "plaquette")]
    numbers = (text for text in dict.fromkeys(found) if re.fullmatch(_NUMBER, text) and float(text))
    return tuple(Stated.from_text(text, "plaquette") for text in numbers)


def _boundaries(grid: str) -> tuple[str, ...]:
    listed = re.search(r"<boundary>(.{0,2000}?)</boundary>", grid, re.DOTALL)
    words = re.findall(r"<elem>([^<]*)</elem>", listed[1]) if listed else []
    return boundary_words(words if len(words) == 4 else [""] * 4)


def describe(source: Source, lattice: Extents | None) -> Header | None:
    if source.read(0, 4) != lime.MAGIC:
        return None
    records, stray = lime.records(source)
    data = _data_record(records, stray)
    place = records.index(data)
    end = next((i for i in range(place + 1, len(records)) if records[i].type in _DATA), len(records))
    before, after = records[:place], records[place + 1 : end]
    if any(record.type in _DATA for record in before):  # a checksum there is another field's
        before = [record for record in before if record.type != "scidac-checksum"]
    nearest = {record.type: record for record in [*reversed(after), *before]}
    known = ("ildg", "scidac", "xlf", "grid")
    texts = {name: record.text(source) for name, record in nearest.items() if name.startswith(known)}
    if (sites := nearest.get("scidac-sitelist")) and not _lists_all_sites(source, sites, texts):
        raise InputError(f"it has a scidac-sitelist record, so {_SPLIT}")

    layout, warnings = _layout(source, data, texts, lattice)
    sums = ""
    if (xml := texts.get("scidac-checksum")) is not None:
        sums = normalised(_element(xml, "suma"), _element(xml, "sumb"))
    elif stray >= lime.HEADER_BYTES:  # what hit the checksum's record may have hit the links before it
        sums = "nothing legible (a damaged LIME record follows the links)"
    else:
        warnings += ("the file has no checksum record",)
    if stray:
        warnings += (f"{stray} bytes after the last LIME record are ignored",)
    stated = re.search(rf"plaquette\s*=\s*({_NUMBER})", texts.get("xlf-info", ""))
    field = _field(texts.get("ildg-format", ""))
    return Header(
        "scidac" if data.type == "scidac-binary-data" and "ildg-format" not in texts else NAME,
        layout,
        checksum=ScidacChecksum() if sums else None,
        sums=sums,
        plaquette=Stated.from_text(stated[1], "plaquette") if stated else None,
        plaquette_binds=False,
        warnings=warnings,
        other_plaquettes=_other_plaquettes(texts),
        group=group_name(field[1], layout.encoding.colours) if field else None,
        boundaries=_boundaries(texts.get("grid-format", "")),
    )


def _document(root: str, attributes: str = "", **elements: object) -> str:
    body = "".join(f"<{name}>{value}</{name}>" for name, value in elements.items())
    return f"{_XML}<{root}{attributes}>{body}</{root}>"


def write(gauge: GaugeField, output: Output, precision: int, found: Survey) -> None:
    """The records that QIO writes, so that both SciDAC and ILDG readers find theirs."""
    lattice, n = gauge.lattice, gauge.colours
    encoding = Encoding(f">f{precision // 8}", n, n)
    letter = {32: "F", 64: "D"}[precision]
    length = lattice.volume * encoding.site_bytes
    dims = "".join(f"{extent} " for extent in lattice.shape)
    file = _document("scidacFile", version="1.1", spacetime=4, dims=dims, volfmt=0)
    record = _document(
        "scidacRecord",
        version="1.1",
        date="unknown",  # equal fields give equal files
        recordtype=0,
        datatype=f"QDP_{letter}{n if n < 4 else 'N'}_ColorMatrix",
        precision=letter,
        colors=n,
        spins=1,
        typesize=encoding.link_bytes,
        datacount=4,
    )
    ildg = _document(
        "ildgFormat",
        ' xmlns="http://www.lqcd.org/ildg" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
        ' xsi:schemaLocation="http://www.lqcd.org/ildg/filefmt.xsd"',
        version="1.0",
        field=re.sub(r"\W", "", gauge.group.lower()) + "gauge",
        precision=precision,
        **{f"l{axis}": extent for axis, extent in zip("xyzt", lattice.shape, strict=True)},
    )
    info = _document("info", creator=f"pylattice {__version__}")
    head = (
        lime.text_record("scidac-private-file-xml", file, lime.MESSAGE_BEGIN)
        + lime.text_record("scidac-file-xml", info, lime.MESSAGE_END)
        + lime.text_record("scidac-private-record-xml", record, lime.MESSAGE_BEGIN)
        + lime.text_record("scidac-record-xml", info)
        + lime.text_record("ildg-format", ildg)
        + lime.record_header("ildg-binary-data", length)
    )
    output.put(0, head)
    a, b = write_links(gauge, output, len(head), encoding, ScidacChecksum())
    sums = _document("scidacChecksum", version="1.0", suma=f"{a:x}", sumb=f"{b:x}")
    output.put(len(head) + length, lime.text_record("scidac-checksum", sums, lime.MESSAGE_END))
