"""Reading a results file. Needs no MPI, and is safe while jobs write to the file."""

from __future__ import annotations

import errno
import json
import logging
import os
import pickle
import zlib
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import asdict
from pathlib import Path

import h5py

from ..dirac.action import Action
from ..errors import InputError
from ..names import natural
from . import durable, stamps, tables
from .combining import combine
from .record import Record

log = logging.getLogger(__name__)
ENTRY = ".json"


class Results:
    """The records of a results file. Iteration gives them in the natural order of their paths.

    for record in read_results("run.h5"):
        print(record.file, record.answer([0.17]).signs[0].sign)
    """

    def __init__(self, identity: str, action: Action | None = None) -> None:
        self.identity = identity  # ties journal entries to their file
        self.action = action  # that of all records; None until one is solved
        self._packed: dict[str, bytes] = {}  # a tenth of the memory that the objects take
        self.warnings: tuple[str, ...] = ()  # what a reader of these results should be told

    def __len__(self) -> int:
        return len(self._packed)

    def __contains__(self, path: object) -> bool:
        return path in self._packed

    def __getitem__(self, path: str) -> Record:
        """The record of an absolute path."""
        return pickle.loads(zlib.decompress(self._packed[path]))

    def __iter__(self) -> Iterator[Record]:
        return (self[path] for path in self.paths)

    @property
    def paths(self) -> list[str]:
        return sorted(self._packed, key=natural)

    @property
    def kappas(self) -> list[float]:
        """All that were asked of any configuration."""
        return list(dict.fromkeys(kappa for record in self for kappa in record.kappas))

    def get(self, path: str) -> Record | None:
        return self[path] if path in self._packed else None

    def take_in(self, record: Record, moved_from: str | None = None) -> None:
        """Add to what is known, in memory only."""
        if moved_from in self._packed and self[moved_from].same_links(record):
            record = combine(self[moved_from], record)
            del self._packed[moved_from]
        self._packed[record.path] = zlib.compress(pickle.dumps(combine(self.get(record.path), record)), 1)

    def take_in_all(self, others: Results, name: str) -> None:
        """Add another job's results, in memory only. A file that it saw in another folder counts once."""
        if others.action is not None:
            check_action(self, others.action, name, "the new ones")
            self.action = others.action
        elsewhere = self.by_name(apart_from=others)
        for record in others:
            mine = self.get(record.path)
            if mine is not None and mine.solves and not record.checksum:
                continue  # one job could not read what the other has solved
            if mine is not None and record.solves and not mine.checksum:
                del self._packed[record.path]
            twins = (self.get(path) for path in elsewhere.get(os.path.basename(record.path), ()))
            self.take_in(record, next((t.path for t in twins if t and t.same_links(record)), None))

    def by_name(self, apart_from: Container[str]) -> dict[str, list[str]]:
        """The paths, but for the given ones, under their file names."""
        found = defaultdict(list)
        for path in self._packed:
            if path not in apart_from:
                found[os.path.basename(path)].append(path)
        return found


def differences(stored: Action, asked: Action) -> str:
    """Where the two differ, in words. A time boundary that is left to the links fits both they may choose."""
    old, new = asdict(stored), asdict(asked)
    if asked.time_boundary is None:
        new["time_boundary"] = "open" if stored.time_boundary == "open" else "antiperiodic"
    return ", ".join(f"{k.replace('_', ' ')} {old[k]} against {new[k]}" for k in old if old[k] != new[k])


def check_action(results: Results, action: Action, name: object, other: str = "this job") -> None:
    if results.action is not None and (found := differences(results.action, action)):
        raise InputError(
            f"{name} holds results of another action than {other} ({found}); they cannot share a file"
        )


def warn_if_modified(record: Record) -> None:
    """For readers of results, who do not open the gauge files."""
    if record.solves and record.error is None and stamps.modified(record.stamp, stamps.stamp(record.path)):
        log.warning(
            "warning: %s was modified after its signs were stored; run the job again to check it", record.file
        )


def work_folder(path: Path) -> Path:
    """Where the journal and the checkpoints of a results file live."""
    return path.with_name(path.name + ".work")


def read_results(path: str | os.PathLike[str]) -> Results:
    """All that is stored in a results file, with what its journal holds."""
    attempts = 5
    while True:
        try:
            return load(Path(os.path.realpath(path)))[0]
        except OSError as error:
            attempts -= 1
            if error.errno != errno.ESTALE or not attempts:
                raise InputError(f"{os.fspath(path)}: {error.strerror or error}") from None


def load(path: Path) -> tuple[Results, list[Path]]:
    """The results, and the journal entries that were seen."""
    # Entries come first: one that vanishes meanwhile is by then in the file.
    entries = {}
    for entry in durable.listing(work_folder(path)):
        if entry.suffix == ENTRY:
            try:
                entries[entry] = zlib.compress(entry.read_bytes(), 1)
            except FileNotFoundError:
                continue
    results = _read_tables(path)
    for entry, packed in entries.items():
        try:
            checksum, _, text = zlib.decompress(packed).partition(b"\n")
            if int(checksum) != zlib.crc32(text):
                raise ValueError("its checksum is wrong")
            content = json.loads(text)
            if content["id"] == results.identity:  # else left by a file that the user has removed
                results.take_in(Record.from_dict(content["record"]), content["moved_from"])
        except (ValueError, KeyError, TypeError) as error:
            log.warning("warning: the journal entry %s is damaged and was left out: %s", entry, error)
    return results, list(entries)


def journal_entry(results: Results, record: Record, moved_from: str | None) -> bytes:
    text = json.dumps({"id": results.identity, "record": record.to_dict(), "moved_from": moved_from}).encode()
    return b"%d\n%s" % (zlib.crc32(text), text)


def _read_tables(path: Path) -> Results:
    # Given a stream, HDF5 takes no lock; locks fail on many network file systems.
    with open(path, "rb") as stream:
        if stream.read(8) != b"\x89HDF\r\n\x1a\n":
            raise InputError(f"{path} is not a results file of pylattice: it is not HDF5")
        try:
            with h5py.File(stream, "r", rdcc_nbytes=0) as file:
                if tables.attribute(file, "format") != tables.FORMAT:
                    raise InputError(f"{path} is HDF5, but not a results file of pylattice")
                version = int(file.attrs["format_version"])
                if version > tables.VERSION:
                    raise InputError(f"{path} has format version {version}, which needs a newer pylattice")
                action = json.loads(tables.attribute(file, "action"))
                results = Results(tables.attribute(file, "id"), action and Action(**action))
                for record in tables.records(file):
                    results.take_in(record)
                return results
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RuntimeError, OverflowError) as error:
            if getattr(error, "errno", None) == errno.ESTALE:  # NFS: a job on another node has replaced it
                raise
            raise InputError(f"the results file {path} is damaged: {error}") from None
