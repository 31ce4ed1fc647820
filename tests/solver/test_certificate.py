"""Sabotage: with a real mode hidden from the solver, the certificate must not pass."""

from functools import cache

import numpy as np
import pytest
from harness import random_gauge

import pylattice as pl
from pylattice.solver import plan
from pylattice.solver.certificate.trial import WIDEST, certify, needed_strip, new_trial
from pylattice.solver.search.clusters import real_clusters
from pylattice.solver.search.loop import Search
from pylattice.solver.subspace import Subspace, extended
from pylattice.solver.survey import survey
from pylattice.solver.work import Stopped, Work

FIELDS = {"su3": (3, 2, {}), "adjoint": (2, 1, {"representation": "adjoint"})}


class Case:
    """A small operator with its dense eigenvectors, and a point that has a few real modes beyond it."""

    def __init__(self, name):
        colours, seed, options = FIELDS[name]
        gauge = random_gauge((2, 2, 2, 4), colours, seed, 0.6)
        self.operator = operator = pl.WilsonDirac(gauge, time_boundary="periodic", **options).operator
        work, columns = Work(operator, pl.Settings()), np.eye(operator.size, dtype=complex)
        for column in columns:
            work.multiply(column, column)
        self.values, vectors = np.linalg.eig(columns.T)
        self.right, self.left = vectors.T, np.linalg.inv(vectors)
        self.point = 0.235**-2
        self.real = np.flatnonzero((np.abs(self.values.imag) < 1e-9) & (self.values.real > self.point))
        self.modes = self.real[np.argsort(self.values[self.real].real)].reshape(-1, operator.multiplicity)

    def trial(self, vectors, precision, seed, persist=0):
        """The verdict with these vectors deflated as they are, and the applications that it took."""
        settings = pl.Settings(seed=seed, precision=precision, max_applications=3 * persist or None)
        work = Work(self.operator, settings)
        which = plan.filters(
            survey(work, 32, precision), self.point, self.operator.size, settings, precision
        )[1]
        subspace = extended(work, Subspace.empty(self.operator.size), vectors, np.inf)
        clusters = real_clusters(subspace, self.point, 64)
        strip = needed_strip(work, which.polynomial, precision, which.gain, subspace, clusters)
        if not strip.half_width(1) <= WIDEST:
            return "too sloppy", work.applications
        trial = new_trial(work, precision, subspace, strip, 1e-6)
        try:
            verdict = certify(work, which.polynomial, precision, subspace, trial, 40, persist=persist)
        except Stopped:
            return "out of budget", work.applications
        return verdict.outcome, work.applications


case = cache(Case)


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("name", FIELDS)
def test_a_mode_dropped_from_the_deflated_set(name, precision):
    this = case(name)
    outcome, cost = this.trial(this.right[this.real], precision, 0)
    assert outcome == "passed"
    assert len(this.modes) >= 2
    for seed, hidden in enumerate(this.modes):
        others = this.right[np.setdiff1d(this.real, hidden)]
        assert this.trial(others, precision, seed)[0] == "found"
        outcome, spent = this.trial(others, precision, seed, persist=10 * cost)
        assert outcome != "passed" and spent >= 10 * cost


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("name", FIELDS)
def test_sloppy_deflation_does_not_push_a_hidden_mode_out_of_sight(name, precision):
    this, rng = case(name), np.random.default_rng(0)
    cost = this.trial(this.right[this.real], precision, 0)[1]
    outcomes = set()
    for hidden in this.modes:
        others = this.right[np.setdiff1d(this.real, hidden)][:: this.operator.multiplicity]
        for size in (1e-2, 1e-5, 1e-7):
            noise = rng.normal(size=(*others.shape, 2)) @ [1, 1j] / np.sqrt(2 * others.shape[1])
            aimed = 1j * this.right[hidden[0]] + this.left[hidden[0]].conj() / np.linalg.norm(
                this.left[hidden[0]]
            )
            outcomes.add(this.trial(others + size * (noise + aimed), precision, 1, persist=10 * cost)[0])
    assert "passed" not in outcomes
    assert outcomes - {"too sloppy"}, "no case came as far as the certificate"


@pytest.mark.parametrize("name", FIELDS)
def test_a_start_orthogonal_to_a_left_eigenvector(name):
    """Rounding would soon bring the mode back, so the whole first eigensolve is kept orthogonal."""
    this = case(name)
    for hidden in this.modes:
        work = Work(this.operator, pl.Settings())
        search = Search(work, this.point)
        search._design()

        def blind(polynomial, vector, out, precision, hidden=hidden, honest=work.apply):
            honest(polynomial, vector, out, precision)
            out -= (this.left[hidden] @ out) @ this.right[hidden]

        start = work.random()
        search.start = start - (this.left[hidden] @ start) @ this.right[hidden]
        work.apply = blind
        search._eigensolve()
        del work.apply
        assert np.abs(search.subspace.eigenvalues() - this.values[hidden[0]]).min() > 1e-3
        assert not search._certify()

        search._design = lambda: None
        outcome = search.run()
        found = np.sort(np.concatenate([cluster.values.real for cluster in outcome.clusters]))
        assert outcome.status == "certified"
        assert found == pytest.approx(np.sort(this.values[this.real].real), abs=1e-6)


def test_the_miss_probability_is_what_it_claims():
    """At a risk of 30% the certificate is fooled now and then, but no more often than that."""
    this, passes = case("su3"), 0
    work = Work(this.operator, pl.Settings())
    which = plan.filters(survey(work, 32, "double"), this.point, this.operator.size, work.settings, "double")[
        1
    ]
    hidden = this.modes[0]
    subspace = extended(
        work, Subspace.empty(this.operator.size), this.right[np.setdiff1d(this.real, hidden)], 1e-9
    )
    strip = needed_strip(work, which.polynomial, "double", which.gain, subspace, [])
    left = this.left[hidden[0]] / np.linalg.norm(this.left[hidden[0]])
    overlaps = []
    for _ in range(60):
        trial = new_trial(work, "double", subspace, strip, 0.3)
        overlaps.append(abs(left @ trial.vector) ** 2)
        if certify(work, which.polynomial, "double", subspace, trial, 40).outcome == "passed":
            passes += 1
            assert overlaps[-1] <= 0.3
    assert 0 < passes <= 22
    assert 0.6 < np.mean(overlaps) < 1.4
