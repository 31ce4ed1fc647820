"""Rank 0's list of a job's files: which file comes next, and storing and announcing each outcome."""

import logging
import os
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from ..errors import InputError
from ..progress import Progress, duration
from ..results import stamps
from ..results.collection import Results, check_action
from ..results.combining import later_than
from ..results.duplicates import duplicates
from ..results.merging import follow_moves
from ..results.record import Answer, Record
from ..results.store import Store
from . import checkpoint
from .alarm import Alarm
from .lookalikes import Lookalikes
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
    disputed: int = 0  # the cross-check failed, or solves contradict each other
    left: int = 0  # for the next job
    stopped: str | None = None  # why some are left
    failure: str | None = None  # why results could not be stored
    repeated: frozenset[str] = frozenset()  # paths that are a further name of another of the job's files


class Worklist:
    """`show` sees every file that was worked on or found stored, in the order of the job's list."""

    def __init__(self, job: Job, ranks: int, alarm: Alarm, show: Show) -> None:
        self.job, self.ranks, self.alarm, self.show = job, ranks, alarm, show
        self.files = job.share()
        self.summary = Summary()
        self._unstored = Results("")  # without an output
        self.store = None if job.output is None else Store(job.output)
        try:
            check_action(self._results, job.action, job.output)
        except InputError:
            if self.store is not None:
                with suppress(InputError):
                    self.store.close()
            raise
        self._lookalikes = Lookalikes(self._results, {os.path.abspath(file) for file in job.files})
        self._undisputed: dict[str, bool] = {}  # the paths that were shown so, and whether as decided
        self._positions = iter(range(len(self.files)))
        self._started: dict[int, float] = {}
        self._waiting: dict[int, tuple[Record, Answer] | None] = {}
        self._shown = 0
        self._continued: deque[Task] = deque()  # files with further kappas to solve
        self._began, self._solved = time.monotonic(), 0

    @property
    def _results(self) -> Results:
        return self._unstored if self.store is None else self.store.results

    def next_task(self) -> Task | None:
        """The next file that needs work. Those before it are answered from the store."""
        if self._continued:
            return self._continued.popleft()
        for position in self._positions:
            file = self.files[position]
            path = os.path.abspath(file)
            stored = self._results.get(path)
            stored = stored and self._results.pooled(stored)
            if stored is not None and self.job.can_skip(file, stored, self.ranks):
                self._skip(position, stored)
            elif self.alarm.reason():
                self.summary.left += 1
                self._announce(position, None)
            else:
                known = tuple(filter(None, [stored, *map(self._results.get, self._lookalikes.of(path))]))
                self._progress(position, "started")
                self._started[position] = time.monotonic()
                return Task(position, file, known, self._results.action)
        return None

    def _skip(self, position: int, stored: Record) -> None:
        record = replace(stored, file=self.files[position], by_mass=self.job.by_mass)
        if record != stored or not set(self.job.kappas) <= set(stored.kappas):
            self._keep(replace(record, kappas=self.job.kappas, updated=later_than([stored.updated])))
        self._remove_checkpoints(record)  # a kill may have come just after storing
        self._progress(position, "stored already")
        self._conclude(position, record)

    def _remove_checkpoints(self, record: Record, keep: tuple[float, ...] = ()) -> None:
        """Those of this job's solves, but for some kappas."""
        for part in self.job.parts(record):
            if part.kappas[0] not in keep:
                checkpoint.remove(*part.checkpoint_place(record))

    def finish(self, outcome: Outcome) -> None:
        record, position = outcome.record, outcome.position
        seconds = time.monotonic() - self._started[position]
        if record.error is not None:
            self._keep_failure(record)
            self._conclude(position, record)
            return
        kept = self._keep(record)
        if not outcome.rest:
            self._lookalikes.add(record)
        for text in outcome.warnings:
            log.warning("warning: %s", text)
        if kept and outcome.rest:
            self._remove_checkpoints(record, keep=outcome.rest)
        if outcome.rest and not self.alarm.reason():
            task = Task(position, self.files[position], (record,), self._results.action, outcome.rest)
            self._continued.append(task)
            return
        if stopped := outcome.stopped or (self.alarm.reason() if outcome.rest else None):
            self.alarm.ring(stopped)
            self.summary.left += 1
            self._progress(position, f"stopped after {seconds:.1f} s")
            if outcome.unfinished is None:
                self._announce(position, None)
            else:
                record = replace(record, solves=(*record.solves, outcome.unfinished))
                self._announce(position, (record, self.job.answer(record)))
            return
        if kept and outcome.solved:
            checkpoint.remove(self.job.checkpoint_place(record)[0])
        elif kept:
            self._remove_checkpoints(record)
        self._solved += outcome.solved
        done = f"done in {seconds:.1f} s{self._time_left()}"
        self._progress(position, done if outcome.solved else "stored already")
        self._conclude(position, self._results.pooled(self._results[record.path]) if kept else record)

    def close(self) -> None:
        self.summary.stopped = self.alarm.reason() if self.summary.left else None
        if self.store is not None:
            try:
                self.store.close()
                if not self.summary.left:  # only its later files tell a replica from a moved ensemble
                    follow_moves(self.store)
                    self.store.close()
            except InputError as error:
                self.summary.failure = self.summary.failure or str(error)
            for text in self._results.mixtures():
                log.warning("warning: %s", text)
        self._find_late_contradictions()
        own = {os.path.abspath(file) for file in self.files}
        same = duplicates(self._results).same
        self.summary.repeated = frozenset(path for path in same if same[path] in own)

    def _find_late_contradictions(self) -> None:
        """Another job may have stored a solve of the same links meanwhile."""
        for path, decided in self._undisputed.items():
            if (record := self._results.get(path)) and (
                found := self._results.pooled(record).contradictions()
            ):
                log.error("pylattice: error: %s: RESULTS CONTRADICT EACH OTHER: %s", record.file, found[0])
                self.summary.disputed += 1
                self.summary.decided -= decided
                self.summary.undecided -= not decided

    def _keep(self, record: Record) -> bool:
        if self.store is None:
            self._unstored.take_in(record)
            return False
        try:
            self.store.add(record)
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
        if record.error is None and not answer.disagreements:
            self._undisputed[record.path] = answer.decided
        self._announce(position, (record, answer))

    def _announce(self, position: int, news: tuple[Record, Answer] | None) -> None:
        self._waiting[position] = news
        while self._shown in self._waiting:
            if (ready := self._waiting.pop(self._shown)) is not None:
                Progress.clear()
                self.show(*ready)
            self._shown += 1

    def _time_left(self) -> str:
        """At the pace of the solves so far, if none of the files to come is stored."""
        left = len(self.files) - self._shown - len(self._waiting) - 1
        if not (left and self._solved):
            return ""
        return (
            f"; {left} to go, about {duration((time.monotonic() - self._began) * left / self._solved)} left"
        )

    def _progress(self, position: int, text: str) -> None:
        count = f"[{position + 1}/{len(self.files)}]"
        log.info("%s %s %s: %s", time.strftime("%H:%M:%S"), count, self.files[position], text)
