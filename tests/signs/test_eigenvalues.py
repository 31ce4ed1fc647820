"""Eigenvalues in a band, against dense matrices, the free field and the reference."""

import itertools
import json
import os

import h5py
import numpy as np
import pytest
from harness import GAUGE, json_lines, needs_shared, random_gauge, run_cli, shared_json
from scipy.optimize import linear_sum_assignment

import pylattice as pl
from pylattice.cli.main import main
from pylattice.dirac.gamma import GAMMA5
from pylattice.dirac.reference import ReferenceHopping
from pylattice.signs.eigenvalues import eigenvalues

SHAPE, KAPPA = (2, 2, 2, 4), 0.19
DENSE_CASES = [case for case in shared_json("reference.json") if case["method"] == "dense"]
# All of them take a minute, so by default one of each kind of fermion stands for the rest.
if not os.environ.get("PYLATTICE_ALL_CASES"):
    DENSE_CASES = list({(c.get("representation"), "csw" in c): c for c in DENSE_CASES}.values())


def assert_among(values, others, tolerance):
    """Each value has a partner of its own."""
    distances = np.abs(np.subtract.outer(values, others))
    assert len(values) <= len(others)
    assert distances[linear_sum_assignment(distances)].max(initial=0) < tolerance


def check(found, spectrum, count=None, limit=None, imag=0.05, largest=False, even_odd=False, tolerance=1e-7):
    side = -1 if largest else 1
    band = spectrum[(np.abs(spectrum.imag) < imag) & (limit is None or side * spectrum.real < side * limit)]
    expected = band[np.argsort(side * band.real)][:count]
    assert found.status == "converged", found.reason
    assert found.values.real == pytest.approx(expected.real, abs=tolerance)
    assert_among(found.values, band, tolerance)
    assert np.all(found.residuals < tolerance)


def dense(gauge, dirac, even_odd=False):
    hopping = ReferenceHopping(gauge, dirac.action).matrix()
    if not even_odd:
        return np.eye(len(hopping)) - KAPPA * hopping
    even = np.repeat(gauge.lattice.parity().ravel() == 0, 4 * dirac.colours)
    return np.diag(even * 1.0) - KAPPA**2 * (hopping @ hopping) * even


ADJOINT, CLOVER = {"representation": "adjoint"}, {"csw": 1.4}
REQUESTS = [
    (3, {}, {"count": 4, "imag": 0.15}),
    (2, {"time_boundary": "periodic"}, {"count": 5}),
    (2, {}, {"limit": 0.3, "imag": 0.3}),
    (2, {}, {"limit": 1.7, "imag": 0.3, "largest": True, "count": 7}),
    (2, {}, {"count": 9, "imag": 0.4, "even_odd": True}),
    (2, {}, {"count": 6, "imag": 0.2, "even_odd": True, "largest": True}),
    (2, ADJOINT | {"stout": (0.1, 1)}, {"count": 8, "imag": 0.2}),
    (2, CLOVER, {"count": 6, "imag": 0.15}),
    (2, CLOVER | ADJOINT, {"count": 8, "imag": np.inf, "largest": True}),
    (4, {"time_boundary": "open", "cf": 1.2}, {"count": 6, "imag": 0.2}),
]


@pytest.mark.parametrize(("colours", "action", "request_"), REQUESTS)
def test_values_and_vectors_against_a_dense_matrix(colours, action, request_):
    gauge = random_gauge(SHAPE, colours, 5, 0.6)
    dirac = pl.WilsonDirac(gauge, **action)
    matrix = dense(gauge, dirac, request_.get("even_odd"))
    used = matrix.diagonal() != 0
    found = eigenvalues(dirac, KAPPA, vectors=True, **request_)
    check(found, np.linalg.eigvals(matrix[np.ix_(used, used)]), **request_)
    vectors = found.vectors.reshape(len(found.values), -1)
    residuals = np.linalg.norm(vectors @ matrix.T - found.values[:, None] * vectors, axis=1)
    assert len(vectors) >= 2 and residuals == pytest.approx(found.residuals, abs=1e-13)
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(1)
    assert np.linalg.svd(vectors, compute_uv=False).min() > 1e-3
    chiralities = (vectors.conj() * (GAMMA5 @ found.vectors).reshape(vectors.shape)).sum(axis=1)
    assert found.chiralities == pytest.approx(chiralities, abs=1e-12)


@pytest.fixture(scope="module")
def small():
    gauge = random_gauge(SHAPE, 2, 5, 0.6)
    dirac = pl.WilsonDirac(gauge)
    return gauge, dirac, np.linalg.eigvals(dense(gauge, dirac))


def test_by_default_the_search_keeps_to_the_rim(small):
    _, dirac, spectrum = small
    found = eigenvalues(dirac, KAPPA, imag=0.2)
    assert 0 < len(found.values) < 10 and 0 < found.limit - spectrum.real.min() < 0.2
    check(found, spectrum, limit=found.limit, imag=0.2)


@pytest.mark.parametrize("request_", [{"count": 1000, "imag": 0.3}, {"limit": 1.2, "imag": 9}, {"limit": -3}])
def test_a_request_may_reach_past_the_spectrum(request_):
    gauge = random_gauge((2, 2, 2, 2), 2, 1, 0.9)
    dirac = pl.WilsonDirac(gauge)
    check(eigenvalues(dirac, KAPPA, **request_), np.linalg.eigvals(dense(gauge, dirac)), **request_)


@pytest.mark.parametrize(("boundary", "limit"), [("periodic", 0.3), ("antiperiodic", 0.0)])
def test_the_free_field_has_all_its_copies(boundary, limit):
    shape, twist = (2, 2, 4, 4), [0, 0, 0, 0.5 * (boundary == "antiperiodic")]
    momenta = 2 * np.pi * (np.array([*itertools.product(*map(range, shape))]) + twist) / shape
    h = 2 * np.cos(momenta).sum(axis=1) + 2j * np.linalg.norm(np.sin(momenta), axis=1)
    spectrum = np.repeat(1 - KAPPA * np.append(h, h.conj()), 4)
    dirac = pl.WilsonDirac(random_gauge(shape, 2, roughness=0), time_boundary=boundary)
    for request in ({"limit": limit, "imag": 0.3}, {"count": 11, "imag": 0.3}):
        found = eigenvalues(dirac, KAPPA, **request)
        assert len(found.values) > 8
        check(found, spectrum, **request)


@pytest.mark.parametrize(
    "settings",
    [
        {"order": 4},
        {"powers": (2, 2)},
        {"polynomial": "least-squares"},
        {"vectors": 16},
        {"precision": "single"},
    ],
)
def test_settings_do_not_change_the_answer(small, settings):
    _, dirac, spectrum = small
    found = eigenvalues(dirac, KAPPA, pl.Settings(**settings), count=4, imag=0.2)
    check(found, spectrum, count=4, imag=0.2, tolerance=1e-3 if "precision" in settings else 1e-7)


@pytest.mark.parametrize(
    ("settings", "word"),
    [({"max_applications": n}, "budget") for n in (1, 40, "most")]
    + [({"max_iterations": 1}, "iterations"), ({"memory": 1}, "memory"), ({"order": 24}, "too narrow")],
)
def test_an_unfinished_solve_says_so_and_lists_only_eigenvalues(small, settings, word):
    _, dirac, spectrum = small
    if settings.get("max_applications") == "most":
        enough = eigenvalues(dirac, KAPPA, count=4, imag=0.5)
        check(enough, spectrum, count=4, imag=0.5)
        settings = {"max_applications": enough.applications * 9 // 10}
    found = eigenvalues(dirac, KAPPA, pl.Settings(**settings), count=4, imag=0.5)
    assert found.status == "undecided" and word in found.reason
    assert found.applications <= settings.get("max_applications", np.inf)
    assert_among(found.values, spectrum, 1e-6)


def test_two_ranks_write_the_vectors_of_the_whole_lattice(tmp_path):
    gauge = random_gauge((4, 2, 2, 2), 2, 5, 0.6)
    pl.write_gauge(gauge, path := tmp_path / "field.h5")
    options = ["--mass", 1 / (2 * KAPPA) - 4, "--imag", 0.4, "--count", 6, "--json"]
    done = run_cli("eigs", path, *options, "--vectors", tmp_path / "vectors.h5", ranks=2)
    assert done.returncode == 0, done.stderr
    (line,) = json_lines(done)
    with h5py.File(tmp_path / "vectors.h5") as file:
        values, vectors, attributes = file["eigenvalues"][:], file["eigenvectors"][:], dict(file.attrs)
    assert (attributes["format"], attributes["version"]) == ("pylattice-eigenvectors", 1)
    assert json.loads(attributes["description"])["checksum"] == line["checksum"]
    assert vectors.shape == (6, 2, 2, 2, 4, 4, 2) and np.array_equal(
        values, np.dot(line["eigenvalues"], [1, 1j])
    )
    hopping = ReferenceHopping(gauge, pl.Action())
    for value, vector in zip(values, vectors, strict=True):
        assert np.linalg.norm(vector) == pytest.approx(1)
        assert np.linalg.norm(vector - KAPPA * hopping(vector) - value * vector) < 1e-7
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["field.h5", "vectors.h5"]


def test_the_table_and_the_refusals(small, tmp_path, capsys):
    gauge, _, spectrum = small
    pl.write_gauge(gauge, path := tmp_path / "field.h5")
    words = ["eigs", str(path), "--kappa", str(KAPPA)]
    assert main([*words, "--imag", "9", "--count", "2"]) == 0
    assert f"{spectrum.real.min():+.7f}"[:-1] in capsys.readouterr().out
    assert main([*words, "--max-applications", "50", "--json"]) == 3
    out, err = capsys.readouterr()
    assert json.loads(out)["status"] == "undecided" and "budget" in err
    for extra, word in (
        (["0.2"], "one kappa"),
        (["--count", "0"], "count"),
        (["--imag", "nan"], "imaginary"),
        (["--below", "inf"], "finite"),
        (["--vectors", str(tmp_path / "absent" / "out.h5")], "cannot write"),
        (["--vectors", str(path)], "replace the gauge file"),
    ):
        assert main([*words, *extra]) == 2
        out, err = capsys.readouterr()
        assert word in err and out == ""


@needs_shared
@pytest.mark.parametrize("case", DENSE_CASES, ids=lambda case: case["file"])
def test_the_outer_eigenvalues_of_the_reference(case):
    action = {key: case[key] for key in ("representation", "time_boundary", "stout", "csw") if key in case}
    dirac = pl.WilsonDirac(pl.read_gauge(GAUGE / case["file"], lattice=case.get("lattice")), **action)
    expected = 1 - KAPPA * np.dot(case["outer_hopping_eigenvalues"], [1, 1j])
    found = eigenvalues(dirac, KAPPA, count=len(expected), imag=10)
    check(found, expected, imag=10, tolerance=2e-7)
