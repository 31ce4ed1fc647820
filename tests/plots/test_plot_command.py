"""`pylattice plot`, from a results file and from gauge files."""

import shutil

import numpy as np
import pytest
from ensemble.samples import pylattice, record, solve, stored
from harness import run_cli

from pylattice.cli.main import main
from pylattice.formats.writing import write_gauge
from pylattice.gauge.heatbath import quenched
from pylattice.plots import pictures
from pylattice.plots.shares import negative_share
from pylattice.plots.stored import histories, solved, without_overlap
from pylattice.results.reading import read_results

LABELS = {
    "spectrum": "free theory",
    "region": "outline of the spectrum",
    "lowest": "lowest real eigenvalue",
    "signs": "share of negative determinants",
    "flow": "eigenflow",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plot")
    for seed, name in enumerate(("a.nersc", "b.h5"), 1):
        write_gauge(quenched((2, 2, 4, 4), 2, 1.0, seed=seed, sweeps=10), folder / name)
    words = [
        "sign",
        folder / "a.nersc",
        folder / "b.h5",
        "--kappa",
        0.22,
        0.25,
        "--output",
        folder / "run.h5",
    ]
    assert main(list(map(str, words))) == 0
    return folder


@pytest.mark.parametrize("picture", LABELS)
@pytest.mark.parametrize("source", [["run.h5"], ["b.h5", "--kappa", "0.24", "0.25"]])
def test_every_picture_from_both_sources(capfd, folder, tmp_path, picture, source):
    output, title = tmp_path / "picture.svg", r"costs $5 \bad{ and $6"
    words = [folder / source[0], *source[1:], "--count", 2, "--output", output, "--title", title]
    done = pylattice(capfd, "plot", picture, *words)
    assert done.code == 0, done.err
    assert LABELS[picture] in output.read_text() and title in output.read_text()
    assert list(tmp_path.iterdir()) == [output]


def test_two_ranks_save_one_picture(folder, tmp_path):
    done = run_cli("plot", "region", folder / "a.nersc", "--kappa", 0.22, ranks=2, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "saved region.png\n"), done.stderr
    assert (tmp_path / "region.png").read_bytes().startswith(b"\x89PNG")


def test_no_modes_and_undecided_records(capfd, caplog, tmp_path):
    records = [record("none", solve(())), record("open", solve(status="undecided"))]
    results = stored(tmp_path / "run.h5", records)
    for picture, text in (("lowest", "0 of 1 have a real mode"), ("signs", "1 configuration")):
        assert pylattice(capfd, "plot", picture, results, "--output", tmp_path / "p.svg").code == 0
        assert text in (tmp_path / "p.svg").read_text()
    assert "1 of 2 configurations are undecided" in caplog.text


def test_the_history_along_each_chain(capfd, tmp_path):
    solves = {
        5: solve((0.16,)),
        10: solve(()),
        15: solve((0.1, 0.15)),
        20: solve((0.19,)),
        25: solve(status="undecided"),
    }
    records = [record(f"r{r}/$c^^$.{n}", each) for r in (0, 1) for n, each in solves.items() if n > 5 * r]
    results, output = stored(tmp_path / "run.h5", records), tmp_path / "p.svg"
    assert pylattice(capfd, "plot", "history", results, "--output", output).code == 0
    assert "r1/$c^^$.{number}" in output.read_text()
    signs, values, *_ = pictures.history(histories(read_results(results), 0.18), 0.18).axes
    np.testing.assert_equal(signs.lines[0].get_xydata().T, [list(solves), [-1, 1, 1, 1, np.nan]])
    positive, negative = (line.get_xydata() for line in values.lines[:2])
    np.testing.assert_allclose(positive, [[10, np.nan], [15, 1 - 0.18 / 0.1], [20, 1 - 0.18 / 0.19]])
    np.testing.assert_allclose(negative, [[5, 1 - 0.18 / 0.16]])


def test_an_unfinished_solve_is_drawn_but_flagged(capfd, caplog, folder, tmp_path):
    words = [folder / "a.nersc", "--kappa", 0.25, "--max-applications", 60, "--output", tmp_path / "p.pdf"]
    assert pylattice(capfd, "plot", "region", *words).code == 3
    assert "incomplete" in caplog.text and (tmp_path / "p.pdf").exists()


def test_the_flow_refuses_links_that_changed(capfd, folder, tmp_path):
    shutil.copy(folder / "a.nersc", tmp_path / "field")
    results = stored(tmp_path / "run.h5", [record("field", folder=tmp_path, lattice=(2, 2, 4, 4))])
    done = pylattice(capfd, "plot", "flow", results, "--output", tmp_path / "p.png")
    assert done.code == 2 and "no longer" in done.err


@pytest.mark.parametrize(
    "words, cause",
    [
        ("signs run.h5 --output p.doc", "must end in"),
        ("signs run.h5 --output missing/p.png", "cannot be written"),
        ("signs run.h5 --kappa 0.3", "only up to 0.25"),
        ("signs run.h5 --csw 1", "another action"),
        ("signs run.h5 a.nersc", "one results file"),
        ("signs absent.h5", "absent.h5"),
        ("signs a.nersc", "--kappa"),
        ("history run.h5", "at one kappa, not 2"),
        ("history run.h5 --kappa 0.22", "have no numbers"),
        ("history a.nersc --kappa 0.22", "from a results file"),
        ("signs run.h5 --chains {number}", "belongs to"),
        ("signs run.h5 --even-odd", "belongs to"),
        ("region run.h5 --config c", "0 configurations"),
        ("flow a.nersc b.h5 --kappa 0.2", "one configuration"),
        ("lowest run.h5 --kappa 0.1:0.2:0.01", "at most 4"),
    ],
)
def test_bad_input(capfd, folder, monkeypatch, words, cause):
    monkeypatch.chdir(folder)
    done = pylattice(capfd, "plot", *words.split())
    assert done.code == 2 and cause in done.err and not list(folder.glob("*.png"))


@pytest.fixture(scope="module")
def singles(folder):
    words = ["sign", folder / "a.nersc", "--csw", 1, "--even-odd", "--kappa", 0.2, 0.22]
    assert main([*map(str, words), "--output", str(folder / "singles.h5")]) == 0
    return folder / "singles.h5"


@pytest.mark.parametrize("picture", LABELS)
def test_single_solves_are_drawn_but_never_as_real_modes(singles, picture, tmp_path, capfd):
    done = pylattice(capfd, "plot", picture, singles, "--count", 2, "--output", tmp_path / "out.svg")
    drawn = (tmp_path / "out.svg").read_text()
    assert done.code == 0 and LABELS[picture] in drawn and "real mode" not in drawn
    if picture != "flow":
        done = pylattice(capfd, "plot", picture, singles, "--kappa", 0.21, "--output", tmp_path / "out.svg")
        assert done.code == 2 and "its own alone" in done.err


def test_single_solves_count_at_their_own_kappa_and_once(tmp_path):
    first, second = (solve((0.1,), kappa, result={"single": "even-odd"}) for kappa in (0.15, 0.2))
    members = [record("c.1", first, second, solve((0.12,), 0.16)), record("c.2", first)]
    results = read_results(stored(tmp_path / "run.h5", members))
    solves = [modes for _, each in solved(results) for modes in without_overlap(each)]
    negative, decided = negative_share(solves, [0.11, 0.15, 0.18, 0.2])
    assert (negative.tolist(), decided.tolist()) == ([0, 2, 0, 1], [1, 2, 0, 1])
    lower = pictures.history(histories(results, 0.2), 0.2).axes[1]
    assert "even-odd" in lower.get_ylabel() and list(lower.lines[1].get_ydata()) == [-3.0]
