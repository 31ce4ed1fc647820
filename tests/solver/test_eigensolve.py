"""The parts of an eigensolve: when it may stop, how copies are kept out, and what is taken in."""

import numpy as np
import pytest
import scipy.sparse
from harness import dense_crossings, random_gauge

import pylattice as pl
from pylattice.polynomials.polynomial import Polynomial
from pylattice.solver import plan
from pylattice.solver.certificate.half_line import distance_to_half_line
from pylattice.solver.matrices.adaptors import as_operator
from pylattice.solver.memory import discard
from pylattice.solver.slepc.environment import COMPLEX_SCALARS
from pylattice.solver.slepc.isotropy import Isotropy
from pylattice.solver.slepc.krylov_schur import _Run, krylov_schur
from pylattice.solver.slepc.task import Task
from pylattice.solver.subspace import Subspace, extended
from pylattice.solver.vectors import project_out
from pylattice.solver.work import Work


def diagonal(outer, radius, count=2000, **settings):
    """These eigenvalues first, and then a full disc of them."""
    rng = np.random.default_rng(0)
    bulk = radius * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    values = np.concatenate([outer, bulk, bulk.conj()])
    return Work(as_operator(scipy.sparse.diags(values)), pl.Settings(**settings))


def near_the_axis(theta, residual):
    return distance_to_half_line(theta) <= residual


def power(n):
    return Polynomial((0j,) * n, 1.0, "power")


@pytest.mark.parametrize(("outer", "overlap", "found"), [(1.01, None, 0), (1.01, 1e-3, 1), (0.5, 1e-3, 0)])
def test_the_tracer_keeps_the_solve_going_until_a_faint_eigenvalue_would_show(outer, overlap, found):
    work = diagonal([outer], 0.6)
    start = work.random()
    start[0] = 1e-3

    task = Task(power(1), "double", 1e-8, 10, near_the_axis, overlap=overlap)
    harvest = krylov_schur(work, task, Subspace.empty(len(start)).basis, start)
    assert harvest.restart is None
    assert np.linalg.norm(harvest.converged[:, 0]) >= 0.999 if found else len(harvest.converged) == 0


@pytest.mark.parametrize("deflated", [0, 3])
@pytest.mark.parametrize(
    ("representation", "real_scalars"), [("fundamental", True), ("adjoint", True), ("adjoint", False)]
)
def test_a_copy_is_taken_out_of_the_next_krylov_vector(representation, real_scalars, deflated):
    operator = pl.WilsonDirac(random_gauge((2, 2, 2, 2), 2, 1, 0.6), representation).operator
    work, columns = Work(operator, pl.Settings()), np.eye(operator.size, dtype=complex)
    for column in columns:
        work.multiply(column, column)
    values, vectors = np.linalg.eig(columns.T)
    outer = np.abs(values) > np.sort(np.abs(values))[-deflated] - 1e-6 if deflated else []
    locked = np.ascontiguousarray(np.linalg.qr(vectors[:, outer])[0].T)

    basis = np.empty((5, operator.size), complex)
    vector = work.random()
    for step in range(len(basis)):
        project_out(work.comm, locked, vector)
        for _ in range(2):
            shares = basis[:step].conj() @ vector
            vector -= (shares.real if real_scalars else shares) @ basis[:step]
        basis[step] = vector / np.linalg.norm(vector)
        work.multiply(basis[step], vector)
    project_out(work.comm, locked, vector)

    def restored(vector):
        isotropy = Isotropy(operator, basis, locked, real_scalars, 1e-3)
        isotropy.restore(len(basis), vector := vector.copy())
        return vector

    copy = 1j * basis[0] if representation == "fundamental" else operator.partner(basis[0])
    spoilt = vector + 1e-6 * copy
    once = restored(spoilt)
    assert np.linalg.norm(restored(vector) - vector) < 1e-11
    assert 1e-9 < np.linalg.norm(once - spoilt) < 1e-4
    assert np.linalg.norm(restored(once) - once) < 1e-11


def noisy_eigenvectors(work, count):
    return np.eye(count, work.operator.size) + [1e-5 * work.random() for _ in range(count)]


def test_polishing_saves_eigenvectors_that_noise_would_cost():
    outer = [1.3, 1.05 + 0.01j, 1.05 - 0.01j]
    work = diagonal(outer, 0.8)
    nothing, candidates = Subspace.empty(work.operator.size), noisy_eigenvectors(work, 3)
    assert len(extended(work, nothing, candidates, 1e-7)) == 0
    subspace = extended(work, nothing, candidates, 1e-7, polish=power(16))
    assert np.sort_complex(subspace.eigenvalues.round(9)) == pytest.approx(np.sort_complex(outer))
    assert np.linalg.norm(subspace.basis[:, 3:]) < 1e-6


def test_polishing_keeps_to_the_budget_and_ends_where_it_does_not_help():
    for budget, polynomial, spent in ((40, power(16), 3), (None, power(1), 9)):
        work = diagonal([1.3, 1.2, 1.1], 0.8, max_applications=budget)
        nothing = Subspace.empty(work.operator.size)
        assert len(extended(work, nothing, noisy_eigenvectors(work, 3), 1e-7, polish=polynomial)) == 0
        assert work.applications == spent


@pytest.mark.parametrize("length", [3, 256, 1001])
def test_discarding_a_vector_leaves_its_neighbours(length):
    rows = np.ones((3, length), complex)
    discard(rows[1:2])
    assert (rows[[0, 2]] == 1).all()


@pytest.mark.parametrize(("vectors", "restarts"), [(60, False), (12, True)])
def test_a_run_ends_in_mid_cycle_with_all_that_is_wanted(vectors, restarts):
    outer, runs = [1.3, 1.1, 1.02], []
    for overlap in (1.0, None):  # without a tracer, it ends only with a cycle
        work = diagonal(outer, 0.9)
        task = Task(power(8), "double", 1e-9, vectors, near_the_axis, overlap=overlap)
        harvest = krylov_schur(work, task, Subspace.empty(work.operator.size).basis, work.random())
        weights = np.linalg.svd(harvest.converged[:, :3], compute_uv=False)
        assert harvest.restart is None and len(weights) == 3 and weights.min() > 0.1
        assert np.linalg.norm(harvest.converged[:3, 3:]) < 1e-8
        runs.append(work)
    assert (runs[0].iterations > 1) == restarts
    assert runs[0].applications <= (1 if restarts else 0.5) * runs[1].applications


def test_the_projected_matrix_in_mid_cycle_is_that_of_the_basis(monkeypatch):
    work, errors = diagonal([1.3, 1.1, 1.02], 0.9), []
    values = np.ones(work.operator.size, complex)
    work.apply(power(2), values, values, "double")
    ends_at = _Run._ends_at

    def compare(run, place):
        projection = run.projection
        if place > projection.kept:
            basis = run.storage[: place + 1]
            expected = (basis.conj() @ (values * basis[:-1]).T)[projection.locked :, projection.locked :]
            expected = expected if COMPLEX_SCALARS else expected.real
            errors.append((projection.locked, np.abs(projection.matrix(place) - expected).max()))
        return ends_at(run, place)

    monkeypatch.setattr(_Run, "_ends_at", compare)
    task = Task(power(2), "double", 1e-9, 16, near_the_axis, overlap=1.0)
    krylov_schur(work, task, Subspace.empty(work.operator.size).basis, work.random())
    assert len({locked for locked, _ in errors}) > 1 and max(error for _, error in errors) < 1e-7


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize(
    ("colours", "kappa", "options"), [(3, 0.215, {}), (2, 0.235, {"representation": "adjoint"})]
)
def test_the_eigensolve_replays_the_first_trial(monkeypatch, precision, colours, kappa, options):
    monkeypatch.setattr(plan, "default_order", lambda _: 16)
    monkeypatch.setattr("pylattice.polynomials.spectrum.Spectrum.right", 0.0)  # the certificate comes first
    gauge = random_gauge((2, 2, 2, 4), colours, seed=colours - 1, roughness=0.6)
    options, transform, errors = {**options, "time_boundary": "periodic"}, _Run._transform, []

    def compare(run, place, vector, out):
        before, expected = run.work.applications, np.empty_like(vector)
        transform(run, place, vector, out)
        if run.work.applications == before:
            run.work.apply(run.task.polynomial, vector, expected, "double")
            errors.append(np.linalg.norm(out - expected) / max(np.linalg.norm(expected), 1))

    monkeypatch.setattr(_Run, "_transform", compare)
    modes = pl.real_modes(pl.WilsonDirac(gauge, **options), kappa, pl.Settings(precision=precision))
    expected = dense_crossings(gauge, kappa, **options)[:: 4 - colours]
    assert modes.status == "certified" and [m.kappa for m in modes.modes] == pytest.approx(expected, abs=1e-7)
    assert len(errors) >= 3 and max(errors) < (1e-5 if precision == "single" else 1e-12)
