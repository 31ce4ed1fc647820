"""The fields of an ensemble share a survey, which may serve for a first trial and nothing else."""

import numpy as np
import pytest
import scipy.sparse

import pylattice as pl
from pylattice.solver.control import Control
from pylattice.solver.matrices.adaptors import as_operator
from pylattice.solver.search.loop import Search
from pylattice.solver.work import Work

SIZE = 120_000


class Keeping(Control):
    def __init__(self):
        self.kept = []

    def surveys(self):
        return self.kept


def search(control, seed, outliers=(), radius=0.5):
    rng = np.random.default_rng(seed)
    bulk = radius * np.sqrt(rng.random(SIZE // 2)) * np.exp(2j * np.pi * rng.random(SIZE // 2))
    operator = as_operator(scipy.sparse.diags(np.concatenate([outliers, bulk, bulk.conj()])))
    work = Work(operator, pl.Settings(), control)
    return Search(work, 1.0).run(), work.applications


@pytest.fixture(scope="module")
def first():
    control = Keeping()
    outcome, applications = search(control, 0)
    assert outcome.status == "certified" and control.kept == [outcome.strategy.spectrum]
    return control.kept[0], applications


def after(first):
    control = Keeping()
    control.kept.append(first[0])
    return control


def test_a_like_spectrum_saves_the_survey(first):
    outcome, applications = search(control := after(first), 1)
    assert outcome.status == "certified" and outcome.strategy.borrowed and control.kept == [first[0]]
    assert applications == first[1] - 28


def test_another_spectrum_gets_its_own(first):
    outcome, _ = search(control := after(first), 1, radius=0.52)
    assert outcome.status == "certified" and control.kept == [outcome.strategy.spectrum, first[0]]


def test_a_survey_whose_trial_was_long_is_not_lent(first, monkeypatch):
    monkeypatch.setattr("pylattice.solver.search.loop._QUICK", first[1] - 1)
    assert search(control := Keeping(), 0)[0].status == "certified" and control.kept == []


@pytest.mark.parametrize("outliers", [[1.05], [-1.1, 1.05]])
def test_what_the_borrowed_survey_missed_is_found_with_a_new_one(first, outliers):
    control = after(first)
    assert search(control, 1)[0].strategy.borrowed
    outcome, _ = search(control, 1, outliers)
    assert outcome.status == "converged" and not outcome.strategy.borrowed and control.kept == []
    assert [cluster.values.tolist() for cluster in outcome.clusters] == [pytest.approx([1.05])]
    assert outcome.strategy.trials == 2  # the first one's risk still counts
