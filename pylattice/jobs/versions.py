"""The software that a result came from."""

import platform

import numpy as np
from mpi4py import MPI

from .. import __version__
from ..native import working_simd
from ..solver.startup import petsc_in_use


def mpi_version() -> str:
    vendor, numbers = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, numbers))}"


def versions() -> dict[str, str]:
    return {
        "pylattice": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "mpi": mpi_version(),
        "simd": working_simd(),
        **{key: str(value) for key, value in petsc_in_use().items()},
    }
