"""Sabotage: whatever vectors the certificate is handed, its index is right or undecided."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from harness import random_gauge

import pylattice as pl
from pylattice.solver.certificate import rounding
from pylattice.solver.certificate.deflation import Deflation
from pylattice.solver.certificate.trial import _Run, new_trial, run_trial
from pylattice.solver.search.loop import Search
from pylattice.solver.search.strategy import Strategy
from pylattice.solver.survey import survey
from pylattice.solver.work import Stopped, Work

FIELDS = {"su3": (3, 2, {}), "adjoint": (2, 1, {"representation": "adjoint"})}
PRECISIONS = ["single", "double"]


def columns(apply, size):
    matrix = np.eye(size, dtype=complex)
    for column in matrix:
        apply(column)
    return matrix.T


class Case:
    """A small operator with its dense eigenvectors, and a point that has a few real modes beyond it."""

    def __init__(self, name, point=0.235**-2):
        colours, seed, options = FIELDS[name]
        gauge = random_gauge((2, 2, 2, 4), colours, seed, 0.6)
        self.operator = operator = pl.WilsonDirac(gauge, time_boundary="periodic", **options).operator
        work, self.point = Work(operator, pl.Settings()), point
        self.matrix = columns(lambda column: work.multiply(column, column), operator.size)
        self.values, vectors = np.linalg.eig(self.matrix)
        self.right, self.left = vectors.T, np.linalg.inv(vectors)
        self.real = np.flatnonzero((np.abs(self.values.imag) < 1e-9) & (self.values.real > self.point))
        self.modes = self.real[np.argsort(self.values[self.real].real)].reshape(-1, operator.multiplicity)
        self.core = Strategy.first(work, self.point, survey(work, 32, "double")).core.polynomial

        crossings = self.values[self.modes[:, 0]].real
        self.places = np.outer(crossings, [1 - 1e-4, 1 + 1e-4]).ravel()
        gamma5 = operator.metric(np.ones(operator.size))[:, None]
        forms = (gamma5 * (x * np.eye(operator.size) - self.matrix) for x in self.places)
        self.indices = [(np.linalg.eigvalsh(form) < 0).sum() - operator.size // 2 for form in forms]

    def without(self, hidden):
        return self.right[np.setdiff1d(self.real, hidden)]

    def deflation(self, vectors, seed=0, budget=None):
        work = Work(self.operator, pl.Settings(seed=seed, max_applications=budget))
        return Deflation(work, np.ascontiguousarray(np.linalg.qr(vectors.T)[0].T))

    def attempt(self, vectors, precision, seed, risk=1e-6, persist=0):
        """The verdict, and for each place whether the index is right; or None where there is none."""
        deflation = self.deflation(vectors, seed, 3 * persist or None)
        work, block = deflation.work, deflation.block(self.core)
        try:
            trial = new_trial(work, precision, risk)
            verdict = run_trial(work, self.core, deflation, trial, 40, persist=persist)
        except Stopped:
            return "out of budget", []
        if verdict.outcome != "passed":
            return verdict.outcome, []
        windows, right = block.pencil(verdict.bound).windows(), []
        for t, index in zip(self.core(self.places).real, self.indices, strict=True):
            unknown = any(w.low <= t <= w.high or (w.low > t and w.jump is None) for w in windows)
            right.append(None if unknown else index == sum(w.jump for w in windows if w.low > t))
        return "passed", right

    def deflated_matrix(self, deflation):
        def apply(column):
            deflation.work.apply(self.core, column, column, "double")
            deflation.project(column)

        return columns(apply, self.operator.size)


case = cache(Case)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("name", FIELDS)
def test_a_mode_dropped_from_the_deflated_set(name, precision):
    this = case(name)
    assert len(this.modes) >= 2 and any(this.indices)
    assert this.attempt(this.right[this.real], precision, 0) == ("passed", [True] * len(this.places))
    for seed, hidden in enumerate(this.modes):
        assert this.attempt(this.without(hidden), precision, seed)[0] == "found"
        assert this.attempt(this.without(hidden), precision, seed, persist=3000)[0] != "passed"


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("name", FIELDS)
def test_sloppy_incomplete_and_random_vectors_give_the_right_index_or_none(name, precision):
    this, rng = case(name), np.random.default_rng(0)

    def noise(count):
        return rng.normal(size=(count, this.operator.size, 2)) @ [1, 1j] / np.sqrt(2 * this.operator.size)

    complete, hidden = this.right[this.real], this.modes[0][0]
    aimed = 1j * this.right[hidden] + this.left[hidden].conj() / np.linalg.norm(this.left[hidden])
    others = this.without(this.modes[0])
    lone = this.right[np.where(this.values.imag > 1e-3, this.values.real, 0).argmax()]
    sloppy = [complete + size * noise(len(complete)) for size in (1e-8, 1e-5, 1e-3, 1e-1)]
    incomplete = [others + size * (noise(len(others)) + aimed) for size in (1e-7, 1e-4, 1e-2, 1)]
    stray = [
        noise(0),
        noise(3),
        np.vstack([complete, noise(2)]),
        np.vstack([complete, lone + 1e-6 * noise(1)]),
    ]
    answers = []
    for seed, vectors in enumerate(sloppy + incomplete + stray):
        with suppress(Stopped):
            answers.append(this.attempt(vectors, precision, seed, persist=1000)[1])
    assert not any(False in answer for answer in answers)
    assert answers[0] == [True] * len(this.places) and any(None in answer for answer in answers)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_at_a_risk_of_30_percent_a_hidden_mode_fools_it_no_more_often(precision):
    """A mode hides best at the very end of the half-line."""
    this = case("su3", case("su3").values[case("su3").modes[-1, 0]].real * (1 - 2e-4))

    def fooled(risk, trials):
        answers = [this.attempt(this.right[:0], precision, seed, risk, 300)[1] for seed in range(trials)]
        return np.mean([False in answer for answer in answers])

    assert fooled(0.3, 100) <= 0.3 < fooled(30, 20)  # the second epsilon is no probability, and must show


def test_the_bound_is_below_the_least_singular_value_and_rounding_is_not_aligned_with_its_vector():
    this = case("su3")
    deflation = this.deflation(this.right[this.real])
    work, matrix, size = deflation.work, this.deflated_matrix(deflation), this.operator.size
    least = {t: np.linalg.svd(t * np.eye(size) - matrix, compute_uv=False)[-1] for t in (1, 1.1, 1.5, 3)}
    t = min(least, key=least.get)
    u = np.linalg.svd(t * np.eye(size) - matrix)[0][:, -1]
    for precision in PRECISIONS:
        verdict = run_trial(work, this.core, deflation, new_trial(work, precision, 0.3), 60)
        assert verdict.outcome == "passed" and 1e-3 * least[t] < verdict.bound < least[t]

        trial = new_trial(work, precision, 1e-6)
        run = _Run(work, this.core, deflation, trial, np.empty((31, size), trial.vector.dtype))
        for _ in range(30):
            run.step()
        errors = matrix @ run.basis[:-1].T - run.basis.T.astype(complex) @ run.cycle.hessenberg
        allowed = run.advanced(run.measured_error()).step_error
        if precision == "double":
            assert np.linalg.norm(errors) < 4 * allowed < rounding.SAFETY * allowed / 10
        else:
            y = np.linalg.inv(t * np.eye(30) - run.cycle.harmonic())[:, 0]
            assert (
                abs(u.conj() @ errors @ y)
                < 0.3 * rounding.ALIGNMENT * allowed * np.linalg.norm(y) / size**0.5
            )


@pytest.mark.parametrize(("risk", "precision"), [(1e-6, "single"), (1e-14, "double")])
def test_a_thin_margin_in_single_precision_moves_the_trial_to_double(risk, precision):
    settings = pl.Settings(precision="single", miss_probability=risk)
    outcome = Search(Work(case("su3").operator, settings), 0.18**-2).run()
    assert (outcome.status, outcome.strategy.core.precision) == ("certified", precision)
    assert outcome.strategy.trials == 1 + (precision == "double")


@pytest.mark.parametrize("name", FIELDS)
def test_an_eigensolve_that_is_blind_to_a_mode(name):
    """Rounding would soon bring the mode back, so the whole first eigensolve is kept orthogonal to it."""
    this = case(name)
    for hidden in this.modes:
        work = Work(this.operator, pl.Settings())
        search = Search(work, this.point)
        search._begin()

        def blind(vector, hidden=hidden):
            vector -= (this.left[hidden] @ vector) @ this.right[hidden]
            return vector

        def apply(polynomial, vector, out, precision, honest=work.apply):
            honest(polynomial, vector, out, precision)
            blind(out)

        work.apply, work.random = apply, lambda honest=work.random: blind(honest())
        search._solve(search.pending)
        del work.apply, work.random
        assert np.abs(search.subspace.eigenvalues - this.values[hidden[0]]).min() > 1e-3

        outcome = search.run()
        found = np.sort(np.concatenate([cluster.values for cluster in outcome.clusters]))
        assert outcome.status == "certified"
        assert found == pytest.approx(np.sort(this.values[this.real].real), abs=1e-6)
