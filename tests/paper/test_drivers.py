"""Every driver of the paper at its quick size, the demo, and the example from outside lattice QCD."""

import re
import runpy
import sys

import numpy as np
import pytest
from harness import GAUGE, ROOT, needs_shared

DRIVERS = ROOT / "drivers"


@pytest.fixture
def drive(monkeypatch, capsys, tmp_path):
    """Runs a driver in this process, and gives what it printed and the cells of its tables."""
    monkeypatch.syspath_prepend(DRIVERS / "paper")
    monkeypatch.chdir(tmp_path)

    def run(name, *words):
        if name.startswith("paper/"):
            words = (*words, "--quick", "--cache", "cache")
        monkeypatch.setattr(sys, "argv", [name, *map(str, words)])
        assert not runpy.run_path(str(DRIVERS / f"{name}.py"))["main"]()
        out = capsys.readouterr().out
        for picture in re.findall("^saved (.*)", out, re.MULTILINE):
            assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
        rows = [line.strip("| ").split(" | ") for line in out.splitlines() if re.match(r"\| [^-]", line)]
        return out, rows[1:]

    return run


def test_peeled_eigenvalues_are_dense_ones(drive):
    out, _ = drive("paper/fig1_spectrum")
    whole, peeled, distance = re.match(r"(\d+) eigenvalues; the (\d+) .* within (\S+)", out).groups()
    assert int(whole) == 64 * 12 and int(peeled) >= 8 and float(distance) < 1e-4


def test_steps_focus_on_the_rectangle(drive):
    computed = [int(row[2]) for row in drive("paper/fig2_rectangle")[1]]
    assert computed[0] > computed[1] > computed[2] >= computed[3]


def test_lowest_eigenvalues(drive):
    (_, first, below, _), (_, second, more, signs) = drive("paper/fig3_lowest")[1]
    assert first == second == "4" and int(below) <= int(more) and 0 < int(signs) <= int(more)


def test_times_and_limits_share_their_runs(drive, tmp_path):
    rows = drive("paper/fig4_times")[1]
    assert len(rows) == 4 and all(int(row[2]) > 0 for row in rows)
    cached = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()}
    rows = drive("paper/fig5_limits")[1]
    lost = list(map(int, rows[-1][1].split()))
    assert lost == sorted(lost, reverse=True) and lost[0] > lost[-1]
    assert all(path.stat().st_mtime_ns == time for path, time in cached.items())


def test_peeling_is_narrower_outside_and_broader_inside(drive):
    power, peeling = (np.array(row[1:], float) for row in drive("paper/fig6_contours")[1][2:])
    assert peeling[-1] < power[-1] / 2 and peeling[0] > power[0]


def test_the_comparison_solves_one_problem_seven_ways(drive):
    rows = drive("paper/comparison")[1]
    assert len(rows) == 7 and {row[2] for row in rows} == {"1 of 1"} and len({row[3] for row in rows}) == 1


@needs_shared
def test_every_family_finds_the_reference_modes(drive):
    out, rows = drive("paper/families", GAUGE / "reference.json")
    assert len(rows[0]) == 2 + 7 and "\n0 failures" in out


def test_the_demo_shows_both_signs(drive):
    out, _ = drive("examples/demo", "--fields", 3)
    assert out.count("certified") == 3 and " -1 " in out and " +1 " in out and "saved demo/demo.png" in out


def test_hatano_nelson_against_dense_diagonalisation(drive):
    out, _ = drive("examples/hatano_nelson", "--length", 20, "--below", -4.6)
    matrix = runpy.run_path(str(DRIVERS / "examples" / "hatano_nelson.py"))["hamiltonian"](20, 0.3, 6.0, 1)
    values = np.linalg.eigvals(matrix[:, :].real)
    expected = np.sort(values.real[(values.imag == 0) & (values.real < -4.6)])
    found = [float(line.split()[0]) for line in out.splitlines()[1:-1]]
    assert len(expected) > 0 and found == pytest.approx(expected, abs=1e-8) and ": certified" in out
