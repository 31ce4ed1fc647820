"""What the tests share: launching ranks, the shared gauge files, seeded fields."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pylattice.dirac.action import Action
from pylattice.dirac.reference import ReferenceHopping
from pylattice.gauge.field import GaugeField
from pylattice.lattice.geometry import Lattice

ROOT = Path(__file__).resolve().parent.parent
GAUGE = ROOT.parent / "shared" / "gauge"
needs_shared = pytest.mark.skipif(not GAUGE.is_dir(), reason="the folder ../shared/gauge is absent")

# Taken before MPI starts in this process, which leaves variables that confuse a later mpiexec.
ENVIRONMENT = {
    **{key: value for key, value in os.environ.items() if not key.startswith(("OMPI_", "PMIX_", "PRTE_"))},
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "^tcp,ofi,openib,uct",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "PYTHONPATH": os.pathsep.join(map(str, (ROOT / "tests", ROOT))),
}


def shared_json(name):
    return json.loads((GAUGE / name).read_text()) if GAUGE.is_dir() else {}


def run_python(*arguments, ranks=1, timeout=300, env=None, cwd=None):
    """Python with these arguments, under mpiexec if there are several ranks. A hang fails the test."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command, env={**ENVIRONMENT, **(env or {})}, cwd=cwd, text=True, **pipes
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # mpiexec takes its ranks with it
            pytest.fail(f"no end after {timeout} s: {command}")
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def run_cli(*arguments, **options):
    return run_python("-m", "pylattice", *arguments, **options)


def json_lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def on_ranks(ranks, function, *arguments, **options):
    """Call a top-level function of a test file on several ranks; its assertions must hold on all."""
    path, name = function.__code__.co_filename, function.__name__
    call = f"import runpy; runpy.run_path({path!r})[{name!r}](*{arguments!r})"
    done = run_python("-m", "mpi4py", "-c", call, ranks=ranks, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def random_group(rng, shape, colours, roughness=1.0):
    """SU(N) matrices exp(i roughness X), with X Gaussian, Hermitian and traceless."""
    x = rng.normal(size=(*shape, colours, colours)) + 1j * rng.normal(size=(*shape, colours, colours))
    x = (x + x.conj().swapaxes(-1, -2)) / 2
    x -= np.trace(x, axis1=-2, axis2=-1)[..., None, None] * np.eye(colours) / colours
    values, vectors = np.linalg.eigh(x)
    return (vectors * np.exp(1j * roughness * values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def random_gauge(shape, colours=3, seed=0, roughness=1.0, comm=None, grid=None):
    """The same field on any process grid."""
    lattice = Lattice(shape, comm, grid)
    links = random_group(np.random.default_rng(seed), (*lattice.shape[::-1], 4), colours, roughness)
    return GaugeField(lattice, np.ascontiguousarray(links[lattice.block]))


def free_gauge(shape, colours=3):
    return random_gauge(shape, colours, roughness=0.0)


def dense_hopping(gauge, **options):
    """H as a matrix, from the NumPy operator."""
    return ReferenceHopping(gauge, Action(**options)).matrix()


def dense_crossings(gauge, kappa_max, **options):
    """The kappas at which real eigenvalues cross zero, ascending; Kramers partners are listed twice."""
    h = np.linalg.eigvals(dense_hopping(gauge, **options))
    return np.sort(1 / h[(np.abs(h.imag) < 1e-9) & (h.real > 1 / kappa_max)].real)
