"""The benchmarks run and report; how fast anything is stays out of the tests."""

import re
import sys

import pytest
from harness import ROOT, random_gauge, run_python

import pylattice as pl

DRIVERS = ROOT / "drivers" / "benchmarks"


def report(name, *words):
    done = run_python(DRIVERS / name, *words)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def field(tmp_path):
    pl.write_gauge(random_gauge((2, 2, 2, 4), seed=2, roughness=0.6), tmp_path / "a.nersc")
    return tmp_path / "a.nersc"


def test_kernel_divides_by_the_rate_that_the_peer_prints(tmp_path):
    peer = tmp_path / "peer"
    peer.write_text("#!/bin/sh\necho noise; echo single 0.5 Gflop/s; echo double 0.25 Gflop/s\n")
    peer.chmod(0o755)
    text = report("kernel.py", "--quick", "--grid-program", peer)
    rate, ratio = (
        float(re.search(rf"double  {name} +([\d.]+)", text)[1]) for name in ("Gflop/s", "ours / Grid")
    )
    assert ratio == pytest.approx(4 * rate, abs=0.03) and "ours / NumPy" in text


def test_arpack(field):
    assert re.search(
        r"ARPACK nev \d+, \d+ applications.*\nARPACK's time / ours",
        report("arpack.py", field, "--kappa", 0.2),
    )


def test_solve(field):
    assert "2 ranks against 1" in report("solve.py", "--ranks", 1, 2, "--", field, "--kappa", 0.2)


def test_a_slower_network_lowers_the_most_ranks_that_the_model_advises():
    fast, slow = (
        int(
            re.search(
                r"32x32x32x64 \| most \| (\d+)",
                report("cluster_model.py", "--gflops", 12, "--bandwidth", rate),
            )[1]
        )
        for rate in (1e10, 1e8)
    )
    assert slow < fast


def test_commands_compares_with_another_installation(field):
    words = [
        "--other",
        f"{sys.executable} -m pylattice",
        "--only-ours=--even-odd",
        "--ranks",
        1,
        "--rounds",
        1,
    ]
    text = report("commands.py", *words, "--", field, "--csw", 1, "--kappa", 0.15)
    ours, other = map(int, re.findall(r"(\d+) applications", text))
    assert ours < other and "times as fast" in text
