"""The shell matrix and shell transform, with real and with complex PETSc."""

import numpy as np
import pytest
from harness import dense_crossings, json_lines, random_gauge, run_cli

import pylattice as pl
from pylattice.solver.control import Control
from pylattice.solver.slepc.environment import slepc_options
from pylattice.solver.slepc.shell import entries, shell_matrix
from pylattice.solver.work import Work

KAPPA = 0.235


def field(colours=3):
    return random_gauge((2, 2, 2, 4), colours, seed=colours - 1, roughness=0.6)


def solve(options=None, **settings):
    options = {"time_boundary": "periodic", **(options or {})}
    gauge = field(2 if "representation" in options else 3)
    modes = pl.real_modes(pl.WilsonDirac(gauge, **options), KAPPA, pl.Settings(**settings))
    expected = dense_crossings(gauge, KAPPA, **options)[:: 2 if "representation" in options else 1]
    assert len(expected) > 0
    assert [mode.kappa for mode in modes.modes] == pytest.approx(expected, abs=1e-7)
    return modes


def test_the_shell_matrix_is_the_operator():
    dirac = pl.WilsonDirac(field())
    matrix = shell_matrix(dirac.full, Work(dirac.full, pl.Settings()).multiply)
    x, y = matrix.createVecs()
    entries(x)[:] = vector = np.random.default_rng(0).normal(size=2 * dirac.full.size).view(complex)
    matrix.mult(x, y)
    assert np.allclose(
        dirac.full.to_sites(entries(y)), dirac.hopping(dirac.full.to_sites(vector)), atol=1e-13
    )


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("options", [{}, {"csw": 0.5}, {"representation": "adjoint"}])
def test_modes_against_dense_diagonalisation(options, precision):
    modes = solve(options, precision=precision)
    assert modes.status == "certified" and modes.polynomial["family"] == "peeling"
    assert modes.polynomial["parameters"]["steps"]


@pytest.mark.parametrize(
    ("settings", "order"),
    [
        ({"order": 12}, 12),
        ({"powers": (2, 2, 2)}, 8),
        ({"powers": (3, 2), "rule": "angle"}, 6),
        ({"vectors": 60, "order": 8}, 8),
    ],
)
def test_settings_are_heeded(settings, order):
    assert solve(**settings).polynomial["order"] == order


def test_slepc_options_pass_through(capfd):
    with slepc_options(["-eps_type", "arnoldi", "-eps_view", "-eps_ncv", "40"]):
        solve()
    view = capfd.readouterr().out
    assert "type: arnoldi" in view and "(ncv): 40" in view
    assert "type: shell" in view[view.index("ST Object") :]


@pytest.mark.parametrize(
    "words", [["-eps_type", "nonsense"], ["-eps_type", "lapack"], ["-st_type", "sinvert"]]
)
def test_options_that_cannot_work_are_bad_input(words):
    with slepc_options(words), pytest.raises(pl.InputError, match="SLEPc|eps_type"):
        solve()


def test_an_exception_in_the_transform_comes_back_as_itself():
    class Faulty(Control):
        calls = 0

        def stop_reason(self):
            self.calls += 1
            if self.calls == 40:  # past the survey, inside SLEPc
                raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        pl.real_modes(pl.WilsonDirac(field(), time_boundary="periodic"), KAPPA, control=Faulty())
    assert "transform" in [entry.name for entry in caught.traceback]
    assert solve().status == "certified"


def test_the_iteration_limit_leaves_the_sign_undecided():
    dirac = pl.WilsonDirac(field(), time_boundary="periodic")
    modes = pl.real_modes(dirac, KAPPA, pl.Settings(max_iterations=1, order=2, vectors=10))
    assert modes.at(KAPPA).sign is None and "limit of 1 iterations" in modes.reason


def test_two_ranks_from_the_command_line(tmp_path):
    pl.write_gauge(field(), tmp_path / "a.nersc")
    words = ["sign", tmp_path / "a.nersc", "--kappa", KAPPA, "--time-boundary", "periodic"]
    done = run_cli(*words, "--json", "-eps_type", "arnoldi", "-flow_eps_view", ranks=2)
    assert done.returncode == 0, done.stderr
    found = [mode["kappa"] for mode in json_lines(done)[0]["real_modes"]]
    assert found == pytest.approx(dense_crossings(field(), KAPPA, time_boundary="periodic"), abs=1e-9)
    assert (
        done.stderr.count("not use the option -flow_eps_view") == 1 and "option -eps_type" not in done.stderr
    )
