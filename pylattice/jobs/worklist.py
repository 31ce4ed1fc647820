"""Rank 0's books of a job: which file comes next, and storing and announcing each outcome."""

import logging
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..errors import InputError
from ..results import stamps
from ..results.combining import later_than
from ..results.reading import Results, check_action
from ..results.record import Answer, Record
from ..results.store import Store
from . import checkpoint
from .alarm import Alarm
from .messages import Outcome, Task
from .request import Job

log = logging.getLogger(__name__)

Show = Callable[[Record, Answer], None]


@dataclass
class Summary:
    """How many files ended in which way."""

    decided: int = 0
    undecided: int = 0
    bad: int = 0
    disputed: int = 0  # the cross-check failed
    left: int = 0  # for the next job
    stopped: str | None = None  # why some are left
    failure: str | None = None  # why results could not be stored


class Ledger:
    """`show` sees every file that was worked on or found stored, in the order of the job's list."""

    def __init__(self, job: Job, ranks: int, alarm: Alarm, show: Show) -> None:
        self.job, self.ranks, self.alarm, self.show = job, ranks, alarm, show
        self.files = job.share()
        self.summary = Summary()
        self.store = None if job.output is None else Store(job.output)
        try:
            check_action(self._results, job.action, job.output)
        except InputError:
            self.close()
            raise
        # Stored configurations that this job does not name may be its own, in their former folder.
        self._elsewhere = self._results.by_name(apart_from={os.path.abspath(file) for file in job.files})
        self._positions = iter(range(len(self.files)))
        self._started: dict[int, float] = {}
        self._waiting: dict[int, tuple[Record, Answer] | None] = {}
        self._shown = 0

    @property
    def _results(self) -> Results:
        return Results("") if self.store is None else self.store.results

    def next_task(self) -> Task | None:
        """The next file that needs work. Those before it are answered from the store."""
        for position in self._positions:
            file = self.files[position]
            path = os.path.abspath(file)
            stored = self._results.get(path)
            if stored is not None and self.job.can_skip(file, stored, self.ranks):
                self._skip(position, stored)
            elif self.alarm.reason():
                self.summary.left += 1
                self._announce(position, None)
            else:
                former = (
                    self._results.get(other) for other in self._elsewhere.get(os.path.basename(path), ())
                )
                known = (stored,) if stored else tuple(filter(None, former))
                self._progress(position, "started")
                self._started[position] = time.monotonic()
                return Task(position, file, known, self._results.action)
        return None

    def _skip(self, position: int, stored: Record) -> None:
        record = replace(stored, file=self.files[position], by_mass=self.job.by_mass)
        if record != stored or not set(self.job.kappas) <= set(stored.kappas):
            self._keep(replace(record, kappas=self.job.kappas, updated=later_than([stored.updated])))
        checkpoint.remove(*self.job.checkpoint_place(record))  # a kill may have come just after storing
        self._progress(position, "stored already")
        self._conclude(position, record)

    def finish(self, outcome: Outcome) -> None:
        record, position = outcome.record, outcome.position
        seconds = time.monotonic() - self._started.pop(position)
        if record.error is not None:
            self._keep_failure(record)
            self._conclude(position, record)
            return
        kept = self._keep(record, outcome.moved_from)
        if outcome.stopped is not None:
            self.alarm.ring(outcome.stopped)
            self.summary.left += 1
            self._progress(position, f"stopped after {seconds:.1f} s")
            if outcome.unfinished is None:
                self._announce(position, None)
            else:
                record = replace(record, solves=(*record.solves, outcome.unfinished))
                self._announce(position, (record, self.job.answer(record)))
            return
        if kept:
            folder, key = self.job.checkpoint_place(record)
            checkpoint.remove(folder, "" if outcome.solved else key)
        self._progress(position, f"done in {seconds:.1f} s" if outcome.solved else "stored already")
        self._conclude(position, record)

    def close(self) -> None:
        self.summary.stopped = self.alarm.reason() if self.summary.left else None
        if self.store is not None:
            try:
                self.store.close()
            except InputError as error:
                self.summary.failure = self.summary.failure or str(error)

    def _keep(self, record: Record, moved_from: str | None = None) -> bool:
        if self.store is None:
            return False
        try:
            self.store.add(record, moved_from)
        except InputError as error:
            self.summary.failure = self.summary.failure or str(error)
            self.alarm.ring("results cannot be stored")
            return False
        return True

    def _keep_failure(self, record: Record) -> None:
        """A stored result outlives a file that is merely gone, and is held back if the file has changed."""
        stored = self._results.get(record.path)
        if stored is None or not stored.solves:
            self._keep(record)
        elif stamps.touched(stored.stamp, record.stamp):
            self._keep(replace(stored, error=record.error, updated=record.updated))

    def _conclude(self, position: int, record: Record) -> None:
        answer = self.job.answer(record)
        if record.error is not None:
            self.summary.bad += 1
        elif answer.disagreements:
            self.summary.disputed += 1
        elif answer.decided:
            self.summary.decided += 1
        else:
            self.summary.undecided += 1
        self._announce(position, (record, answer))

    def _announce(self, position: int, news: tuple[Record, Answer] | None) -> None:
        self._waiting[position] = news
        while self._shown in self._waiting:
            if (ready := self._waiting.pop(self._shown)) is not None:
                self.show(*ready)
            self._shown += 1

    def _progress(self, position: int, text: str) -> None:
        count = f"[{position + 1}/{len(self.files)}]"
        log.info("%s %s %s: %s", time.strftime("%H:%M:%S"), count, self.files[position], text)
