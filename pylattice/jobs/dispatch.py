"""Handing configurations to groups of ranks as they become free.

Rank 0 deals out the work and also leads a group of its own, whose solve calls `poll` before every
polynomial. Plain messages do: one-sided MPI and threads are not dependable on every network.
A leader gets tasks until it is dismissed, which also tells it to stop if it is still busy.
"""

import time
from collections import deque
from dataclasses import dataclass

from mpi4py import MPI

from .alarm import Alarm
from .messages import Outcome, Task
from .worklist import Worklist

_NAP = 0.002  # seconds; a rank that waits inside MPI would not see signals


@dataclass(frozen=True)
class _Dismissal:
    reason: str | None


class Dispatcher:
    """Rank 0's side."""

    def __init__(self, comm: MPI.Comm, leaders: range, worklist: Worklist, alarm: Alarm) -> None:
        self.comm, self.worklist, self.alarm = comm, worklist, alarm
        self._free = deque(leaders[1:])
        self._busy: set[int] = set()
        self._dismissals: dict[int, MPI.Request] = {}

    def exchange(self, outcome: Outcome | None) -> Task | None:
        """Hand in the last outcome of rank 0's own group, and get its next task."""
        if outcome is not None:
            self.worklist.finish(outcome)
        task = self.worklist.next_task()
        self.poll()
        while task is None and self._busy:
            time.sleep(_NAP)
            self.poll()
        if task is None:
            MPI.Request.waitall(list(self._dismissals.values()))
        return task

    def poll(self) -> None:
        status = MPI.Status()
        while True:
            while self._free:
                self._employ(self._free.popleft())
            if not (self._busy and self.comm.Iprobe(status=status)):
                break
            self.worklist.finish(self.comm.recv(source=status.source))
            self._busy.remove(status.source)
            self._free.append(status.source)
        if self.alarm.reason():
            for leader in self._busy:
                self._dismiss(leader)

    def _employ(self, leader: int) -> None:
        task = None if leader in self._dismissals else self.worklist.next_task()
        if task is None:
            self._dismiss(leader)
        else:
            self.comm.send(task, leader)
            self._busy.add(leader)

    def _dismiss(self, leader: int) -> None:
        if leader not in self._dismissals:
            self._dismissals[leader] = self.comm.isend(_Dismissal(self.alarm.reason()), leader)


class Leader:
    """The side of every other group's first rank."""

    def __init__(self, comm: MPI.Comm, alarm: Alarm) -> None:
        self.comm, self.alarm = comm, alarm
        self._dismissed = False

    def exchange(self, outcome: Outcome | None) -> Task | None:
        if outcome is not None:
            self.comm.send(outcome, 0)
        return None if self._dismissed else self._receive()

    def poll(self) -> None:
        if not self._dismissed and self.comm.Iprobe(0):
            self._receive()

    def _receive(self) -> Task | None:
        message = self.comm.recv(source=0)
        if isinstance(message, Task):
            return message
        self._dismissed = True
        if message.reason is not None:
            self.alarm.ring(message.reason)
        return None
