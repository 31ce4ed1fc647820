"""Ranks whose BLAS and LAPACK round differently, as on a cluster of unlike nodes."""

import json
import platform
import subprocess
import sys

import pytest
from harness import ENVIRONMENT, random_gauge
from threadpoolctl import threadpool_info

import pylattice as pl
from pylattice import native

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64"
    or "avx2" not in native.available_simd()
    or not any(library["internal_api"] == "openblas" for library in threadpool_info()),
    reason="it needs OpenBLAS, and a processor with AVX2",
)


def output(cores, *words):
    command = [sys.executable, "-m", "pylattice", *map(str, words), "--time-boundary", "periodic", "--json"]
    first, second = (["-n", "1", "env", f"OPENBLAS_CORETYPE={core}", *command] for core in cores)
    pipes = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
    done = subprocess.run(["mpiexec", *first, ":", *second], env=ENVIRONMENT, timeout=300, **pipes)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(("colours", "options"), [(3, []), (2, ["--representation", "adjoint"])])
def test_modes_and_chiralities_are_those_of_like_ranks(colours, options, tmp_path):
    pl.write_gauge(random_gauge((2, 2, 2, 4), colours, colours - 1, 0.6), tmp_path / "a.nersc")
    words = ["sign", tmp_path / "a.nersc", "--kappa", 0.235, *options]
    like, unlike = (output(cores, *words) for cores in (["Haswell"] * 2, ["Haswell", "Sandybridge"]))
    assert unlike["signs"] == like["signs"] and len(like["real_modes"]) >= 2
    for key in ("kappa", "chirality"):
        expected = [mode[key] for mode in like["real_modes"]]
        assert [mode[key] for mode in unlike["real_modes"]] == pytest.approx(expected, abs=1e-8)
    assert unlike["applications"] < 1.5 * like["applications"]


def test_eigenvectors_belong_together(tmp_path):
    pl.write_gauge(random_gauge((2, 2, 2, 4), 3, 2, 0.6), tmp_path / "a.nersc")
    found = output(
        ["Haswell", "Sandybridge"], "eigs", tmp_path / "a.nersc", "--kappa", 0.22, "--count", 4, "--imag", 1
    )
    assert len(found["residuals"]) == 4 and max(found["residuals"]) < 1e-8
