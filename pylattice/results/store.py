"""Writing a results file, so that no kill, full disk or second job can damage it.

Nothing is changed in place. A new record goes into the journal, as a small file of its own.
Now and then the journal is folded in: a new HDF5 file is written, and renamed over the old one.

Jobs take no locks, which fail on network file systems and outlive a killed owner. A job that
folds creates its draft, deletes all other drafts, and only then reads the old state. Of two
overlapping folds one therefore deletes the other's draft, whose rename fails, or else reads its
result. The loser starts again, and no fold can overwrite what it has not seen.
The first fold links its draft instead, since a node may remember "no such file" for a while.
"""

import errno
import os
import random
import shutil
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from ..dirac.action import Action
from ..errors import InputError
from . import durable, format_version, tables
from .collection import Results, check_action
from .reading import ENTRY, journal_entry, load, work_folder
from .record import Record

Change = Callable[[Results], Collection[str]]

_DRAFT = ".draft"
_ATTEMPTS = 30
FOLD_SECONDS = 30.0  # between folds at least,
_FOLD_SHARE = 0.01  # and the most of a run's time that they take, however large the file grows


def check_place(output: str) -> None:
    path = os.path.realpath(output)
    if output.endswith("/") or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f"the output {output} must be a file, not a folder or a device")
    if not os.path.isdir(os.path.dirname(path)):
        raise InputError(
            f"cannot write the results file {output}: there is no folder {os.path.dirname(path)}"
        )


class Store:
    """One process's handle for writing. Its methods raise InputError, and lose nothing if they do."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self.path = Path(os.path.realpath(path))
        self.work = work_folder(self.path)
        self.results = Results("")
        self._unfolded: list[Path] = []
        self._next_fold = time.monotonic() + FOLD_SECONDS
        check_place(self.name)
        try:
            self._attempt(self._open)
        except InputError:
            durable.discard_if_empty(self.work)
            raise
        with suppress(OSError):  # what a killed job left in the journal
            self._catch_up()

    def add(self, record: Record) -> None:
        """Store a record for good."""
        action = record.action
        if action is not None:
            if self.results.action is None:
                self._attempt(lambda: self._settle(action))
            check_action(self.results, action, self.name)
        if format_version.needed(action, record.solves) > self.results.version:
            self._raise_version()
        entry = self.work / f"{time.time_ns():020d}-{durable.token()}{ENTRY}"
        self._attempt(lambda: durable.write(entry, journal_entry(self.results, record)))
        self.results.take_in(record)
        self._unfolded.append(entry)
        if time.monotonic() >= self._next_fold:
            self._next_fold = time.monotonic() + FOLD_SECONDS
            with suppress(OSError):  # the journal has it all, and `close` tries in earnest
                self._catch_up()

    def change(self, change: Change) -> None:
        """Alter the stored results for good: wholly, or not at all.

        `change` works on the latest state, and is called again if another job gets in between.
        It returns the paths of the records from which it has taken something.
        """
        self._attempt(lambda: self._fold(change))

    def close(self) -> None:
        """Leave one file that holds everything."""
        self._attempt(self._catch_up)
        if self._unfolded:  # by another job, whose results we have not seen
            with suppress(OSError):
                self.results, self._unfolded = load(self.path)[0], []
        durable.discard_if_empty(self.work / "checkpoints", self.work)

    def _first_byte(self) -> bytes | None:
        """None if there is no file; mktemp leaves an empty one. NFS may cache a size, but not past `open`."""
        try:
            with open(self.path, "rb") as stream:
                return stream.read(1)
        except FileNotFoundError:
            return None

    def _open(self) -> None:
        if not self._first_byte():
            self._fold()
            return
        self.results, entries = load(self.path)
        if not os.access(self.path, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is write-protected")
        debris = [path for path in durable.listing(self.work) if path.suffix in (_DRAFT, durable.UNFINISHED)]
        self._unfolded = [*entries, *debris]
        probe = self.work / f"{durable.token()}{durable.UNFINISHED}"  # fail now, not after the first solve
        durable.write(probe, b"\n")
        durable.discard(probe)

    def _settle(self, action: Action) -> None:
        """The first result of any job fixes the file's action."""

        def adopt(latest: Results) -> Collection[str]:
            latest.adopt(action, self.name)
            return ()

        results = load(self.path)[0] if self._first_byte() else self.results
        if results.action is None or results.identity != self.results.identity:
            self._fold(adopt)
        else:
            self.results = results

    def _raise_version(self) -> None:
        """Before the journal holds what an older pylattice must not fold in, the file must turn it away."""

        def raised(latest: Results) -> Collection[str]:
            latest.version = format_version.NEWEST
            return ()

        self.change(raised)

    def _catch_up(self) -> None:
        if any(path.exists() for path in self._unfolded):  # else another job's fold has taken them in
            self._fold()

    def _attempt(self, step: Callable[[], None]) -> None:
        """Run a step again for as long as another job takes its files away."""
        for attempt in range(_ATTEMPTS):
            try:
                self.work.mkdir(exist_ok=True)
                step()
                return
            except OSError as error:
                displaced = error.errno in (errno.ENOENT, errno.ESTALE, errno.EEXIST)
                if (
                    not displaced
                    or not self.path.parent.is_dir()
                    or self.work.is_file()
                    or attempt == _ATTEMPTS - 1
                ):
                    cause = error.strerror or error
                    raise InputError(f"cannot write the results file {self.name}: {cause}") from None
            time.sleep(random.SystemRandom().uniform(0, min(0.01 * 2**attempt, 5.0)))

    def _fold(self, change: Change | None = None) -> None:
        start = time.monotonic()
        draft = self.work / f"{durable.token()}{_DRAFT}"
        try:
            with open(draft, "xb") as stream:
                for other in durable.listing(self.work):
                    if other != draft and other.suffix in (_DRAFT, durable.UNFINISHED):
                        other.unlink(missing_ok=True)
                start_of_file = self._first_byte()
                results, entries = load(self.path) if start_of_file else (Results(durable.token()), {})
                if self.results.identity not in ("", results.identity):
                    raise InputError(f"{self.name} was removed or replaced while this job wrote to it")
                # If we are killed before an entry is deleted, it will bring back what was taken out.
                postponed = change is not None and not set(change(results)).isdisjoint(entries.values())
                if postponed:
                    results, entries = load(self.path)
                stream.write(tables.image(results.identity, results.action, results, results.version))
                durable.flush(stream)
            with suppress(OSError):
                shutil.copymode(self.path, draft)
            (durable.create if start_of_file is None else durable.rename)(draft, self.path)
        finally:
            durable.discard(draft)
        for entry in entries:
            durable.discard(entry)
        self.results, self._unfolded = results, []
        now = time.monotonic()
        self._next_fold = now + max(FOLD_SECONDS, (now - start) / _FOLD_SHARE)
        if postponed:
            raise FileExistsError(errno.EEXIST, "its journal does not empty")
