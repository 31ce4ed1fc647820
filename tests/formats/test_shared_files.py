"""Files that other codes wrote."""

import re

import numpy as np
import pytest
from harness import GAUGE, json_lines, needs_shared, run_cli, shared_json

from pylattice.errors import InputError
from pylattice.formats.reading import read_file, read_gauge
from pylattice.formats.writing import write_gauge

pytestmark = needs_shared
FILES = shared_json("files.json")


@pytest.mark.parametrize("ranks", [1, 2])
def test_info_on_every_file(ranks):
    done = run_cli("info", "--json", *(GAUGE / name for name in FILES), ranks=ranks, timeout=120)
    assert done.returncode == 2
    lines = {line["file"]: line for line in json_lines(done)}
    assert len(lines) == len(json_lines(done)) == sum("refused" not in entry for entry in FILES.values())
    for name, entry in FILES.items():
        said = [line for line in done.stderr.splitlines() if f"{name}: " in line]
        if "refused" in entry:
            assert len(said) == 1 and entry["refused"] in said[0]
            continue
        line = lines[str(GAUGE / name)]
        assert (line["lattice"], line["colours"]) == (entry["lattice"], entry["colours"]), name
        assert line["plaquette"] == pytest.approx(entry["plaquette"], abs=1e-11), name
        assert sum("guessed" in text for text in said) == entry.get("needs_lattice", False)
        assert line["stored_boundary_sign"] == ("quda.lime" in name)
        assert line["open_boundary"] == ("_open_" in name)


@pytest.mark.parametrize("name", [name for name, entry in FILES.items() if entry.get("needs_lattice")])
def test_stated_size_of_a_file_without_one(name):
    x, y, z, t = FILES[name]["lattice"]
    file = read_file(GAUGE / name, lattice=(x, y, z, t))
    assert file.plaquette == pytest.approx(FILES[name]["plaquette"], abs=1e-11)
    assert not any("guessed" in warning for warning in file.warnings)
    with pytest.raises(InputError, match=f"only as {x}x{y}x{z}x{t}"):
        read_file(GAUGE / name, lattice=(x, y, z // 2, 2 * t))


@pytest.mark.parametrize(
    ("one", "other", "distance"),
    [
        ("analysistoolbox_8x8x8x4_b3.360.ildg", "analysistoolbox_8x8x8x4_b3.360.nersc", 1e-14),
        ("milc_4x4x4x4.milc", "milc_4x4x4x4.ildg", 0),
        ("milc_4x4x4x4.milc", "milc_4x4x4x4.scidac", 0),
        ("milc_4x4x4x4.milc", "milc_4x4x4x4_archive.nersc", 1e-6),
        ("milc_4x4x4x8.milc", "milc_4x4x4x8_foreign.ildg", 0),
        ("hirep_8x8x8x8_open_b12.0.hirep", "openqcd_8x8x8x8_open_b12.0.openqcd", 0),
        ("hirep_8x8x8x8_periodic_b6.0.hirep", "openqcd_8x8x8x8_periodic_b6.0.openqcd", 0),
    ],
)
def test_twins_agree_link_by_link(one, other, distance):
    assert abs(read_gauge(GAUGE / one).links - read_gauge(GAUGE / other).links).max() <= distance


def test_stored_boundary_sign_is_taken_out():
    links = read_gauge(GAUGE / "simulateqcd_8x8x8x4_quda.lime").links
    assert abs(np.linalg.det(links) - 1).max() < 1e-12


def test_ignoring_a_checksum_does_not_admit_bad_links():
    with pytest.raises(InputError, match="not unitary"):
        read_gauge(GAUGE / "milc_5p7.milc", ignore_checksum=True)


@pytest.mark.parametrize(
    ("name", "format", "bits", "pattern"),
    [
        ("milc_4x4x4x4.ildg", "ildg", 32, rb"<suma>(\w+)</suma><sumb>(\w+)<"),
        ("pyquda_weak_field_4x4x4x8.lime", "ildg", 64, rb"<suma>(\w+)</suma><sumb>(\w+)<"),
        ("glu_HILAT.nersc", "nersc", 64, rb"CHECKSUM *= *0*(\w+)"),
    ],
)
def test_we_write_the_checksum_that_the_first_writer_did(name, format, bits, pattern, tmp_path):
    write_gauge(read_gauge(GAUGE / name), tmp_path / "copy", format, bits)
    ours, theirs = (re.search(pattern, path.read_bytes()) for path in (tmp_path / "copy", GAUGE / name))
    assert ours.groups() == theirs.groups()
