"""What is forgiven, and what is refused by name."""

import gzip
import os
import re
import struct

import numpy as np
import pytest
from formats import foreign

from pylattice.errors import InputError
from pylattice.formats.reading import read_file

SHAPE = (2, 4, 2, 6)
U = foreign.field(SHAPE)
SU2 = foreign.field(SHAPE, 2)
TEXT = foreign.bridge_text(U, "{:.16e}\n")
XLF = foreign.record("xlf-info", "plaquette = 0.123456\n")


def changed(index, factor, links=U):
    links = links.copy()
    links[index] *= factor
    return links


def unit(shape):
    return np.broadcast_to(np.eye(3, dtype=complex), (*shape[::-1], 4, 3, 3))


# name: (content, what the only warning says)
HARMLESS = {
    "CRLF": (foreign.nersc(U, newline="\r\n"), None),
    "CR": (foreign.nersc(U, newline="\r"), None),
    "blank lines": (foreign.nersc(U).replace(b"END_HEADER\n", b"\nEND_HEADER \n\n \n"), None),
    "no line end": (foreign.nersc(U).replace(b"END_HEADER\n", b"END_HEADER"), None),
    "byte-order mark": (b"\xef\xbb\xbf" + foreign.nersc(U), None),
    "odd keys": (foreign.nersc(U, EMPTY="", LABEL="Jülich b=6", dimension_1=2), None),
    "few digits": (foreign.nersc(U, PLAQUETTE=f"{foreign.plaquette(U):.3f}"), None),
    "IEEE64 big": (foreign.nersc(U, FLOATING_POINT="IEEE64"), None),
    "IEEE64 little": (foreign.nersc(U, "<f8", FLOATING_POINT="IEEE64"), None),
    "IEEE32 little": (foreign.nersc(U, "<f4", FLOATING_POINT="IEEE32"), None),
    "no FLOATING_POINT": (foreign.nersc(U, ">f4", FLOATING_POINT=None), None),
    "no DATATYPE": (foreign.nersc(U, reduced=True, DATATYPE=None), None),
    "no CHECKSUM": (foreign.nersc(U, CHECKSUM=None), "no CHECKSUM"),
    "wrong byte order": (foreign.nersc(U, FLOATING_POINT="IEEE64LITTLE"), "data are .*big-endian"),
    "wrong rows": (foreign.nersc(U, DATATYPE="4D_SU3_GAUGE"), "data are .*3 x 3"),
    "wrong trace": (foreign.nersc(U, LINK_TRACE=0.5), "link trace"),
    "final newline": (foreign.nersc(U) + b"\n", "1 bytes after"),
    "no checksum record": (foreign.ildg(U, checksum=False), "no checksum"),
    "unclosed quote": (foreign.ildg(U, edit=lambda xml: "\n" + xml.replace('ildg">', "ildg>") + "\0"), None),
    "prefixed tags": (foreign.ildg(U, edit=lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1i:", xml)), None),
    "unknown records": (foreign.record("a", "b") + foreign.ildg(U) + foreign.record("c", b""), None),
    "wrong precision": (foreign.ildg(U, precision=32), "data are .*64-bit"),
    "wrong xlf-info": (XLF + foreign.ildg(U), "plaquette 0.123456"),
    "padding": (foreign.ildg(U) + bytes(512), "512 bytes after"),
    "text CRLF": (TEXT.replace(b"\n", b"\r\n"), None),
    "text UTF-16": (TEXT.decode().encode("utf-16"), None),
    "text mark and comment": (b"\xef\xbb\xbf# links\n\n" + TEXT.rstrip(), None),
    "text Fortran": (TEXT.replace(b"e", b"D"), None),
    "text decimal comma": (TEXT.replace(b".", b","), None),
    "text on one line": (TEXT.replace(b"\n", b" "), None),
    "HDF5 plain": (foreign.hdf5(U.astype(">c8"), False, {"format": "pylattice-gauge"}), "no checksum"),
}

REFUSED = {
    "empty": (b"", "empty"),
    "prose": (b"Dear all, the field is in the other directory.\n", "unknown format"),
    "zeros": (bytes(5000), "unknown format"),
    "gzip": (gzip.compress(foreign.nersc(U)), "compressed"),
    "LFS": (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    "odd extent": (foreign.nersc(foreign.field((2, 2, 2, 3))), "odd extent"),
    "no extent": (foreign.nersc(U, DIMENSION_2=None), "lacks DIMENSION_2"),
    "negative extent": (foreign.nersc(U, DIMENSION_2=-4), "positive whole numbers"),
    "too long": (foreign.nersc(U) * 2, "too long"),
    "plaquette": (foreign.nersc(U, PLAQUETTE=foreign.plaquette(U) + 1e-4), "states the plaquette"),
    "plaquette NaN": (foreign.nersc(U, PLAQUETTE="nan"), "PLAQUETTE is not a finite"),
    "binary plaquette NaN": (foreign.hirep(U)[:20] + b"\xff" * 8 + foreign.hirep(U)[28:], "plaquette nan"),
    "xlf-info, no checksum": (XLF + foreign.ildg(U, checksum=False), "states the plaquette"),
    "checksum text": (foreign.nersc(U, CHECKSUM="none"), "checksum mismatch"),
    "checksum record": (foreign.ildg(U, checksum=False) + b"?" * 240, "checksum.*damaged LIME record"),
    "generator": (foreign.nersc(U, DATATYPE="SITMO"), "random number generator"),
    "TIDSP32": (foreign.nersc(U, FLOATING_POINT="TIDSP32"), "TIDSP32"),
    "NaN": (foreign.ildg(changed((1, 0, 3, 1, 2), np.nan)), r"1 of 384 .*not finite.*U_z .*\(1, 3, 0, 1\)"),
    "scaled": (foreign.ildg(changed((1, 0, 3, 1, 2), 1.001)), "not unitary"),
    "overflow": (foreign.ildg(changed((1, 0, 3, 1, 2), 1e200)), "not unitary"),
    "U(3)": (foreign.ildg(U * np.exp(0.1j)), "determinant that is not 1"),
    "one sign": (foreign.ildg(changed((5, 0, 0, 0, 3), -1)), "determinant -1"),
    "sign on x links": (foreign.ildg(changed(np.s_[5, :, :, :, 0], -1)), "determinant -1"),
    "two signs": (foreign.ildg(changed(np.s_[4:, :, :, :, 3], -1)), "determinant -1"),
    "SU(2) times i": (foreign.ildg(changed(np.s_[5, :, :, :, 3], 1j, SU2)), "determinant -1"),
    "one zero": (foreign.ildg(changed((5, 0, 0, 0, 3), 0)), "are zero"),
    "zeros inside": (foreign.ildg(changed(np.s_[2, :, :, :, 3], 0)), "are zero"),
    "two fields": (foreign.ildg(U) * 2, "2 ildg-binary-data records"),
    "no data": (foreign.record("ildg-format", "<a/>"), "no record ildg-binary-data"),
    "Sp(4)": (foreign.ildg(U, field="sp4gauge", rows=2), r"Sp\(4\)"),
    "split": (foreign.scidac(U).replace(b"t>0<", b"t>2<").replace(b"2 6 <", b"4 6 <"), "split SciDAC"),
    "site list": (foreign.milc(U)[:84] + b"\1" + foreign.milc(U)[85:], "site list"),
    "old MILC": (struct.pack("<i", 59354) + foreign.milc(U)[4:], "older than version 5"),
    "word in text": (TEXT + b"end\n", "line 6913 is not a number: 'end'"),
    "other HDF5": (foreign.hdf5(U, attributes={"format": "results"}), "no gauge file"),
    "newer HDF5": (foreign.hdf5(U, attributes={"version": 2}), "version 2"),
    "chunked HDF5": (foreign.hdf5(U, compression="gzip"), "h5repack"),
    "real HDF5": (foreign.hdf5(U.real), "not complex64"),
    "HDF5 shape": (foreign.hdf5(U[..., :3, :, :]), "has the shape"),
    "HDF5 lattice": (foreign.hdf5(U, attributes={"lattice": SHAPE[::-1]}), "contradicts"),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_flaws(name, read, caplog):
    content, warning = HARMLESS[name]
    file = read(content, lattice=SHAPE)
    assert abs(file.gauge.links - U).max() < foreign.ACCURACY[file.precision]
    assert [bool(re.search(warning or "$^", text)) for text in file.warnings] == [True] * bool(warning)
    assert len(caplog.records) == len(file.warnings)


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name, read):
    content, cause = REFUSED[name]
    with pytest.raises(InputError, match=f"conf: .*{cause}"):
        read(content)


@pytest.mark.parametrize("colours", [2, 4])
def test_every_group_labelled_su3(colours, read):
    links = foreign.field(SHAPE, colours)
    trace = np.trace(links, axis1=-2, axis2=-1).real.mean() / 3
    for content in (
        foreign.nersc(links, DATATYPE="4D_SU3_GAUGE_3x3", LINK_TRACE=trace),
        foreign.ildg(links, field="su3gauge"),
    ):
        file = read(content)
        assert np.array_equal(file.gauge.links, links)
        assert len(file.warnings) == 1 and f"the data are SU({colours})" in file.warnings[0]


@pytest.mark.parametrize("newline", ["\n", "\r"])
def test_data_that_start_with_a_line_feed(newline, read):
    links = U.copy()
    links.view(np.uint8).reshape(-1)[0] = ord("\n")  # the last bits of the first number
    assert np.array_equal(read(foreign.nersc(links, "<f8", newline=newline)).gauge.links, links)


def test_a_sign_that_cannot_be_seen_is_pointed_out(read):
    assert "even N" in read(foreign.nersc(SU2, BOUNDARY_4="ANTIPERIODIC")).warnings[0]
    assert not read(foreign.nersc(U, BOUNDARY_4="ANTIPERIODIC")).warnings


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("missing", "No such file"), ("pipe", "a pipe"), ("", "a directory")):
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_file(tmp_path / name)


@pytest.mark.parametrize("time", [0, 5])
@pytest.mark.parametrize("writer", [foreign.nersc, foreign.ildg, foreign.openqcd])
def test_stored_boundary_sign_is_taken_out(writer, time, read):
    clean, signed = read(writer(U)), read(writer(changed(np.s_[time, :, :, :, 3], -1)))
    assert np.array_equal(signed.gauge.links, U) and signed.fingerprint == clean.fingerprint
    assert signed.stored_boundary_sign and not clean.stored_boundary_sign
    assert len(signed.warnings) == 1 and f"t = {time} carry" in signed.warnings[0]


@pytest.mark.parametrize("name", ["nersc-little-two-rows", "openqcd", "hirep", "hirep-quaternions"])
def test_open_boundary_keeps_its_zero_links(name, read):
    writer, colours, *_ = foreign.WRITERS[name]
    links = changed(np.s_[-1, :, :, :, 3], 0, foreign.field(SHAPE, colours))
    file = read(writer(links))
    assert file.open_boundary and file.gauge.has_open_boundary() and file.unitarity < 1e-13
    assert abs(file.gauge.links - links).max() < 1e-13
    assert file.plaquette == pytest.approx(foreign.plaquette(links), abs=1e-13)


@pytest.mark.parametrize("shape", [(4, 4, 4, 4), (8, 2, 4, 4), (2, 4, 4, 8), (6, 4, 2, 10), (2, 12, 6, 2)])
def test_evident_size_is_guessed_aloud(shape, read):
    file = read(foreign.payload(foreign.field(shape)))
    assert file.gauge.lattice.shape == shape and "guessed" in file.warnings[0]


def test_no_guess_where_the_links_do_not_tell(read):
    shape = (4, 4, 4, 8)
    for links in (unit(shape), foreign.field(shape, roughness=5.0)):
        with pytest.raises(InputError, match="no lattice size.*--lattice"):
            read(foreign.bare_ildg(links))
        assert np.array_equal(read(foreign.bare_ildg(links), lattice="4x4x4x8").gauge.links, links)
    for odd in ((4, 4, 4, 5), (4, 4, 4, 1), (3, 4, 4, 8)):
        with pytest.raises(InputError, match="--lattice"):
            read(foreign.bare_ildg(foreign.field(odd)))


def test_given_size_must_fit(read):
    with pytest.raises(InputError, match="states the lattice 2x4x2x6, but 6x2x4x2 was given"):
        read(foreign.nersc(U), lattice="6x2x4x2")
    with pytest.raises(InputError, match="has 256 sites, but the file holds 96"):
        read(TEXT, lattice="4x4x4x4")


def test_openqcd_or_ddalphaamg(read):
    rough = foreign.field((2, 4, 6, 4), roughness=5.0)
    for format in ("openqcd", "ddalphaamg"):
        file = read(getattr(foreign, format)(rough))
        assert file.format == format and np.array_equal(file.gauge.links, rough)
    assert read(foreign.openqcd(unit((2, 4, 2, 6)))).plaquette == 1
    with pytest.raises(InputError, match="ambiguous.*--lattice"):
        read(foreign.openqcd(unit((2, 4, 6, 4))))
    assert read(foreign.openqcd(unit((2, 4, 6, 4))), lattice="2x4x6x4").format == "openqcd"
