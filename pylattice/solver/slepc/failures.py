"""An error inside SLEPc ends one run of it, and not the job."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from ..work import Failed
from .environment import PETSc, petsc_cause

_PATIENCE = 120.0  # seconds


@contextmanager
def petsc_failures(comm: MPI.Intracomm) -> Iterator[None]:
    """Turns an error of PETSc that all ranks meet into `Failed`.

    Ranks with unlike LAPACKs may not all meet it. The others then wait inside PETSc, where nothing can
    reach them, so the error is left to end the job before it hangs.
    """
    try:
        yield
    except (PETSc.Error, SystemError) as raised:
        if (cause := petsc_cause(raised)) is None:
            raise
        arrival, end = comm.Ibarrier(), time.monotonic() + _PATIENCE
        while not arrival.Test():
            if time.monotonic() > end:
                raise
            time.sleep(0.01)
        raise Failed(f"SLEPc stopped ({comm.bcast(cause)})") from None
