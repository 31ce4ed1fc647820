"""Commands under launchers that fit, that do not, and that start no parallel job at all."""

import os

import pytest
from harness import ROOT, on_ranks, random_gauge, run_python
from mpi4py import MPI

import pylattice as pl
from pylattice import native
from pylattice.cli import launcher
from pylattice.cli.main import main
from pylattice.gauge import compiled

RESULTS = str(ROOT / "tests" / "ensemble" / "version1.h5")
TASK = {"SLURM_PROCID": "2", "SLURM_STEP_NUM_TASKS": "4"}


@pytest.mark.parametrize("variables", [TASK, {"PALS_RANKID": "2", "PALS_LOCAL_SIZE": "4"}])
def test_the_launcher_of_another_mpi_is_refused_aloud(variables, monkeypatch, capsys):
    monkeypatch.setattr(os, "environ", variables.copy())
    monkeypatch.setattr("pylattice.cli.sign.run", lambda _: 0)
    sign = ["sign", "a", "--kappa", "0.1"]
    for words in (sign, [*sign, "--shard", "2/20"], [*sign, "--shard", "0/4"]):
        assert main(words) == 2 and "started 4 ranks, but MPI sees 1" in capsys.readouterr().err
    for words in (["--shard", "2/4"], ["--shard", "3/4"], ["--dry-run"]):
        assert main([*sign, *words]) == 0
    os.environ[launcher.ALONE] = "1"
    assert main(sign) == 0


@pytest.mark.parametrize(("variables", "speaks"), [(TASK, True), ({"PALS_RANKID": "1"}, False)])
def test_a_serial_command_starts_no_mpi(variables, speaks):
    done = run_python("-X", "importtime", "-m", "pylattice", "report", RESULTS, env=variables)
    assert ("kappa" in done.stdout) == speaks and ("to rank 0" in done.stderr) != speaks
    assert "mpi4py.MPI" not in done.stderr and "MPI sees" not in done.stderr


def test_the_first_rank_of_a_serial_command_may_start_mpi_alone():
    program = (
        "from importlib import import_module; from pylattice.cli import main, report;"
        "report.run = lambda _: print(import_module('mpi4py.MPI').COMM_WORLD.size);"
        "main.main(['report', 'a'])"
    )
    done = run_python("-c", program, ranks=2, timeout=120)
    assert (done.returncode, done.stdout) == (0, "1\n"), done.stderr


def test_mpi_starts_funneled():
    program = (
        "from pylattice.cli.main import main; main(['info', 'a']); from mpi4py import MPI;"
        "assert MPI.Query_thread() == MPI.THREAD_FUNNELED"
    )
    assert run_python("-c", program).returncode == 0


def test_without_any_known_variable_one_rank_speaks():
    program = (
        "from pylattice.cli import launcher, main; launcher.launched = lambda *_: (0, 1);"
        "main.main(['sign', 'a', '--kappa', '0.1', '-eps_typo'])"
    )
    assert run_python("-c", program, ranks=2).stderr.count("nearest is -eps_type") == 1


def unlike_ranks():
    first = MPI.COMM_WORLD.rank == 0
    gauge = random_gauge((2, 2, 2, 4))
    with pytest.raises(pl.InputError, match="different commands"):
        launcher.check_same_command(["sign", "a", *["--csw", "1"] * first])
    if first:
        os.environ["PYLATTICE_SIMD"] = native.BASE
    pl.plaquette(gauge)
    assert compiled._library() is native.library("gauge", native.BASE)
    if first:
        os.environ["PYLATTICE_SIMD"] = "avx1024"
    with pytest.raises(pl.InputError, match="avx1024"):
        pl.plaquette(gauge)
    assert main(["bench", "--lattice", "4x4x4x4"]) == 2


def test_ranks_agree_on_their_command_and_their_kernels():
    on_ranks(2, unlike_ranks)


def test_a_stale_gauge_library_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(native, "_GAUGE_INTERFACE_VERSION", -1)
    monkeypatch.setattr(native, "library", native.library.__wrapped__)
    assert main(["info", "a"]) == 2 and "another version: run `make`" in capsys.readouterr().err
