"""The Control that a job hands to each solve: it stops on the job's alarm, and keeps checkpoints."""

import logging
import time
from collections.abc import Callable

from mpi4py import MPI

from ..errors import InputError
from ..polynomials.spectrum import Spectrum
from ..solver.control import Control, Snapshot
from .checkpoint import Checkpoints

log = logging.getLogger(__name__)


class SolveControl(Control):
    """`watch` gives this rank's own reason to stop. All methods are collective over the group."""

    def __init__(
        self,
        comm: MPI.Intracomm,
        watch: Callable[[], str | None],
        interval: float,
        surveys: list[Spectrum] | None = None,
    ) -> None:
        self.comm, self.watch, self.interval = comm, watch, interval
        self.checkpoints: Checkpoints | None = None
        self.stopped: str | None = None
        self._last_save = time.monotonic()
        self._surveys = [] if surveys is None else surveys

    def surveys(self) -> list[Spectrum]:
        return self._surveys

    def resume(self) -> Snapshot | None:
        snapshot = self.checkpoints.load() if self.checkpoints else None
        if snapshot is not None:
            log.info("  resuming from a checkpoint")
        self._last_save = time.monotonic()
        return snapshot

    def stop_reason(self) -> str | None:
        mine = self.watch()
        if self.stopped is None and self._any(mine is not None):
            self.stopped = next(reason for reason in self.comm.allgather(mine) if reason is not None)
        return None if self.stopped is None else f"stopped, as {self.stopped}"

    def save_due(self) -> bool:
        return self.checkpoints is not None and self._any(time.monotonic() - self._last_save >= self.interval)

    def save(self, snapshot: Snapshot) -> None:
        if self.checkpoints is None:
            return
        start = time.monotonic()
        try:
            self.checkpoints.save(snapshot)
            log.info("  checkpoint written in %.1f s", time.monotonic() - start)
        except InputError as error:  # the solve itself can still succeed
            log.warning("warning: no checkpoint was written: %s", error)
        self._last_save = time.monotonic()

    def _any(self, flag: bool) -> bool:
        buffer = bytearray([flag])
        self.comm.Allreduce(MPI.IN_PLACE, [buffer, MPI.UNSIGNED_CHAR], MPI.MAX)
        return bool(buffer[0])
