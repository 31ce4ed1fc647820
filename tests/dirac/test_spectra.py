"""`eigs` and `flow` on operators with a site term, pairs or a kappa of their own, against dense matrices."""

import json

import numpy as np
import pytest
from harness import on_ranks, random_gauge
from mpi4py import MPI

import pylattice as pl
from pylattice.cli.main import main
from pylattice.dirac.reference import ReferenceHopping

SHAPE, KAPPA = (2, 2, 2, 4), 0.16
EXPONENTIAL = {"csw": 1.2, "clover": "exponential"}


def dense(options, kappa):
    gauge = random_gauge(SHAPE, 2, 1, comm=MPI.COMM_SELF)
    return ReferenceHopping(gauge, pl.Action(**options)).dirac_matrix(kappa)


def check_values(values, matrix, largest=False):
    spectrum = np.linalg.eigvals(matrix)
    expected = np.sort(spectrum.real)[:: -1 if largest else 1][: len(values)]
    assert len(values) and np.abs(values.real - expected).max() < 1e-7
    assert np.abs(values[:, None] - spectrum).min(axis=1).max() < 1e-7


def check_even_odd(options, largest):
    d = dense(options, KAPPA)
    dirac = pl.WilsonDirac(random_gauge(SHAPE, 2, 1), ignore_mismatch=True, **options)
    even = np.repeat(np.indices(SHAPE[::-1]).sum(axis=0).ravel() % 2 == 0, 4 * dirac.colours)
    (ee, eo), (oe, oo) = ([d[np.ix_(rows, columns)] for columns in (even, ~even)] for rows in (even, ~even))
    matrix = np.linalg.solve(ee, ee - eo @ np.linalg.solve(oo, oe))
    found = pl.eigenvalues(dirac, KAPPA, count=4, imag=np.inf, largest=largest, even_odd=True, vectors=True)
    assert (found.status, found.even_odd) == ("converged", True)
    check_values(found.values, matrix, largest)
    vectors = np.concatenate(dirac.lattice.comm.allgather(found.vectors), axis=1).reshape(4, -1)
    assert not vectors[:, ~even].any() and np.allclose(np.linalg.norm(vectors, axis=1), 1)
    residuals = np.linalg.norm(vectors[:, even] @ matrix.T - found.values[:, None] * vectors[:, even], axis=1)
    assert residuals.max() < 1e-7 and np.abs(residuals - found.residuals).max() < 1e-12
    assert np.abs(found.chiralities * found.values.imag).max() < 1e-6


@pytest.mark.parametrize(
    ("options", "largest"),
    [
        ({"csw": 1.0}, False),
        ({"csw": 1.0, "representation": "adjoint"}, True),
        ({"time_boundary": "sf", "cf": 0.9, "theta": (0.5, 0.5, 0.5), **EXPONENTIAL}, False),
    ],
)
def test_even_odd_eigenvalues_with_a_site_term(options, largest):
    check_even_odd(options, largest)


def test_even_odd_eigenvalues_on_two_ranks():
    on_ranks(2, check_even_odd, EXPONENTIAL, False)


@pytest.fixture
def command(tmp_path, capfd):
    """Runs a command on the field of `dense`, and returns its line of JSON and its warnings."""
    path = tmp_path / "field.nersc"
    pl.write_gauge(random_gauge(SHAPE, 2, 1), path, "nersc")

    def run(name, words):
        assert main([name, str(path), "--json", "--ignore-mismatch", *words.split()]) == 0
        out, err = capfd.readouterr()
        return json.loads(out), err

    return run


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--kappa 0.16 --csw 1.2 --clover exponential", EXPONENTIAL),
        ("--kappa 0.16 --cstar 2", {"cstar": 2}),
        ("--mass 0.625 --spatial-hop 0.5 --theta -1 0 1", {"spatial_hop": 0.5, "theta": (-1, 0, 1)}),
    ],
)
def test_eigs(command, words, options):
    line, _ = command("eigs", words + " --count 4 --imag inf")
    assert pl.Action.from_dict(line["action"]) == pl.Action(**options).resolved(False)
    assert (line["kappa"], line.get("mass", 0.625)) == (KAPPA, 0.625)
    check_values(np.array(line["eigenvalues"]) @ [1, 1j], dense(options, KAPPA))


def test_eigs_falls_back_on_d_where_the_site_term_is_not_positive(command):
    line, warnings = command("eigs", "--kappa 0.16 --csw 6 --even-odd --count 2 --imag inf")
    assert line["even_odd"] is False and "not positive" in warnings
    check_values(np.array(line["eigenvalues"]) @ [1, 1j], dense({"csw": 6}, KAPPA))


def test_flow_with_the_exponential_term(command):
    line, _ = command("flow", "--kappa 0.15 0.2 0.25 --csw 1.2 --clover exponential --count 4")
    indices = []
    for point in line["signs"]:
        d = dense(EXPONENTIAL, point["kappa"])
        values = np.linalg.eigvalsh(np.tile(np.repeat([1, -1], 4), 32)[:, None] * d)
        indices.append(int((values < 0).sum()) - len(d) // 2)
        assert np.allclose(point["eigenvalues"], np.sort(values[np.argsort(abs(values))[:4]]), atol=1e-6)
        assert (point["index"], point["sign"]) == (indices[-1], np.round(np.linalg.slogdet(d)[0].real))
    assert indices == [0, -1, 0] and [point["crossings"] for point in line["signs"]] == [0, 1, 2]
    assert [list(crossing.values()) for crossing in line["crossings"]] == [[0.15, 0.2, -1], [0.2, 0.25, 1]]
