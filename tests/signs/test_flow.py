"""The eigenflow, against dense Hermitian matrices and the reference modes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from harness import GAUGE, json_lines, needs_shared, random_gauge, run_cli, shared_json

import pylattice as pl
from pylattice.cli.main import main
from pylattice.dirac.gamma import GAMMA5
from pylattice.dirac.hermitian import HermitianOperator
from pylattice.dirac.reference import ReferenceHopping
from pylattice.signs.flow import cross_check, disagreements, eigenflow
from pylattice.signs.inertia import UNKNOWN, Neighbourhood
from pylattice.solver.control import Control

SHAPE = (2, 2, 2, 4)


class Dense:
    def __init__(self, gauge, **action):
        self.dirac = pl.WilsonDirac(gauge, **action)
        self.hopping = ReferenceHopping(gauge, self.dirac.action).matrix()
        self.gamma5 = np.resize(np.repeat(GAMMA5.diagonal().real, self.dirac.colours), len(self.hopping))
        self.copies = self.dirac.full.multiplicity

    def crossings(self):
        h = np.linalg.eigvals(self.hopping)
        return np.sort(1 / h[(np.abs(h.imag) < 1e-8) & (h.real > 1)].real)[:: self.copies]

    def check(self, point, count=None):
        values = np.linalg.eigvalsh(
            self.gamma5[:, None] * (np.eye(len(self.hopping)) - point.kappa * self.hopping)
        )
        index = ((values < 0).sum() - len(values) // 2) // self.copies
        assert (point.status, point.index, point.sign) == ("converged", index, (-1) ** abs(index))
        if count is not None:
            nearest = np.sort(np.abs(values[:: self.copies]))[:count]
            assert np.sort(np.abs(point.eigenvalues)) == pytest.approx(nearest, abs=1e-7)
            assert np.abs(np.subtract.outer(point.eigenvalues, values)).min(axis=1).max() < 1e-7


@pytest.fixture(scope="module")
def rough():
    """A field with real modes, the first two kappas at which they cross, and the direct result."""
    dense = Dense(random_gauge(SHAPE, 2, 3, 0.8), time_boundary="periodic")
    first, second = dense.crossings()[:2]
    return dense, first, second, pl.real_modes(dense.dirac, second + 1e-3)


def test_the_operator_is_gamma5_times_t_minus_h():
    dirac = pl.WilsonDirac(random_gauge((2, 4, 2, 6)), csw=0.7)
    operator = HermitianOperator(dirac)
    workspace = operator.workspace("double")
    operator.move_to(5.0)
    v = np.random.default_rng(0).normal(size=(operator.size, 2)) @ [1, 1j]

    def m(vector):
        return dirac.full.from_sites(GAMMA5 @ dirac.apply(0.2, dirac.full.to_sites(vector))) / 0.2

    out = np.empty_like(v)
    workspace.load(v)
    workspace.step(1, 2.0, 0.5, 0)
    workspace.step(0, -1.5, 3.0, 0)
    workspace.store(0, out)
    assert out == pytest.approx(-1.5 * m(2 * m(v) + 0.5 * v) + 3 * v, abs=1e-11)


@pytest.mark.parametrize("seed", range(6))
def test_a_count_that_the_bounds_settle_is_right(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(40, 40, 2)) @ [1, 1j]
    matrix, gamma5 = (x + x.conj().T) / 6, np.diag(rng.choice([-1.0, 1.0], 40))
    values, vectors = np.linalg.eigh(matrix)
    inexact = vectors[:, np.argsort(np.abs(values))] + 0.003 * (seed % 3) * rng.normal(size=(40, 40))
    basis, rest = np.split(np.linalg.qr(inexact)[0], [6], axis=1)
    projected = basis.conj().T @ matrix @ basis
    residual = matrix @ basis - basis @ projected
    gap = np.abs(np.linalg.eigvalsh(rest.conj().T @ matrix @ rest)).min()
    left = basis.conj().T @ gamma5
    near = Neighbourhood(0.0, gap, projected, left @ basis, residual.conj().T @ residual, left @ residual)
    steps, levels = gap * rng.uniform(-1.1, 1.1, 600), gap * rng.uniform(-0.5, 0.5, 600)
    counts = near.below(steps, levels)
    true = (np.linalg.eigvalsh(matrix + steps[:, None, None] * gamma5) < levels[:, None]).sum(axis=1)
    known = counts != UNKNOWN
    assert len(set(counts[known])) > 1 and 60 < known.sum() < 600
    assert len(set((true - counts)[known])) == 1


@pytest.mark.parametrize(
    ("colours", "seed", "action"),
    [
        (3, 1, {"time_boundary": "periodic"}),
        (2, 0, {"representation": "adjoint", "time_boundary": "periodic", "csw": 1.5}),
        (2, 1, {"csw": 1.5, "time_boundary": "open", "cf": 1.1}),
    ],
)
def test_eigenvalues_and_signs_beside_a_crossing(colours, seed, action):
    dense = Dense(random_gauge(SHAPE, colours, seed, 0.8), **action)
    crossing = dense.crossings()[0]
    flow = eigenflow(dense.dirac, [crossing + 1e-7, 0.05, crossing - 1e-7], count=6)
    for point in flow.points:
        dense.check(point, 6)
    assert [(point.sign, point.crossings) for point in flow.points] == [(1, 0), (1, 0), (-1, 1)]
    (seen,) = flow.crossings
    assert seen.kappa_low < crossing < seen.kappa_high and seen.change == flow.points[-1].index


def test_the_free_field_has_all_its_copies():
    """Eight eigenvalues cross at kappa = 1/8, half of them upwards."""
    dense = Dense(random_gauge(SHAPE, 2, roughness=0), time_boundary="periodic")
    before, at, after = eigenflow(dense.dirac, [0.12, 0.125, 0.13], count=10).points
    dense.check(before, 10)
    dense.check(after, 10)
    assert at.sign is None and "zero within its error" in at.reason


def test_a_short_budget_gives_no_wrong_sign(rough):
    dense, first, second, _ = rough
    kappas = [0.9 * first, (first + second) / 2]
    whole = eigenflow(dense.dirac, kappas, signs_only=True)
    assert [point.sign for point in whole.points] == [1, -1]
    for budget in (1, 300, whole.applications // 2, whole.applications - 1):
        flow = eigenflow(dense.dirac, kappas, pl.Settings(max_applications=budget), signs_only=True)
        assert flow.applications <= budget and "budget" in flow.points[1].reason
        assert flow.points[0].sign in (1, None) and flow.points[1].sign is None


def test_the_cross_check_notices_every_falsified_result(rough):
    dense, first, second, modes = rough
    kappas = [0.9 * first, (first + second) / 2, second + 1e-3]
    flow = eigenflow(dense.dirac, kappas, signs_only=True)
    assert disagreements(modes, flow) == []
    one, two = modes.modes
    for falsified, failures in (
        ((two,), 2),
        ((one,), 1),
        ((), 2),  # the last sign is right, but for the wrong reason
        ((replace(one, chirality=-one.chirality), two), 2),
        ((replace(one, kappa=0.8 * first), two), 1),
    ):
        assert len(disagreements(replace(modes, modes=falsified), flow)) == failures


def test_a_cross_check_that_is_stopped_confirms_nothing(rough):
    class Stopping(Control):
        def stop_reason(self):
            return "time is up"

    dense, first, _, modes = rough
    (message,) = cross_check(dense.dirac, modes, [first + 1e-4], 1, Stopping())
    assert "cannot confirm" in message and "time is up" in message


def test_sign_fails_loudly_when_the_direct_method_misses_a_mode(rough, tmp_path, monkeypatch, capsys):
    _, first, second, modes = rough
    pl.write_gauge(random_gauge(SHAPE, 2, 3, 0.8), path := tmp_path / "field.h5")
    words = ["sign", str(path), "--kappa", str((first + second) / 2), "--time-boundary", "periodic"]
    assert main([*words, "--cross-check", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cross_check"]["disagreements"] == []
    monkeypatch.setattr("pylattice.jobs.solving.real_modes", lambda *_, **__: replace(modes, modes=()))
    assert main([*words, "--cross-check", "--json"]) == 5
    out, err = capsys.readouterr()
    assert "CROSS-CHECK FAILED" in err and json.loads(out)["signs"][0]["sign"] is None


def test_the_command(rough, tmp_path, capsys):
    dense, first, second, _ = rough
    pl.write_gauge(random_gauge(SHAPE, 2, 3, 0.8), path := tmp_path / "field.h5")
    words = ["flow", str(path), "--time-boundary", "periodic"]
    kappas = [0.9 * first, (first + second) / 2]
    done = run_cli(*words, "--kappa", *kappas, "--count", 5, "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    (line,) = json_lines(done)
    assert [at["sign"] for at in line["signs"]] == [1, -1] and len(line["crossings"]) == 1
    for at in line["signs"]:
        dense.check(pl.signs.flow.FlowPoint(**at), 5)

    assert main([*words, "--mass", "1", "-2", "--max-applications", "3000"]) == 3
    out = capsys.readouterr().out
    assert "converged" in out and "undecided: the budget" in out
    assert main([*words, "--kappa", "0.2", "--count", "0"]) == 2
    assert "the count must" in capsys.readouterr().err


@needs_shared
def test_a_reference_case():
    """drivers/benchmarks/flow_cost.py takes the others."""
    case = next(c for c in shared_json("reference.json") if c["file"].startswith("latticeqcdjl_su2"))
    (mode,) = case["real_modes"]
    dirac = pl.WilsonDirac(pl.read_gauge(GAUGE / case["file"], lattice=case["lattice"]))
    flow = eigenflow(dirac, [mode["kappa"] - 2e-6, mode["kappa"] + 2e-6], signs_only=True)
    assert [(point.sign, point.index) for point in flow.points] == [(1, 0), (-1, np.sign(mode["chirality"]))]
