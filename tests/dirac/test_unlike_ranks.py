"""Ranks with different vector widths, as on a cluster of unlike nodes."""

import os
import subprocess
import sys

import numpy as np
import pytest
from harness import ENVIRONMENT, random_gauge
from mpi4py import MPI

from pylattice import native
from pylattice.dirac.reference import ReferenceHopping
from pylattice.dirac.wilson import WilsonDirac
from pylattice.errors import InputError
from pylattice.gauge.field import GaugeField

OPTIONS = {"csw": 1.0, "stout": (0.1, 1)}


def the_operator_is_that_of_like_ranks():
    for shape, grid in [((4, 4, 4, 8), (1, 1, 1, 2)), ((16, 2, 2, 2), (2, 1, 1, 1))]:
        whole, lattice = random_gauge(shape, comm=MPI.COMM_SELF), random_gauge(shape, grid=grid).lattice
        dirac = WilsonDirac(GaugeField(lattice, whole.links[lattice.block].copy()), **OPTIONS)
        psi = np.random.default_rng(0).normal(size=(*shape[::-1], 4, 3, 2)).view(complex)[..., 0]
        expected = ReferenceHopping(whole, dirac.action)(psi)[lattice.block]
        for precision, tolerance in [("single", 1e-4), ("double", 1e-12)]:
            assert np.abs(dirac.hopping(psi[lattice.block], precision) - expected).max() < tolerance


def what_one_rank_lacks_is_refused_by_all():
    gauge, first = random_gauge((2, 2, 2, 4)), MPI.COMM_WORLD.rank == 0
    with pytest.MonkeyPatch.context() as patch:
        if first:
            patch.setenv("PYLATTICE_SIMD", "avx1024")
        with pytest.raises(InputError, match="PYLATTICE_SIMD is 'avx1024'"):
            WilsonDirac(gauge, **OPTIONS).hopping(np.zeros((*gauge.links.shape[:4], 4, 3)))
    with pytest.MonkeyPatch.context() as patch:
        if first:  # it lacks a library that only the other rank's width calls for
            found = native.find_spec
            patch.setattr(
                native, "find_spec", lambda name: None if "gauge._kernel_base" in name else found(name)
            )
            native.library.cache_clear()
        with pytest.raises(InputError, match=r"gauge\._kernel_base is missing"):
            native.agreed_simd(MPI.COMM_WORLD)


@pytest.mark.skipif(len(native.available_simd()) < 2, reason="this processor has one vector width only")
def test_ranks_that_want_different_widths():
    widths = native.available_simd()
    program = [sys.executable, "-m", "mpi4py", __file__]
    wide, narrow = (
        ["-n", "1", "env", f"PYLATTICE_SIMD={name}", *program] for name in (widths[0], widths[-1])
    )
    command = ["mpiexec", *wide, ":", *narrow]
    environment = {**ENVIRONMENT, "MPIEXEC_TIMEOUT": "200"}  # a hang fails the test
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


if __name__ == "__main__":
    assert len(set(MPI.COMM_WORLD.allgather(os.environ["PYLATTICE_SIMD"]))) == 2
    the_operator_is_that_of_like_ranks()
    what_one_rank_lacks_is_refused_by_all()
