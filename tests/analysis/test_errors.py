"""The errors, and the warnings where they cannot be trusted."""

import runpy

import numpy as np
import pyerrors
import pytest
from analysis.made import correlated, in_memory
from harness import ROOT

import pylattice as pl
from pylattice.analysis.averages import Chains


def reweighted(names, signs, values, weights=None, **options):
    table = pl.Table(tuple(names), {"o": tuple(values)}, {} if weights is None else {"w": tuple(weights)})
    return pl.reweight(in_memory(dict(zip(names, signs, strict=True))), table, 0.2, **options)


def test_a_stuck_replica_enters_the_errors():
    signs = np.repeat([1, 1, -1, 1], 100)
    values = 1 + 0.2 * signs + 0.01 * np.random.default_rng(1).normal(size=400)
    found = reweighted([f"r{r}/conf.{n}" for r in range(4) for n in range(100)], signs, values)
    assert (found.sign.value, found.sign.error) == (0.5, pytest.approx(0.4, abs=0.05))
    assert found.observables["o"].error == pytest.approx(0.3, abs=0.05)
    assert "the replicas disagree on o" in found.warnings[0] and "too seldom" in found.warnings[1]


def test_an_offset_that_is_small_beside_the_noise_enters_the_error_too():
    values = np.random.default_rng(2).normal(size=8000) + np.repeat([-0.1, 0.1, 0.1, -0.1], 2000)
    found = Chains([(f"r{r}", n) for r in range(4) for n in range(2000)]).mean(values)
    scatter = values.reshape(4, -1).mean(axis=1).std() / np.sqrt(4)
    assert found.agreement < 1e-6 and found.error == pytest.approx(scatter) and scatter > 4 / np.sqrt(8000)


def test_the_error_does_not_depend_on_how_the_same_chains_are_named():
    rng = np.random.default_rng(3)
    signs, values = np.where(rng.random(500) < 0.1, -1, 1), correlated(rng, 500, 0.87)
    one, other = (
        reweighted([name.format(r=r, n=n) for r in range(5) for n in range(100)], signs, values).unweighted
        for name in ("cfg{n}_r{r}", "r{r}_cfg{n}")
    )
    assert one == other and one["o"].tau_int > 4
    flat, folders = (
        reweighted([name.format(p=n // 20, n=n) for n in range(500)], signs, values)
        for name in ("conf.{n}", "part{p}/conf.{n}")
    )
    assert folders.observables == flat.observables and folders.unweighted == flat.unweighted
    assert [chain.pattern for chain in folders.chains] == ["*/conf.{number}"]


def test_one_chain_with_gaps_has_the_numbers_and_the_covariance_of_pyerrors():
    rng = np.random.default_rng(4)
    numbers = np.flatnonzero(rng.random(300) < 0.9).tolist()
    a, b, x, y = (correlated(rng, len(numbers)) for _ in range(4))
    signs, weights, columns = np.where(x < -1, -1, 1), np.exp(0.3 * y), {"a": a + y, "b": a - b}
    results = in_memory({f"conf.{n}": sign for n, sign in zip(numbers, signs, strict=True)})
    table = pl.Table(numbers, {**columns, "tiny": 1e-200 * (a + y), "fixed": 0 * a + 0.1}, {"w": weights})
    found = pl.reweight(results, table, 0.2, covariance=True)
    weight, *others = (
        pyerrors.Obs([each], ["e"], [numbers]) for each in (signs * weights, *columns.values())
    )
    right = pyerrors.reweight(weight, others)
    for name, each in zip(columns, right, strict=True):
        each.gamma_method()
        mine = found.observables[name]
        assert (mine.value, mine.error) == pytest.approx((each.value, each.dvalue), rel=1e-10)
    assert found.covariance[:2, :2] == pytest.approx(pyerrors.covariance(right), rel=1e-10)
    assert 1e200 * found.observables["tiny"].error == pytest.approx(found.observables["a"].error)
    assert found.observables["fixed"] == pl.Estimate(0.1, 0.0, 0.5) and not found.covariance[3].any()


def test_each_doubt_has_its_warning_and_sound_data_has_none():
    rng = np.random.default_rng(5)
    names, noise = [f"conf.{n}" for n in range(400)], rng.normal(size=400)
    signs = np.where(rng.random(400) < 0.15, -1, 1)
    sparse = [f"conf.{n}" for n in np.cumsum(rng.choice([1, 2], 400, p=[0.6, 0.4]))]
    cases = {
        "+1 throughout": (names, np.ones(400), noise),
        "too seldom for its error to be known (2 times": (names, np.repeat([1, -1, 1], [200, 8, 192]), noise),
        "too short for the tau_int": (names, signs, correlated(rng, 400, 0.99)),
        "may be too large": (sparse, signs, correlated(rng, 400)),
        "spread too widely": (names, signs, noise, np.exp(1.3 * rng.normal(size=400))),
        "100 chains have fewer than 5": ([f"r{n // 4}/conf.{n % 4}" for n in range(400)], signs, noise),
    }
    for words, case in cases.items():
        assert [text for text in reweighted(*case).warnings if words in text], words
    assert reweighted(names, signs, noise, np.exp(0.3 * rng.normal(size=400))).warnings == ()


def test_the_one_sigma_interval_covers_the_truth_where_there_is_no_warning():
    driver = runpy.run_path(str(ROOT / "drivers" / "validation" / "reweighting_coverage.py"))
    scenario = driver["Scenario"]("quick", [150, 100, 50], 0.2, tau_sign=1.5, tau_weight=1.0, lost=0.1)
    rows = driver["study"](scenario, 500, seed=1)
    quiet = rows[~rows[:, 0]]
    assert len(quiet) > 470 and all(0.60 <= share <= 0.76 for share in quiet[:, 1:].mean(axis=0))
