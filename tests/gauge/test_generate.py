import json
import logging
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from formats import foreign, simulated
from harness import json_lines, run_cli

from pylattice import progress
from pylattice.cli.main import main
from pylattice.errors import InputError
from pylattice.formats.reading import read_file
from pylattice.gauge.heatbath import quenched
from pylattice.gauge.tiling import tiled
from pylattice.lattice.geometry import Lattice

SHORT = ["generate", "--beta", "2.3", "--thermalisation", "2", "--separation", "3", "--json"]


@pytest.fixture
def generate(tmp_path, capsys):
    def call(*words):
        code = main([*SHORT, "--output", str(tmp_path / "fields"), *map(str, words)])
        out, err = capsys.readouterr()
        return code, [json.loads(line) for line in out.splitlines()], err

    return call


@pytest.mark.parametrize(("colours", "format", "bits"), [(3, "nersc", 64), (2, "ildg", 32), (2, "hdf5", 64)])
def test_files_hold_the_chain(generate, colours, format, bits):
    options = f"--group su{colours} --lattice 2x4x2x6 --count 2 --seed 5 --format {format} --precision {bits}"
    code, records, _ = generate(*options.split())
    assert code == 0
    assert [record["sweeps"] for record in records] == [2, 5]
    assert Path(records[1]["file"]).stem == f"su{colours}_2x4x2x6_b2.3_s5_0002"
    for record in records:
        file = read_file(record["file"])
        assert (file.format, file.precision) == (format, bits)
        assert file.plaquette == pytest.approx(record["plaquette"], abs=1e-7)
        expected = quenched((2, 4, 2, 6), colours, 2.3, 5, record["sweeps"]).links
        assert np.allclose(file.gauge.links, expected, rtol=0, atol=1e-14 if bits == 64 else 1e-6)


def test_nothing_is_overwritten_unasked(generate, tmp_path):
    second = tmp_path / "fields" / "su3_2x2x2x2_b2.3_s1_0002.nersc"
    second.parent.mkdir()
    second.write_text("mine")
    code, records, err = generate("--lattice", "2x2x2x2", "--count", 2)
    assert (code, records, second.read_text()) == (2, [], "mine")
    assert f"{second} exists" in err
    assert list(second.parent.iterdir()) == [second]
    assert generate("--lattice", "2x2x2x2", "--count", 2, "--overwrite")[0] == 0
    assert read_file(second).gauge.colours == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--lattice"),
        ("--lattice 2x2x2x3", "odd"),
        ("--lattice 2x2x2x2 --count 0", "count"),
        ("--lattice 2x2x2x2 --count 1000000000", "from 1 to 1000000,"),
        ("--lattice 2x2x2x2 --thermalisation 1000000000", "thermalisation"),
        ("--lattice 2x2x2x2 --separation 1000000000", "separation"),
        ("--lattice 2x2x2x2 --overrelaxation 1000000000", "overrelaxation"),
        ("--lattice 2x2x2x2 --count 1000 --separation 10000000", "at most 4294967296 sweeps"),
        ("--lattice 735134400x735134400x735134400x735134400", "at most 1024"),
        ("--lattice 1024x1024x1024x1024", "memory"),
        ("--lattice 2x2x2x2 --beta nan", "beta"),
        ("--lattice 2x2x2x2 --separation 0", "separation"),
        ("--lattice 2x2x2x2 --format milc", "milc"),
        ("--lattice 2x2x2x2 --grid 1x1x1x2", "grid"),
        ("--start absent.nersc", "absent.nersc"),
        ("--lattice 2x2x2x2 --output taken", "not a directory"),
        ("--lattice 2x2x2x2 --output taken/below", "taken/below"),
    ],
)
def test_bad_input_leaves_nothing_behind(generate, words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("taken").touch()
    code, records, err = generate(*words.split())
    assert (code, records) == (2, [])
    assert cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_the_fields_must_fit_on_the_disk(generate, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=3 * 16 * 576))
    code, _, err = generate("--lattice", "2x2x2x2", "--count", 4)
    assert code == 2 and "no space on the disk" in err and not any(tmp_path.iterdir())
    assert generate("--lattice", "2x2x2x2", "--count", 3)[0] == 0
    assert generate("--lattice", "2x2x2x2", "--count", 5, "--overwrite")[0] == 0


def test_progress_counts_the_sweeps_of_all_fields(generate, monkeypatch, caplog):
    monkeypatch.setattr(progress, "monotonic", iter(range(0, 1000, 10)).__next__)
    caplog.set_level(logging.INFO, "pylattice")
    generate("--lattice", "2x2x2x2", "--count", 3)
    assert "heatbath: 25%, about 60 s left, sweep 2 of 8" in caplog.messages


def test_a_start_with_a_wrong_plaquette_and_other_boundaries(generate, tmp_path, caplog):
    start = tmp_path / "start"
    start.write_bytes(foreign.nersc(foreign.field((2, 2, 2, 2)), PLAQUETTE=0.1, BOUNDARY_2="DIRICHLET"))
    code, _, err = generate("--start", start)
    assert code == 2 and "--ignore-mismatch" in err
    assert generate("--start", start, "--ignore-mismatch", "--lattice", "2x4x2x2")[0] == 0
    assert "without the start's boundaries (periodic, dirichlet" in caplog.text


def test_tiling_keeps_the_phases_and_the_statements(tmp_path):
    links, path = foreign.field((2, 2, 2, 2)), tmp_path / "conf"
    phases = np.random.default_rng(0).normal(size=links.shape[:5])
    path.write_bytes(foreign.openqcd(links) + simulated.u1_part(phases))
    small = read_file(path).gauge
    large = tiled(small, Lattice("4x2x2x6"))
    assert np.array_equal(large.u1, np.tile(phases, (3, 1, 1, 2, 1))) and large.stated == small.stated
    path.write_bytes(foreign.nersc(links, BOUNDARY_2="DIRICHLET"))
    walled = read_file(path).gauge
    assert tiled(walled, Lattice("4x2x2x2")).stated.boundaries[1] == "dirichlet"
    with pytest.raises(InputError, match="tiled in y"):
        tiled(walled, Lattice("2x4x2x2"))


def test_ranks_that_cannot_share_the_start_write_the_same_file(generate, tmp_path):
    _, (small,), _ = generate("--group", "su2", "--lattice", "2x2x2x4")
    options = ["--start", small["file"], "--lattice", "4x2x2x8"]
    _, (alone,), _ = generate(*options)
    done = run_cli(*SHORT, *options, "--output", tmp_path / "four", ranks=4)
    assert done.returncode == 0, done.stderr
    (together,) = json_lines(done)
    assert Path(together["file"]).read_bytes() == Path(alone["file"]).read_bytes()
    assert "SU(2)" in generate(*options, "--group", "su3")[2]
