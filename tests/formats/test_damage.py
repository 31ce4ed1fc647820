"""Seeded damage: each file ends in the right field or a clear refusal, with little memory used."""

import os
import re
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from formats import foreign

from pylattice.errors import InputError
from pylattice.formats.validation import TOLERANCE

pytestmark = pytest.mark.filterwarnings("error")

SHAPE = (2, 4, 2, 2)
ROUNDS = int(os.environ.get("PYLATTICE_DAMAGE_ROUNDS", 3))  # of 15 files for each layout
EXTREMES = [0, -1, 1, 3, 4096, 2**31 - 1, -(2**31)]


def cut(rng, data, region):
    del data[rng.choice(region) :]


def flip_bit(rng, data, region):
    data[rng.choice(region)] ^= 1 << int(rng.integers(8))


def overwrite(rng, data, region):
    start = rng.choice(region)
    length = len(data[start : start + rng.choice([1, 8, 512])])
    data[start : start + length] = [bytes(length), b"\xff" * length, rng.bytes(length)][rng.integers(3)]


def extreme_number(rng, data, region):
    value = int(rng.choice(EXTREMES))
    digits = [m.span() for m in re.finditer(rb"(?<=[ >])\d+(?=[\s<])", data) if m.start() in region]
    if digits:
        start, stop = digits[rng.integers(len(digits))]
        data[start:stop] = b"%d" % value
    else:
        start = rng.choice(region) // 4 * 4
        data[start : start + 4] = struct.pack(rng.choice(["<i", ">i"]), value)


def insert_or_delete(rng, data, region):
    start = rng.choice(region)
    data[start : start + rng.integers(9)] = rng.bytes(rng.integers(9))


@pytest.mark.parametrize("name", foreign.WRITERS)
def test_right_field_or_refusal(name, read):
    writer, colours, format, bits = foreign.WRITERS[name]
    clean = writer(foreign.field(SHAPE, colours))
    unsized = "bare" in name or "bridge" in name
    options = {"lattice": SHAPE} if unsized else {}
    original = read(clean, **options)
    # Without a checksum nothing shows a change in the last digits; a lone one in 64 bits does stand out.
    allowed = 0 if original.checksum == "verified" else {32: 10 * TOLERANCE, 64: 1e-9}[bits]
    head = {"openqcd": 24, "ddalphaamg": 24, "hirep": 28, "milc": 96, "nersc": 220}.get(format, 700)
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    refusals = 0
    try:
        for region in (range(head, len(clean)), range(len(clean) - 250, len(clean)), range(head)):
            if region.start == 0:  # the header holds the sizes, and tracing is slow
                tracemalloc.start()
            for harm in [cut, flip_bit, overwrite, extreme_number, insert_or_delete] * ROUNDS:
                data = bytearray(clean)
                harm(rng, data, region)
                try:
                    file = read(data, **options)
                except InputError as error:
                    assert re.fullmatch(r".*conf: [^\n]{15,400}", str(error)), str(error)
                    refusals += 1
                else:
                    assert file.gauge.lattice.shape == SHAPE, harm
                    assert abs(file.gauge.links - original.gauge.links).max() <= allowed, harm
        assert 0 < tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
    assert refusals > 5 * ROUNDS


@pytest.mark.parametrize("name", foreign.WRITERS)
def test_a_cut_file_is_called_truncated(name, read):
    writer, colours, *_ = foreign.WRITERS[name]
    clean = writer(foreign.field(SHAPE, colours))
    for length in (len(clean) // 2, len(clean) * 2 // 3, len(clean) - 16):
        with pytest.raises(InputError, match="truncated"):
            read(clean[:length], lattice=SHAPE)


@pytest.mark.parametrize("name", ["nersc", "ildg", "scidac", "milc-little", "hdf5"])
def test_checksum_and_its_override(name, read):
    links = foreign.field(SHAPE)
    data = bytearray(foreign.WRITERS[name][0](links))
    real = {"nersc": ">f8", "ildg": ">f8", "scidac": ">f4", "milc-little": "<f4", "hdf5": "<f8"}[name]
    word = foreign.payload(links[1, 1, 2, 1, 2], real)[: int(real[2])]
    data[data.index(word) + (len(word) - 1 if real[0] == ">" else 0)] ^= 1  # the last bit of one number
    with pytest.raises(InputError, match="checksum mismatch.*--ignore-checksum"):
        read(data)
    file = read(data, ignore_checksum=True)
    assert file.checksum == "ignored" and "checksum" in file.warnings[0]
    assert abs(file.gauge.links - links).max() < 3e-7


def test_a_huge_promise_is_refused_by_size(read):
    links, huge = foreign.field(SHAPE), 2**20
    for data in (
        foreign.nersc(links, DIMENSION_1=huge, DIMENSION_4=huge),
        foreign.ildg(links, lx=huge, lt=huge),
        foreign.bare_ildg(links)[:8] + struct.pack(">Q", 2**64 - 1) + foreign.bare_ildg(links)[16:],
        struct.pack("<3i", 20103, huge, huge) + foreign.milc(links)[12:],
        struct.pack("<2i", huge, huge) + foreign.openqcd(links)[8:],
        struct.pack(">3i", 3, huge, huge) + foreign.hirep(links)[12:],
    ):
        with pytest.raises(InputError, match=r"truncated or its size is wrong.*promises \d{15}"):
            read(data)


@pytest.mark.parametrize("writer", [foreign.openqcd, foreign.ddalphaamg, foreign.hirep])
def test_sound_links_in_the_wrong_place(writer, read):
    data = bytearray(writer(foreign.field(SHAPE)))
    data[-144:], data[-288:-144] = data[-288:-144], data[-144:]
    with pytest.raises(InputError, match="plaquette"):
        read(data)


def test_exchanged_extents_pass_the_checksum_but_not_the_links(read):
    links = foreign.field((4, 4, 6, 8))
    for data in (
        foreign.ildg(links, lz=8, lt=6),
        foreign.nersc(links, DIMENSION_3=8, DIMENSION_4=6, PLAQUETTE=None),
        struct.pack("<5i", 20103, 8, 6, 4, 4) + foreign.milc(links)[20:],
    ):
        with pytest.raises(InputError, match="only as 4x4x6x8"):
            read(data)


def test_text_cut_inside_its_last_number(read):
    text = foreign.bridge_text(foreign.field(SHAPE), "{:.17f}\n")
    for missing in range(9, 20):
        with pytest.raises(InputError, match="truncated"):
            read(text[:-missing], lattice=SHAPE)


def test_a_lone_inaccurate_link_where_there_is_no_checksum(read):
    links = foreign.field(SHAPE)
    links[1, 0, 2, 1, 3, 2, 2] += 1e-8
    assert not read(foreign.ildg(links)).warnings
    with pytest.raises(InputError, match="one link is unitary"):
        read(foreign.hirep(links))
    assert "one link" in read(foreign.hirep(links), ignore_checksum=True).warnings[0]
