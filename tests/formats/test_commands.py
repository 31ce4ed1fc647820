"""pylattice info and pylattice convert."""

import os

import numpy as np
import pytest
from formats import foreign, simulated
from harness import json_lines, run_cli

from pylattice.cli.main import main
from pylattice.formats.reading import read_file

U = foreign.field((4, 2, 6, 8))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "good").write_bytes(foreign.openqcd(U))
    (tmp_path / "bare").write_bytes(foreign.bare_ildg(U))
    (tmp_path / "cut").write_bytes(foreign.nersc(U)[:-9])
    (tmp_path / "sum").write_bytes(foreign.nersc(U, CHECKSUM="1"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_bad_files_are_named_once_and_the_others_done(folder):
    done = run_cli("info", "--json", "cut", "good", "missing", "sum", "bare", ranks=2, timeout=60)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert [(line["file"], line["lattice"]) for line in json_lines(done)] == [
        ("good", [4, 2, 6, 8]),
        ("bare", [4, 2, 6, 8]),
    ]
    assert all(line["plaquette"] == pytest.approx(foreign.plaquette(U)) for line in json_lines(done))
    for text in (
        "error: cut: the file is truncated",
        "error: missing: No such",
        "error: sum: check",
        "guessed",
    ):
        assert done.stderr.count(text) == 1


def test_table(folder, capsys):
    assert main(["info", "good", "sum", "--ignore-checksum"]) == 0
    heading, good, bad = (line.split() for line in capsys.readouterr().out.splitlines())
    assert heading == ["format", "lattice", "group", "bits", "plaquette", "checksum", "file"]
    assert good == ["openqcd", "4x2x6x8", "SU(3)", "64", f"{foreign.plaquette(U):.12f}", "absent", "good"]
    assert bad[-2:] == ["ignored", "sum"]


def test_info_shows_what_a_file_states(folder, capsys):
    (folder / "qed").write_bytes(foreign.openqcd(U) + simulated.u1_part(np.zeros(U.shape[:5])))
    (folder / "sf").write_bytes(simulated.sf_file((2, 2, 2, 4), (0.1, 0.2))[1])
    (folder / "wall").write_bytes(foreign.nersc(U, BOUNDARY_2="DIRICHLET"))
    (folder / "sp").write_bytes(foreign.ildg(simulated.symplectic_links((2, 2, 2, 2)), field="sp4gauge"))
    assert main(["info", "qed", "sf", "wall", "sp"]) == 0
    rows = capsys.readouterr().out.splitlines()[1:]
    for row, text in zip(rows, ("a U(1) field", "SF in time", "dirichlet in y", " Sp(4) "), strict=True):
        assert text in row


def test_a_wrong_stated_plaquette_can_be_overridden(folder):
    (folder / "half").write_bytes(foreign.nersc(U, PLAQUETTE=foreign.plaquette(U) / 2))
    for command in (["info", "half"], ["convert", "half", "mended.nersc"]):
        assert (main(command), main([*command, "--ignore-mismatch"])) == (2, 0)
    assert read_file("mended.nersc").warnings == ()


def test_a_bad_option_is_said_once(folder, capsys):
    assert main(["info", "good", "bare", "--lattice", "4x4"]) == 2
    assert capsys.readouterr().err.count("four positive") == 1


def test_convert_on_two_ranks(folder):
    options = ["--format", "ildg", "--precision", "32", "--lattice", "4x2x6x8", "--grid", "2x1x1x1"]
    done = run_cli("convert", "bare", "conf.1200", *options, ranks=2, timeout=60)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    file = read_file("conf.1200")
    assert file.format == "ildg" and np.array_equal(file.gauge.links, U.astype(np.complex64))


def test_convert_loses_nothing(folder, capsys):
    before = {name: (folder / name).read_bytes() for name in os.listdir()}
    for words, cause in (
        (["good", "bare", "--format", "nersc"], "--overwrite"),
        (["cut", "bare", "--format", "nersc", "--overwrite"], "truncated"),
        (["cut", "out.h5"], "truncated"),
        (["cut", "nowhere/out.h5"], "cannot write there"),
        (["good", "out"], "--format"),
    ):
        assert main(["convert", *words]) == 2
        assert cause in capsys.readouterr().err
    assert {name: (folder / name).read_bytes() for name in os.listdir()} == before
    assert main(["convert", "good", "good", "--format", "hdf5", "--overwrite"]) == 0
    assert read_file("good").format == "hdf5" and np.array_equal(read_file("good").gauge.links, U)


def test_ranks_that_do_not_fit_stand_by(folder):
    done = run_cli("convert", "good", "out.h5", ranks=5, timeout=60)
    assert done.returncode == 0 and done.stderr.count("using 4") == 1, done.stderr
    assert np.array_equal(read_file("out.h5").gauge.links, U)
