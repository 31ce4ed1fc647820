"""An error inside SLEPc ends one run of it, and not the job. Ctrl-C ends it as it would any Python."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..work import Failed, Work
from .environment import PETSc, petsc_cause

_PATIENCE = 120.0  # seconds


@contextmanager
def _interrupts_held(work: Work) -> Iterator[None]:
    """Python would raise one on entering a callback, where nothing can catch it and C goes on regardless."""
    ours = threading.current_thread() is threading.main_thread()
    if not (ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(work, "keyboard_interrupt", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if work.keyboard_interrupt:
            raise KeyboardInterrupt from None


@contextmanager
def slepc_running(work: Work) -> Iterator[None]:
    """Turns an error of PETSc that all ranks meet into `Failed`.

    Ranks with unlike LAPACKs may not all meet it. The others then wait inside PETSc, where nothing can
    reach them, so the error is left to end the job before it hangs.
    """
    try:
        with _interrupts_held(work):
            yield
    except (PETSc.Error, SystemError) as raised:
        if (cause := petsc_cause(raised)) is None:
            raise
        arrival, end = work.comm.Ibarrier(), time.monotonic() + _PATIENCE
        while not arrival.Test():
            if time.monotonic() > end:
                raise
            time.sleep(0.01)
        raise Failed(f"SLEPc stopped ({work.comm.bcast(cause)})") from None
