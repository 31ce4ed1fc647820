"""How MPI and PETSc are to start, should this package be the first to import them."""

import sys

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
