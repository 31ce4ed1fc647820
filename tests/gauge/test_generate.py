import json
from pathlib import Path

import numpy as np
import pytest
from harness import json_lines, run_cli

from pylattice.cli.main import main
from pylattice.formats.reading import read_file
from pylattice.gauge.heatbath import quenched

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


def test_ranks_that_cannot_share_the_start_write_the_same_file(generate, tmp_path):
    _, (small,), _ = generate("--group", "su2", "--lattice", "2x2x2x4")
    options = ["--start", small["file"], "--lattice", "4x2x2x8"]
    _, (alone,), _ = generate(*options)
    done = run_cli(*SHORT, *options, "--output", tmp_path / "four", ranks=4)
    assert done.returncode == 0, done.stderr
    (together,) = json_lines(done)
    assert Path(together["file"]).read_bytes() == Path(alone["file"]).read_bytes()
    assert "SU(2)" in generate(*options, "--group", "su3")[2]
