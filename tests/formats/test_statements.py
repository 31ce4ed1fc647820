"""What a file states beyond its links is read, held against them, and not lost in a conversion."""

import numpy as np
import pytest
from formats import foreign, simulated
from harness import on_ranks

from pylattice.errors import InputError
from pylattice.formats.arrays import gauge_from_array
from pylattice.formats.reading import read_file, read_gauge
from pylattice.formats.writing import write_gauge

SHAPE = (4, 2, 6, 4)
U = foreign.field(SHAPE)
P = foreign.plaquette(U)
A = np.random.default_rng(1).normal(size=U.shape[:5])
WITH_U1 = foreign.openqcd(U) + simulated.u1_part(A)


def usqcd(value):
    return foreign.record("scidac-record-xml", f"<usqcdInfo><plaq>{value}</plaq></usqcdInfo>")


def grid(body):
    return foreign.record("grid-format", f"<FieldMetaData>{body}</FieldMetaData>")


def sitelist(numbers):
    return foreign.record("scidac-sitelist", np.array(numbers, ">u4").tobytes())


@pytest.mark.parametrize("phi", [None, (0.3, -0.2)])
def test_sf_files_are_read_as_stored(read, phi):
    links, content = simulated.sf_file(SHAPE, (0.9, -2.1), phi)
    file = read(content)
    assert (file.format, file.warnings) == ("openqcd", ())
    assert np.array_equal(file.gauge.links, links)
    assert file.plaquette == pytest.approx(foreign.plaquette(links))
    assert file.gauge.stated.sf_plaquette == np.frombuffer(content, "<f8", 1, 16)[0] / 3


def test_u1_phases_are_read_as_stored(read):
    gauge = read(WITH_U1).gauge
    assert np.array_equal(gauge.u1, A) and np.array_equal(gauge.links, U)
    assert repr(gauge) == "GaugeField(4x2x6x4, SU(3) x U(1))"
    assert read(foreign.openqcd(U)).gauge.u1 is None
    cut = U.copy()
    cut[-1, ..., 3, :, :] = 0
    assert np.array_equal(read(foreign.openqcd(cut) + simulated.u1_part(A, is_open=True)).gauge.u1, A)


def split_u1(path):
    for ranks in ("2x1x1x1", "1x1x1x2"):
        gauge = read_gauge(path, grid=ranks)
        assert np.array_equal(gauge.u1, A[gauge.lattice.block])


def test_u1_phases_on_two_ranks(tmp_path):
    (tmp_path / "conf").write_bytes(WITH_U1)
    on_ranks(2, split_u1, str(tmp_path / "conf"))


def test_u1_phases_from_an_array():
    assert np.array_equal(gauge_from_array(U, u1=A).u1, A)
    for wrong in (A[1:], A * 1j, A * np.nan):
        with pytest.raises(InputError, match="phases"):
            gauge_from_array(U, u1=wrong)


REFUSED = {
    "a changed phase": (WITH_U1[:-8] + np.float64(1.0).tobytes(), r"U\(1\) field is damaged"),
    "a phase that is NaN": (WITH_U1[:-8] + np.float64(np.nan).tobytes(), r"U\(1\) field is damaged"),
    "half a U(1) field": (WITH_U1[:-1000], "too long"),
    "U(1) alone, openQ*D": (WITH_U1[:16] + simulated.u1_part(A), r"U\(1\) field alone"),
    "U(1) alone, ILDG": (foreign.ildg(U[..., :1, :1], field="u1phase"), r"group U\(1\)"),
    "a piece": (sitelist(range(192, 384)) + foreign.bare_ildg(U), "scidac-sitelist"),
    "reordered sites": (sitelist(range(191, -1, -1)) + foreign.ildg(U), "scidac-sitelist"),
    "direction-major": (foreign.payload(np.moveaxis(foreign.field((4, 4, 4, 4)), 4, 0)), "direction-major"),
}


@pytest.mark.parametrize("content, cause", REFUSED.values(), ids=REFUSED)
def test_refused_by_name(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("write", [foreign.payload, foreign.bridge_text])
def test_another_order_is_named_though_the_size_is_given(read, write):
    links = foreign.field((4, 4, 4, 4))
    with pytest.raises(InputError, match="direction-major"):
        read(write(np.moveaxis(links, 4, 0)), lattice="4x4x4x4")
    assert "another order" in read(write(np.roll(links, 1, axis=4)), lattice="4x4x4x4").warnings[0]


MISMATCHES = {
    "halved": (foreign.nersc(U, PLAQUETTE=f"{P / 2:.10f}"), "just 1/2 times"),
    "NERSC": (foreign.nersc(U, PLAQUETTE=f"{P + 0.01:.10f}"), "G-parity"),
    "USQCD": (usqcd(P + 0.01) + foreign.ildg(U), "G-parity"),
    "Grid": (grid(f"<plaquette>{P + 0.01}</plaquette>") + usqcd(P) + foreign.ildg(U), "G-parity"),
}


@pytest.mark.parametrize("content, cause", MISMATCHES.values(), ids=MISMATCHES)
def test_an_intact_file_with_another_plaquette_is_not_called_damaged(read, content, cause):
    with pytest.raises(InputError, match=f"{cause}.*--ignore-mismatch") as caught:
        read(content)
    assert "damaged" not in str(caught.value).rpartition("conf: ")[2]
    file = read(content, ignore_mismatch=True)
    assert np.array_equal(file.gauge.links, U) and cause in file.warnings[0]


@pytest.mark.parametrize(
    "records, warned",
    [(usqcd(P), 0), (usqcd("0.0"), 0), (usqcd(""), 0), (usqcd(3 * P), 1), (sitelist(range(192)), 0)],
    ids=["right", "zero", "empty", "three times", "all sites listed"],
)
def test_further_records_that_do_no_harm(read, records, warned):
    assert len(read(records + foreign.ildg(U)).warnings) == warned


def test_boundaries_in_grids_record(read):
    words = "".join(f"<elem>{word}</elem>\n" for word in ("PERIODIC", "Anti-Periodic", "PERIODIC", "OPEN"))
    stated = read(grid(f"<boundary>{words}</boundary>") + foreign.ildg(U)).gauge.stated
    assert stated.boundaries == ("periodic", "antiperiodic", "periodic", "open")


@pytest.mark.parametrize("suffix", ["nersc", "ildg", "h5"])
def test_a_conversion_keeps_what_is_stated_or_says_so(read, tmp_path, caplog, suffix):
    def converted(content):
        caplog.clear()
        write_gauge(read(content).gauge, tmp_path / f"out.{suffix}")
        return read_file(tmp_path / f"out.{suffix}").gauge.stated

    group = converted(foreign.ildg(simulated.symplectic_links((2, 2, 2, 2)), field="sp4gauge")).group
    assert (group, "Sp(4)" in caplog.text) == ((None, True) if suffix == "nersc" else ("Sp(4)", False))
    word = converted(foreign.nersc(U, BOUNDARY_2="DIRICHLET")).boundaries[1]
    assert (word, "dirichlet" in caplog.text) == (
        ("periodic", True) if suffix == "ildg" else ("dirichlet", False)
    )
    word = converted(simulated.sf_file(SHAPE, (0.9, 0.1))[1]).boundaries[3]
    assert word == ("periodic" if suffix == "ildg" else "sf") and "phi'" in caplog.text
    with pytest.raises(InputError, match=r"U\(1\) field, which would be lost"):
        converted(WITH_U1)
