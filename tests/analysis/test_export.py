"""The signs as a pyerrors Obs, and as the list that CLS analyses read."""

import numpy as np
import pyerrors
import pytest
from analysis.made import WEIGHTS, in_memory, needs_weights, records, write_ms1
from ensemble.samples import pylattice, record, solve, stored
from pyerrors.input.openQCD import read_rwms

import pylattice as pl


def sign(replica, number):
    return -1 if (replica + number) % 7 < 2 else 1


def samples(observable, name):
    return np.rint(observable.deltas[name] + observable.r_values[name]).tolist()


@pytest.mark.parametrize(
    "measured", [range(1, 13), range(5, 20), range(4, 44, 4), range(21, 50, 3), range(1, 20, 2)]
)
def test_names_and_numbers_are_those_of_the_reader(tmp_path, measured):
    results = in_memory({f"H101r00{r}n{n}": sign(r, n) for r in (0, 3) for n in range(1, 50)})
    rwms = [
        write_ms1(tmp_path / f"H101r00{r}.ms1.dat", measured, np.ones((len(measured), 1))) for r in (0, 3)
    ]
    with pytest.warns() if measured.start > measured.step > 1 else np.errstate():
        (weight,) = read_rwms(str(tmp_path), "H101", postfix="ms1")
    for found in (pl.sign_obs(results, 0.2, rwms=rwms), pl.sign_obs(results, 0.2, measured=measured)):
        assert (found.names, found.idl) == (weight.names, weight.idl)
        assert samples(found, "H101|r003") == [sign(3, n) for n in measured]
        assert pyerrors.correlate(weight, found).value == pytest.approx(found.value)
    cut = pyerrors.Obs([np.ones(6)], ["H101|r003"], [weight.idl["H101|r003"][2:8]])
    found = pl.sign_obs(results, 0.2, rwms=rwms, like=cut)
    assert found.idl == cut.idl and samples(found, "H101|r003") == [sign(3, n) for n in measured[2:8]]


def test_an_obs_is_refused_where_its_numbers_would_be_a_guess():
    results = in_memory({f"Ar1n{n}": 1 for n in range(10, 100, 10)})
    for options, cause in (
        ({}, "not consecutive"),
        ({"measured": range(10, 120, 10)}, "no stored configuration 100, 110"),
        ({"measured": {"Br1": range(10, 100, 10)}}, "no range for the run Ar1"),
        ({"measured": range(10, 100, 10), "like": pyerrors.Obs([np.ones(5)], ["A|r2"])}, "has the replica"),
    ):
        with pytest.raises(pl.InputError, match=cause):
            pl.sign_obs(results, 0.2, **options)
    with pytest.raises(pl.UndecidedError, match="only up to 0.2"):
        pl.sign_obs(results, 0.3, measured=range(10, 100, 10))
    with pytest.raises(pl.InputError, match="need a name"):
        pl.sign_obs(in_memory({f"{r}/conf.{n}": 1 for r in "ab" for n in range(9)}), 0.2)


def parsed(text):
    """By words and positions, as HVPobs.jl reads the list."""
    lines = [words for line in text.splitlines() if (words := line.partition("#")[0].split())]
    found = {}
    for top, words in enumerate(lines):
        if words[0] == "Ensemble":
            flagged = list(map(int, lines[top + 4][2:]))
            assert int(lines[top + 5][4]) == len(flagged)
            found[words[1]] = int(lines[top + 1][2]), int(lines[top + 2][1]), int(lines[top + 3][1]), flagged
    return found


@needs_weights
def test_the_real_list_of_some_replicas_is_written_again():
    text = (WEIGHTS / "cls_strange_sign.txt").read_text()
    real = {name: parsed(text)[name] for name in ("D150r000", "D452r001", "H107r000")}
    signs = {
        f"{name}n{n}": -1 if n in flagged else 1
        for name, (_, first, last, flagged) in real.items()
        for n in range(first, last + 1)
    }
    ours = pl.cls_list(in_memory(signs), 0.2)
    assert parsed(ours) == real and ours.splitlines()[:6] == text.splitlines()[:6]


def test_report_writes_the_list_only_if_every_sign_is_decided(capfd, caplog, tmp_path):
    members = records({f"r1/conf.{n}": sign(1, n) for n in (1, 2, 3, 6, 7, 8)})
    results = stored(tmp_path / "run.h5", members)
    done = pylattice(capfd, "report", results, "--cls", "--chains", "X1r00{replica}=r{replica}/conf.{number}")
    assert parsed(done.out) == {"X1r001": (6, 1, 8, [6, 7])} and "without a gap" in caplog.text
    assert pylattice(capfd, "report", results, "--cls", "--kappa", 0.1, 0.2).code == 2
    stored(results, [record("r1/conf.4", solve(status="undecided"))])
    done = pylattice(capfd, "report", results, "--cls")
    assert (done.code, done.out) == (3, "") and "conf.4 (the budget ran out)" in done.err
