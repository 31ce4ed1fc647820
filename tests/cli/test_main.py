import re
import subprocess
import sys

import pytest
from harness import ENVIRONMENT, json_lines, random_gauge, run_cli, run_python

import pylattice as pl
from pylattice.cli.main import main
from pylattice.cli.words import split_slepc_options


def test_slepc_options_are_told_from_ours():
    words = ["sign", "-eps_view", __file__, "--mass", "-0.5", "-eps_tol", "1e-8", "--json", "-h"]
    ours = ["sign", __file__, "--mass", "-0.5", "--json", "-h"]
    assert split_slepc_options(words) == (ours, ["-eps_view", "-eps_tol", "1e-8"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("sign a --kappa -0.1", "positive"),
        ("sign a --kappa -inf", "finite"),
        ("sign a --mass -4.5:-1:0.5", "above -4"),
        ("sign a", "--kappa"),
        ("sign a --kappa 0.1 --memory 4", "unit"),
        ("sign a --kappa 0.1 --polynomial pealing", "one of"),
        ("sign a --kappa 0.1 --powers 2 2 --order 8", "give the order 4"),
        ("sign a --kappa 0.1 --miss-probability nan", "between 0 and 1"),
        ("sign a --kappa 0.1 --stout 0.1 1.5", "whole number"),
        ("bench --lattice 4x4x4x3", "odd extent"),
        ("bench --lattice 512x512x512x512", "not enough memory"),
        ("bench --lattice 5040x5040x5040x5040", "at most 1024"),
        ("sign a --kappa 0.1:0.2:2e-6 0.2:0.3:1e-6 0.3:0.4:1e-6", "200,000 kappas"),
        pytest.param("sign a --kappa 0.1 --powers" + " 1" * 101, "at most 100", id="101 powers"),
        ("info a -eps_view", "no SLEPc options"),
    ],
)
def test_bad_input_gets_one_message(words, cause, capsys):
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and len(err.splitlines()) == 1 and cause in err


def test_bad_options_on_two_ranks_give_one_message():
    done = run_cli("sign", "a", "--kappa", "nan", ranks=2)
    assert (
        done.returncode == 2 and done.stderr.count("pylattice: error") == 1 and "Traceback" not in done.stderr
    )


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_to_a_full_disk_gets_one_message(unbuffered, tmp_path):
    pl.write_gauge(random_gauge((2, 2, 2, 2)), tmp_path / "a.nersc")
    for words in (["sign", "--help"], ["sign", tmp_path / "a.nersc", "--kappa", "0.1", "--dry-run"]):
        with open("/dev/full", "w") as full:
            done = subprocess.run(
                [sys.executable, "-m", "pylattice", *words],
                env={**ENVIRONMENT, "PYTHONUNBUFFERED": unbuffered},
                stdout=full,
                stderr=subprocess.PIPE,
                text=True,
            )
        assert done.returncode == 2 and re.fullmatch("pylattice: error: .*No space.*\n", done.stderr)


def test_a_crash_on_one_rank_ends_all():
    program = (
        "from mpi4py import MPI; from pylattice.cli import bench, main; world = MPI.COMM_WORLD;"
        "bench.run = lambda _: 1 / 0 if world.rank else world.Barrier(); main.main(['bench'])"
    )
    done = run_python("-c", program, ranks=2, timeout=120)
    assert done.returncode == 1 and "ZeroDivisionError" in done.stderr


def test_help_loads_neither_mpi_nor_petsc():
    done = run_python("-X", "importtime", "-m", "pylattice", "--help")
    assert done.returncode == 0 and "sign" in done.stdout
    assert "pylattice.errors" in done.stderr and "mpi4py" not in done.stderr and "petsc4py" not in done.stderr


def test_bench_prints_a_line_per_precision():
    lines = json_lines(run_cli("bench", "--lattice", "4x4x4x8", "--seconds", "0.02", "--json", ranks=2))
    assert [line["precision"] for line in lines] == ["single", "double"]
    for line, size in zip(lines, (576, 1152), strict=True):
        assert line["share_of_memory_limit"] == pytest.approx(
            line["gflops"] / 1320 * size / line["stream_gbytes"]
        )


def test_every_public_name_loads():
    assert [name for name in pl.__all__ if getattr(pl, name).__name__ != name] == []


def test_a_sign_without_an_output_loads_no_hdf5(tmp_path):
    pl.write_gauge(random_gauge((4, 4, 4, 4)), tmp_path / "a.nersc")
    words = ["sign", tmp_path / "a.nersc", "--kappa", "0.1", "--csw", "1", "--even-odd"]
    done = run_python("-X", "importtime", "-m", "pylattice", *words)
    assert done.returncode == 0 and "pylattice.results.reading" in done.stderr and "h5py" not in done.stderr


def test_an_ensemble_does_not_start_if_one_rank_lacks_slepc(tmp_path):
    program = (
        "import sys; from mpi4py import MPI; from pylattice.cli.main import main\n"
        "if MPI.COMM_WORLD.rank: sys.modules['slepc4py'] = None\n"
        "sys.exit(main(['sign', 'a', '--kappa', '0.1', '--output', 'run.h5']))"
    )
    done = run_python("-c", program, ranks=2, cwd=tmp_path, timeout=120)
    assert done.returncode == 2 and done.stderr.count("PETSc and SLEPc do not load") == 1
    assert not any(tmp_path.iterdir())
