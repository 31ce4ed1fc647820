"""The records of one results file, in memory."""

from __future__ import annotations

import os
import pickle
import zlib
from collections import defaultdict
from collections.abc import Container, Iterator, KeysView
from dataclasses import replace

from ..dirac.action import OPTIONS, Action
from ..errors import InputError
from ..lattice.grid import label
from ..names import natural
from . import format_version
from .combining import combine, with_solves_of
from .record import Record

Field = tuple[str, tuple[int, ...], int]
_POOLED = 16  # the names of a field that were stored last; a job hands on to each what the others knew


class Results:
    """The records of a results file. Iteration gives them in the natural order of their paths.

    for record in read_results("run.h5"):
        print(record.file, record.answer([0.17]).signs[0].sign)
    """

    def __init__(self, identity: str, action: Action | None = None, version: int = 1) -> None:
        self.identity = identity  # ties journal entries to their file
        self.action = action  # that of all records; None until one is solved
        self.version = max(version, format_version.needed(action))  # of the format; it never falls
        self.warnings: tuple[str, ...] = ()  # what a reader of these results should be told
        self._packed: dict[str, bytes] = {}  # a tenth of the memory that the objects take
        self._by_file: dict[str, list[str]] = defaultdict(list)
        self._by_field: dict[Field, list[str]] = defaultdict(list)

    def __repr__(self) -> str:
        action = "" if self.action is None else f"; {self.action.describe()}"
        return f"<Results of {len(self)} configuration{'' if len(self) == 1 else 's'}{action}>"

    def __len__(self) -> int:
        return len(self._packed)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str | os.PathLike) and len(self.find(name)) == 1

    def __getitem__(self, name: str | os.PathLike[str]) -> Record:
        """The record with this `path` or `file`."""
        paths = self.find(name)
        if len(paths) != 1:
            raise KeyError(f"{len(paths) or 'no'} stored configurations are named {os.fspath(name)}")
        return pickle.loads(zlib.decompress(self._packed[paths[0]]))

    def __iter__(self) -> Iterator[Record]:
        return (self[path] for path in self.paths)

    @property
    def paths(self) -> list[str]:
        return sorted(self._packed, key=natural)

    @property
    def stored(self) -> KeysView[str]:
        """The paths, in no order."""
        return self._packed.keys()

    @property
    def kappas(self) -> list[float]:
        """All that were asked of any configuration."""
        return list(dict.fromkeys(kappa for record in self for kappa in record.kappas))

    def get(self, path: str | os.PathLike[str]) -> Record | None:
        paths = self.find(path)
        return self[paths[0]] if len(paths) == 1 else None

    def find(self, name: str | os.PathLike[str]) -> list[str]:
        """The paths that a name may mean: as it was given to a job, or else from the working folder."""
        if not isinstance(name, str | os.PathLike):
            raise TypeError(
                f"a record goes by its file's name, not by {name!r:.80}; list(results) has them all"
            )
        name = os.fspath(name)
        if name in self._packed:
            return [name]
        return list(self._by_file.get(name) or filter(self._packed.__contains__, [os.path.abspath(name)]))

    def by_name(self, apart_from: Container[str] = ()) -> dict[str, list[str]]:
        """The paths, but for the given ones, under their file names."""
        found = defaultdict(list)
        for path in self._packed:
            if path not in apart_from:
                found[os.path.basename(path)].append(path)
        return found

    def sharing_a_field(self) -> list[list[str]]:
        """The groups of two or more paths that hold one field."""
        return [list(paths) for field, paths in self._by_field.items() if field[0] and len(paths) > 1]

    def pooled(self, record: Record) -> Record:
        """The record, with the solves that its very links have under other names."""
        others = (path for path in self._by_field.get(record.field, [])[-_POOLED:] if path != record.path)
        return with_solves_of(record, map(self.__getitem__, others)) if record.checksum else record

    def mixtures(self) -> list[str]:
        """Warnings, if the fields cannot be of one ensemble."""
        fields = [field for field, paths in self._by_field.items() if field[0] and paths]
        kinds = {
            "gauge groups": sorted({f"SU({colours})" for _, _, colours in fields}),
            "lattice sizes": sorted({label(lattice) for _, lattice, _ in fields}),
        }
        return [f"the results mix {kind}: {few(names)}" for kind, names in kinds.items() if len(names) > 1]

    # All that follows changes the memory only; Store changes the file.

    def adopt(self, action: Action, name: object) -> None:
        check_action(self, action, name, "the new ones")
        self.action = action
        self.version = max(self.version, format_version.needed(action))

    def take_in(self, record: Record, moved_from: str | None = None) -> None:
        """Add to what is known. The journals of version 0.1.0 also name a former path, which then goes."""
        self.put(combine(self[record.path] if record.path in self._packed else None, record))
        if moved_from in self._packed and moved_from != record.path and self[moved_from].same_links(record):
            self.move(moved_from, record.path)

    def take_in_all(self, others: Results, name: str) -> None:
        """Add another job's results. `name` stands for these in a refusal."""
        if others.action is not None:
            self.adopt(others.action, name)
        for record in others:
            mine = self.get(record.path)
            if record.checksum or not (mine and mine.solves):  # else that job could not read a solved file
                self.take_in(record)

    def put(self, record: Record) -> None:
        """Replace what is known."""
        if record.path in self._packed:
            self.remove(record.path)
        self.version = max(self.version, format_version.needed(record.action, record.solves))
        self._packed[record.path] = zlib.compress(pickle.dumps(record), 1)
        self._by_file[record.file].append(record.path)
        self._by_field[record.field].append(record.path)

    def remove(self, path: str) -> Record:
        record = self[path]
        del self._packed[path]
        self._by_file[record.file].remove(path)
        self._by_field[record.field].remove(path)
        return record

    def move(self, old: str, new: str) -> None:
        """Keep one of two names of a configuration, with the solves and kappas of both."""
        former, record = self.remove(old), self[new]
        kappas = tuple(dict.fromkeys(former.kappas + record.kappas))
        self.put(with_solves_of(replace(record, kappas=kappas), [former]))


def few(names: list[str], shown: int = 3) -> str:
    """A list for a message, which stays short."""
    return ", ".join(names[:shown]) + (f" and {len(names) - shown} more" if len(names) > shown else "")


def differences(stored: Action, asked: Action) -> str:
    """Where the two differ, in words. A time boundary that is left to the links fits both they may choose."""
    asked = asked.resolved(stored.time_boundary == "open")
    pairs = {name.replace("_", " "): (getattr(stored, name), getattr(asked, name)) for name in OPTIONS}
    return ", ".join(f"{name} {old} against {new}" for name, (old, new) in pairs.items() if old != new)


def check_action(results: Results, action: Action, name: object, other: str = "this job") -> None:
    if results.action is not None and (found := differences(results.action, action)):
        raise InputError(
            f"{name} holds results of another action than {other} ({found}); they cannot share a file"
        )
