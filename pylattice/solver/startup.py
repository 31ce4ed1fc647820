"""How MPI and PETSc are to start, should this package be the first to import them."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..errors import agreed

if TYPE_CHECKING:
    from mpi4py import MPI

_ENVIRONMENT = f"{__package__}.slepc.environment"

# Starting PETSc is collective on all ranks, as in any program that imports it. A program whose groups of
# ranks reach their first solve at different times, or never, sets this first.
# PETSc.COMM_WORLD is then serial.
each_rank_alone = False


def ask_for_funneled() -> None:
    """Only the main thread calls MPI here. Starts no MPI, and leaves a program's own mpi4py as it is.

    mpi4py would ask for MPI_THREAD_MULTIPLE, for which Open MPI passes over a UCX built without threads.
    """
    if "mpi4py" not in sys.modules:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"


def start_petsc(comm: MPI.Comm) -> None:
    """Collective: load PETSc and SLEPc now, and refuse on all ranks if one of them cannot."""
    with agreed(comm):
        import_module(_ENVIRONMENT)


def petsc_in_use() -> dict[str, Any]:
    """The versions and number types of PETSc and SLEPc; nothing if they have not been needed."""
    return sys.modules[_ENVIRONMENT].petsc_summary() if _ENVIRONMENT in sys.modules else {}
