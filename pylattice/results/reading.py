"""Reading a results file. Needs no MPI, and is safe while jobs write to the file."""

from __future__ import annotations

import errno
import json
import logging
import os
import zlib
from pathlib import Path

from ..dirac.action import Action
from ..errors import InputError
from . import durable, format_version, tables
from .audit import audit
from .collection import Results as Results
from .collection import check_action as check_action
from .record import Record

log = logging.getLogger(__name__)
ENTRY = ".json"


def work_folder(path: Path) -> Path:
    """Where the journal and the checkpoints of a results file live."""
    return path.with_name(path.name + ".work")


def checkpoint_folder(output: str, record: Record) -> Path:
    """Where the unfinished solves of one configuration are saved."""
    name = durable.digest(os.path.basename(record.path), *record.field)
    return work_folder(Path(os.path.realpath(output))) / "checkpoints" / name


def read_results(path: str | os.PathLike[str]) -> Results:
    """The results in a file and its journal, fit for averages; their `warnings` say what was set aside.

    A configuration that is stored under two names appears once, and one whose file has changed has no sign.
    """
    results = read_stored(path)
    audit(results)
    return results


def read_stored(path: str | os.PathLike[str]) -> Results:
    """Every record as it is stored, whatever has become of the gauge files."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"results are read by the name of their file, not from {path!r:.80}")
    attempts = 5
    while True:
        try:
            return load(Path(os.path.realpath(path)))[0]
        except OSError as error:
            attempts -= 1
            if error.errno != errno.ESTALE or not attempts:
                raise InputError(f"{os.fspath(path)}: {error.strerror or error}") from None


def load(path: Path) -> tuple[Results, dict[Path, str | None]]:
    """The results, and the journal entries that were seen, each with the path of its record."""
    # Entries come first: one that vanishes meanwhile is by then in the file.
    entries = {}
    for entry in durable.listing(work_folder(path)):
        if entry.suffix == ENTRY:
            try:
                entries[entry] = zlib.compress(entry.read_bytes(), 1)
            except FileNotFoundError:
                continue
    results = _read_tables(path)
    seen: dict[Path, str | None] = dict.fromkeys(entries)
    for entry, packed in entries.items():
        try:
            checksum, _, text = zlib.decompress(packed).partition(b"\n")
            if int(checksum) != zlib.crc32(text):
                raise ValueError("its checksum is wrong")
            content = json.loads(text)
            if content["id"] == results.identity:  # else left by a file that the user has removed
                record = Record.from_dict(content["record"])
                results.take_in(record, content.get("moved_from"))
                seen[entry] = record.path
        except (ValueError, KeyError, TypeError) as error:
            log.warning("warning: the journal entry %s is damaged and was left out: %s", entry, error)
    return results, seen


def journal_entry(results: Results, record: Record) -> bytes:
    text = json.dumps({"id": results.identity, "record": record.to_dict()}).encode()
    return b"%d\n%s" % (zlib.crc32(text), text)


def _read_tables(path: Path) -> Results:
    import h5py

    # Given a stream, HDF5 takes no lock; locks fail on many network file systems.
    with open(path, "rb") as stream:
        if stream.read(8) != b"\x89HDF\r\n\x1a\n":
            raise InputError(f"{path} is not a results file of pylattice: it is not HDF5")
        try:
            with h5py.File(stream, "r", rdcc_nbytes=0) as file:
                if tables.attribute(file, "format") != tables.FORMAT:
                    raise InputError(f"{path} is HDF5, but not a results file of pylattice")
                version = int(file.attrs["format_version"])
                if version > format_version.NEWEST:
                    raise InputError(f"{path} has format version {version}, which needs a newer pylattice")
                action = json.loads(tables.attribute(file, "action"))
                results = Results(tables.attribute(file, "id"), action and Action.from_dict(action), version)
                for record in tables.records(file):
                    results.take_in(record)
                return results
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RuntimeError, OverflowError) as error:
            if getattr(error, "errno", None) == errno.ESTALE:  # NFS: a job on another node has replaced it
                raise
            raise InputError(f"the results file {path} is damaged: {error}") from None
