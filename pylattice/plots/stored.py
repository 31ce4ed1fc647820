"""Picks from a results file what a picture shows."""

import logging
import os

import h5py

from ..errors import InputError
from ..results import tables
from ..results.reading import Results, warn_if_modified
from ..results.record import Record
from ..signs.result import RealModes

log = logging.getLogger(__name__)


def is_results_file(path: str) -> bool:
    """As opposed to a gauge file, which may be HDF5 too."""
    try:
        with open(path, "rb") as stream, h5py.File(stream, "r") as file:
            return tables.attribute(file, "format") == tables.FORMAT
    except (OSError, KeyError):
        return False


def _deepest(record: Record) -> RealModes | None:
    """The finished solve that reaches furthest; none where the record gives no signs."""
    if record.error is not None or any(solve.disagreements for solve in record.solves):
        return None
    finished = [solve.result for solve in record.solves if solve.complete]
    return max(finished, key=lambda modes: (modes.kappa_max, modes.status == "certified"), default=None)


def solved(results: Results, name: str | None = None) -> list[tuple[Record, RealModes]]:
    """The configurations that have a finished solve; with a name, only that one."""
    records = [r for r in results if name is None or name in (r.file, r.path, os.path.basename(r.path))]
    if name is not None and len(records) != 1:
        raise InputError(f"{len(records)} configurations in the results are named {name}; one must be")
    found = [(record, modes) for record in records if (modes := _deepest(record)) is not None]
    if not found:
        raise InputError("the results hold no finished solve to draw")
    if len(found) < len(records):
        log.warning(
            "warning: %d of %d configurations are undecided, and left out",
            len(records) - len(found),
            len(records),
        )
    for record, _ in found:
        warn_if_modified(record)
    return found
