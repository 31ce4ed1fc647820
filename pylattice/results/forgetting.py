"""Taking files or kappas out of a results file."""

import math
import os
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..errors import InputError
from .collection import Results, few
from .reading import read_stored
from .record import Record
from .store import Store


def forget(output: str, files: Sequence[str] = (), kappas: Sequence[float] = ()) -> list[Record]:
    """Take out the files; with kappas, only those, from the files or from all. Wholly, or not at all.

    Returns the records that have lost something, as they were.
    """
    before: dict[str, Record] = {}

    def take_out(results: Results) -> Collection[str]:
        before.clear()
        records = [results[path] for path in dict.fromkeys(_path(results, file, output) for file in files)]
        if kappas:
            records = records or list(results)
            unwanted = _as_stored(kappas, records, output)
            records = [record for record in records if unwanted.intersection(record.kappas)]
        for record in records:
            before[record.path] = results.remove(record.path)
            if kappas and ((rest := _without(record, unwanted)).kappas or rest.solves):
                results.put(rest)
        return before

    take_out(read_stored(output))  # refuse before anything is created or written
    store = Store(output)
    try:
        store.change(take_out)
    finally:
        store.close()
    return list(before.values())


def _path(results: Results, name: str, output: str) -> str:
    paths = results.find(name) or [path for path in results.paths if path.endswith(os.sep + name)]
    if not paths:
        raise InputError(f"{output} holds no file {name}; nothing was taken out")
    if len(paths) > 1:
        raise InputError(f"{name} fits {few(paths)}; give its whole path. Nothing was taken out")
    return paths[0]


def _as_stored(kappas: Sequence[float], records: list[Record], output: str) -> set[float]:
    """The stored kappas that these stand for, to the twelve digits that are printed."""
    stored = sorted({kappa for record in records for kappa in record.kappas})
    found: set[float] = set()
    for kappa in kappas:
        close = [other for other in stored if math.isclose(kappa, other, rel_tol=1e-11)]
        if not close:
            known = few([f"{other:.12g}" for other in sorted(stored, key=lambda k: abs(k - kappa))]) or "none"
            raise InputError(f"{output} holds no kappa {kappa:.12g} for these files; the nearest: {known}")
        found.update(close)
    return found


def _without(record: Record, kappas: set[float]) -> Record:
    """A finished sweep stays, as it answers its whole range. A failed one, or a solve for one kappa, goes."""
    solves = [
        solve
        for solve in record.solves
        if (solve.complete and not solve.single)
        or solve.disagreements
        or solve.result.kappa_max not in kappas
    ]
    return replace(record, kappas=tuple(k for k in record.kappas if k not in kappas), solves=tuple(solves))
