"""Reasons to stop a job cleanly: its time is up, or the scheduler says so."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

SIGNALS = (signal.SIGTERM, signal.SIGUSR1)


class Alarm:
    """One rank's view. A signal may reach some ranks only, so the ranks must compare what they see."""

    def __init__(self, wall_time: float | None = None) -> None:
        self.wall_time = wall_time
        self._start = time.monotonic()
        self._reason: str | None = None

    def reason(self) -> str | None:
        if self.wall_time is not None and time.monotonic() - self._start >= self.wall_time:
            self.ring(f"the wall time of {self.wall_time:g} s is used up")
        return self._reason

    def ring(self, reason: str) -> None:
        self._reason = self._reason or reason

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.ring(f"{signal.Signals(number).name} arrived")

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Within the block, SIGTERM and SIGUSR1 ring the alarm and do nothing else."""
        possible = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, self._on_signal) for number in SIGNALS if possible}
        try:
            yield
        finally:
            # Once stopping, stay deaf: schedulers and launchers repeat their signals.
            for number, handler in before.items():
                if self._reason is None and handler is not None:
                    signal.signal(number, handler)
