"""Records as HDF5 tables, and back. docs/results-file.md describes the format, which is frozen.

A table is a group with one dataset per column. Text has a fixed width, so that HDF5's checksums
cover it. Records pass in batches, so that the memory needed does not grow with their number.
"""

from __future__ import annotations

import io
import json
import math
import os
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import fields
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ..dirac.action import Action
from ..signs.result import RealModes
from .record import Record

if TYPE_CHECKING:
    import h5py

FORMAT = "pylattice-results"
_BATCH = 32

_TEXT, _JSON = "text", "json"
_COLUMNS: dict[str, dict[str, str]] = {
    "configurations": {
        **dict.fromkeys(("path", "file", "stamp", "error", "checksum"), _TEXT),
        **dict.fromkeys(("updated", "plaquette"), "<f8"),
        **dict.fromkeys(("open_links", "by_mass"), "?"),
        **dict.fromkeys(("lattice", "colours"), "<i8"),
        "action": _JSON,
    },
    "signs": {
        **dict.fromkeys(("configuration", "sign", "negative_modes", "index"), "<i8"),
        "kappa": "<f8",
        "status": _TEXT,
    },
    "solves": {
        **dict.fromkeys(("configuration", "applications", "ranks", "peak_memory", "predicted_memory"), "<i8"),
        **dict.fromkeys(("kappa_max", "miss_probability", "finished"), "<f8"),
        **dict.fromkeys(("status", "reason", "sign_of"), _TEXT),
        **dict.fromkeys(("polynomial", "timings", "settings", "versions", "details"), _JSON),
        **dict.fromkeys(("kappas", "cross_checked", "disagreements"), _JSON),
    },
    "modes": {"solve": "<i8", **dict.fromkeys(("kappa", "chirality", "error"), "<f8"), "beyond": "?"},
    "eigenvalues": {"solve": "<i8", "real": "<f8", "imag": "<f8"},
}
_OF_RESULT = {field.name for field in fields(RealModes)}
# Kept in each solve's `details`, where readers of version 0.1.0 pass over them.
_OF_SOLVE, _OF_RECORD = ("recertified",), ("last_rows", "last_rows_follow", "sample")

Row = dict[str, Any]


def _rows(record: Record, number: int, first_solve: int) -> Iterator[tuple[str, Row]]:
    yield "configurations", {**vars(record), "action": record.action and record.action.to_dict()}
    for sign in record.answer(record.kappas).signs:
        counts = {key: getattr(sign, key) or 0 for key in ("sign", "negative_modes", "index")}
        yield "signs", {**vars(sign), **counts, "configuration": number}
    for place, solve in enumerate(record.solves, first_solve):
        result = solve.result
        in_tables = {*_COLUMNS["solves"], "modes", "beyond", "eigenvalues"}
        details = {key: value for key, value in vars(result).items() if key not in in_tables}
        details |= {key: getattr(solve, key) for key in _OF_SOLVE}
        details |= {key: getattr(record, key) for key in _OF_RECORD}
        yield "solves", {**vars(result), **vars(solve), "details": details, "configuration": number}
        for beyond, modes in ((False, result.modes), (True, result.beyond)):
            for mode in modes:
                yield "modes", {**vars(mode), "beyond": beyond, "solve": place}
        for real, imag in result.eigenvalues:
            yield "eigenvalues", {"real": real, "imag": imag, "solve": place}


def _column(values: list[Any], kind: str) -> np.ndarray:
    if kind == _JSON:
        return np.array([json.dumps(value).encode() for value in values], dtype="S")
    if kind == _TEXT:  # a file's name need not be valid UTF-8
        return np.array([os.fsencode(value or "") for value in values], dtype="S")
    return np.array([math.nan if value is None else value for value in values], dtype=kind)


def _batches(records: Collection[Record]) -> Iterator[dict[str, np.ndarray]]:
    numbered, solves = enumerate(records), 0
    while True:
        rows: dict[str, list[Row]] = {table: [] for table in _COLUMNS}
        for number, record in islice(numbered, _BATCH):
            for table, row in _rows(record, number, solves):
                rows[table].append(row)
            solves += len(record.solves)
        yield {
            f"{table}/{name}": _column([row[name] for row in rows[table]], kind)
            for table, columns in _COLUMNS.items()
            for name, kind in columns.items()
        }
        if not rows["configurations"]:
            return


def image(identity: str, action: Action | None, records: Collection[Record], version: int) -> memoryview:
    """The bytes of a results file. HDF5 writes to memory only, as it does not survive a full disk."""
    import h5py  # slow to load, and a job without an output does not need it

    lengths: dict[str, int] = defaultdict(int)
    types: dict[str, np.dtype] = {}
    for batch in _batches(records):
        for name, values in batch.items():
            lengths[name] += len(values)
            types[name] = np.promote_types(types.get(name, values.dtype), values.dtype)
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("v108", "v108"), rdcc_nbytes=0) as file:
        header = {"format": FORMAT, "id": identity, "action": json.dumps(action and action.to_dict())}
        file.attrs.update({key: np.bytes_(text) for key, text in header.items()}, format_version=version)
        for name, dtype in types.items():
            inner = (4,) if name == "configurations/lattice" else ()
            rows = min(max(16384 // dtype.itemsize, 1), lengths[name])
            packing = {"chunks": (rows, *inner), "compression": "gzip", "fletcher32": True} if rows else {}
            file.create_dataset(name, (lengths[name], *inner), dtype, **packing)
        filled: dict[str, int] = defaultdict(int)
        for batch in _batches(records):
            for name, values in batch.items():
                if len(values):
                    file[name][filled[name] : filled[name] + len(values)] = values.astype(types[name])
                    filled[name] += len(values)
    return buffer.getbuffer()


def attribute(file: h5py.File, name: str) -> str:
    value = file.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _table(file: h5py.File, table: str, start: int, stop: int) -> list[Row]:
    columns = {}
    for name, kind in _COLUMNS[table].items():
        values = file[table][name][start:stop].tolist()
        convert: Any = {_TEXT: os.fsdecode, _JSON: json.loads}.get(kind)
        columns[name] = values if convert is None else map(convert, values)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _owned(
    file: h5py.File, table: str, key: str, owners: np.ndarray, span: range
) -> tuple[range, dict[int, list[Row]]]:
    """The rows that belong to a span of rows of another table: their own span, and them by owner."""
    start, stop = map(int, np.searchsorted(owners, [span.start, span.stop]))
    found = defaultdict(list)
    for row in _table(file, table, start, stop):
        found[row.pop(key)].append(row)
    return range(start, stop), found


def _among(row: Row, keys: Collection[str]) -> Row:
    return {key: value for key, value in row.items() if key in keys}


def _solve(row: Row, modes: list[Row], eigenvalues: list[Row]) -> Row:
    details = row.pop("details")
    known = _among(details, _OF_RESULT)
    result = {**known, **{key: row.pop(key) for key in _OF_RESULT & row.keys()}, "modes": [], "beyond": []}
    for mode in modes:
        result["beyond" if mode.pop("beyond") else "modes"].append(mode)
    result["eigenvalues"] = [(value["real"], value["imag"]) for value in eigenvalues]
    result["reason"] = result["reason"] or None
    if math.isnan(result["miss_probability"]):
        result["miss_probability"] = None
    return {**row, **_among(details, _OF_SOLVE), "result": result}


def records(file: h5py.File) -> Iterator[Record]:
    """The records of an open results file."""
    keys = {"signs": "configuration", "solves": "configuration", "modes": "solve", "eigenvalues": "solve"}
    owners = {table: (table, key, file[table][key][:]) for table, key in keys.items()}
    for start in range(0, len(file["configurations/path"]), _BATCH):
        span = range(start, start + _BATCH)
        signs = _owned(file, *owners["signs"], span)[1]
        solve_span, solves = _owned(file, *owners["solves"], span)
        modes = _owned(file, *owners["modes"], solve_span)[1]
        eigenvalues = _owned(file, *owners["eigenvalues"], solve_span)[1]
        places = iter(solve_span)
        for number, row in enumerate(_table(file, "configurations", span.start, span.stop), start):
            row["kappas"] = [sign["kappa"] for sign in signs[number]]
            if solves[number]:
                row |= _among(solves[number][0]["details"], _OF_RECORD)
            row["solves"] = [
                _solve(solve, modes[place], eigenvalues[place])
                for solve, place in zip(solves[number], places, strict=False)
            ]
            yield Record.from_dict({**row, "error": row["error"] or None})
