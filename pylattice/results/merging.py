"""Joining the results files of several jobs."""

import logging
from collections.abc import Collection, Sequence

from ..errors import InputError
from .collection import Results, check_action
from .combining import changed_signs
from .duplicates import moves
from .reading import read_stored
from .store import Store

log = logging.getLogger(__name__)


def merge(inputs: Sequence[str], output: str, keep_newest: bool = False) -> Results:
    """Add the inputs' records to the output, which may exist. Nothing is written if any of them conflict."""
    joined = Results("")
    notes: dict[str, None] = {}
    first_solved = ""
    for name in inputs:
        results = read_stored(name)
        if results.action is not None:
            check_action(joined, results.action, first_solved, name)
            first_solved = first_solved or name
        notes |= dict.fromkeys(_add(joined, results, f"{name} and an input before it", keep_newest))

    def add(stored: Results) -> Collection[str]:
        if joined.action is not None:
            check_action(stored, joined.action, output, first_solved)
        notes.update(dict.fromkeys(_add(stored, joined, f"the output {output} and an input", keep_newest)))
        return ()

    store = Store(output)
    try:
        store.change(add)
        for note in notes:
            log.warning("warning: %s", note)
        follow_moves(store)
    finally:
        store.close()
    return store.results


def _add(results: Results, others: Results, both: str, keep_newest: bool) -> list[str]:
    """In memory. Returns what there is to say of signs that have changed."""
    results.action = results.action or others.action
    notes = []
    for record in others:
        mine = results.get(record.path)
        if mine is not None and mine.solves and not record.checksum:
            continue  # one job could not read what the other has solved
        if mine is not None and record.solves and not mine.checksum:
            results.remove(record.path)
        if mine and mine.checksum and record.checksum and not (mine.same_links(record) or keep_newest):
            raise InputError(
                f"{both} hold results for different contents of {record.file}; "
                "--keep-newest keeps those that were stored last"
            )
        results.take_in(record)
        if mine is not None and mine.same_links(record):
            notes += changed_signs(mine.solves + record.solves, results[record.path])
    return notes


def follow_moves(store: Store) -> None:
    """Where a file is gone and its configuration is stored under another name too, keep that name alone."""
    moved: dict[str, str] = {}

    def move(stored: Results) -> Collection[str]:
        moved.clear()
        moved.update(moves(stored))
        for old, new in moved.items():
            stored.move(old, new)
        return moved

    if moves(store.results):
        store.change(move)
    if moved:
        (old, new), more = next(iter(moved.items())), len(moved) - 1
        others = f", and {more} more likewise" if more else ""
        log.warning("%s is gone, so its result has moved to %s%s", old, new, others)
