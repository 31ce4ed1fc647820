"""Real modes of other codes' files, against values computed without any polynomial."""

import pytest
from harness import GAUGE, json_lines, needs_shared, on_ranks, run_cli, shared_json

import pylattice as pl
from pylattice.lattice.grid import process_grid

pytestmark = needs_shared
CASES, FILES = shared_json("reference.json"), shared_json("files.json")
OPTIONS = ("representation", "time_boundary", "stout", "csw")


def agree(found, case):
    expected = case["real_modes"]
    assert [mode["kappa"] for mode in found] == pytest.approx([mode["kappa"] for mode in expected], abs=2e-6)
    assert [mode["chirality"] for mode in found] == pytest.approx(
        [m["chirality"] for m in expected], abs=1e-3
    )


def check(*numbers):
    for case in (CASES[number] for number in numbers):
        gauge = pl.read_gauge(GAUGE / case["file"], lattice=case.get("lattice"))
        with pl.WilsonDirac(gauge, **{key: case[key] for key in OPTIONS if key in case}) as dirac:
            modes = pl.real_modes(dirac, case["kappa_max"])
        assert modes.status == "certified", (case["file"], modes.reason)
        agree(modes.to_dict()["modes"], case)
        for mode, known in zip(modes.modes, case["real_modes"], strict=True):
            assert abs(mode.kappa - known["kappa"]) <= mode.error + 1e-10  # the reference has ten decimals
        assert modes.sign(case["kappa_max"]) == (-1) ** len(case["real_modes"])
        if "floor" in case:
            assert modes.applications <= 2.5 * case["floor"]


def fits(case, ranks):
    try:
        return bool(process_grid(tuple(FILES[case["file"]]["lattice"]), ranks))
    except pl.InputError:
        return False


@pytest.mark.parametrize("number", range(len(CASES)))
def test_one_rank(number):
    check(number)


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_several_ranks(ranks):
    plain = [
        n for n, case in enumerate(CASES) if not {"stout", "csw", "lattice"} & set(case) and fits(case, ranks)
    ]
    dressed = [n for n, case in enumerate(CASES) if {"stout", "csw"} & set(case) and fits(case, ranks)]
    assert plain and dressed
    on_ranks(ranks, check, *plain, dressed[-1], timeout=600)


def test_the_command():
    case = next(case for case in CASES if case["file"].startswith("milc_GF") and case.get("csw"))
    done = run_cli(
        "sign", GAUGE / case["file"], "--kappa", f"0.16:{case['kappa_max']}:0.01", "--csw", 1, "--json"
    )
    assert done.returncode == 0, done.stderr
    (line,) = json_lines(done)
    agree(line["real_modes"], case)
    assert [(sign["kappa"], sign["sign"]) for sign in line["signs"]] == [(0.16, 1), (0.17, -1), (0.1712, -1)]


def test_the_gauge_fixed_twin_has_the_same_spectrum():
    twins = [
        pl.WilsonDirac(pl.read_gauge(GAUGE / name), time_boundary="periodic")
        for name in ("milc_4x4x4x8.milc", "milc_4x4x4x8_gaugefixed.milc")
    ]
    plain, fixed = ([mode.kappa for mode in pl.real_modes(dirac, 0.2).modes] for dirac in twins)
    assert plain == pytest.approx(fixed, abs=1e-6)
    first, second = (pl.eigenvalues(dirac, 0.2, count=4, imag=1).values for dirac in twins)
    assert len(first) == 4 and first == pytest.approx(second, abs=1e-6)
