"""Tables of observables: one row per configuration, or per configuration and time slice."""

import csv
import difflib
import logging
import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..names import natural
from ..text import UNREADABLE, read_text
from .cells import check_decimal_marks, is_number, number, numbers
from .sheet import Sheet, key_rank, letters, read_sheet

log = logging.getLogger(__name__)

LARGEST = 1 << 29  # bytes; twice what NumPy writes for 100,000 rows of 100 columns
NO_REPLICA = "none"  # for a table with a heading such as run, under which is no replica
_REPLICA = r"[in]?(replica|replicum|repl?|stream|chain|run)(name|number|num|nr|no|id|index|idx)?"
_SLICE = r"[in]?t|x0|tau|dt|tsep|time|(time|t)?slice"


@dataclass(frozen=True)
class Table:
    """`keys` name or number the configurations. Each column and weight has one value per key."""

    keys: tuple[str, ...]
    columns: dict[str, tuple[float, ...]]
    weights: dict[str, tuple[float, ...]] = field(default_factory=dict)  # reweighting factors
    replicas: tuple[str, ...] | None = None  # one per key
    slices: dict[str, tuple[str, str]] = field(default_factory=dict)  # for corr[3]: corr and 3

    def __post_init__(self) -> None:
        if isinstance(self.keys, str) or not isinstance(self.keys, Iterable):
            raise InputError(f"a table's keys are a list of names or numbers, not {self.keys!r:.80}")
        for given in (self.columns, self.weights):
            if not hasattr(given, "items"):
                raise InputError(f"a table's columns and weights are dictionaries by name, not {given!r:.80}")
        # Keys may come from NumPy or pandas as numbers.
        object.__setattr__(self, "keys", tuple(map(str, self.keys)))
        if self.replicas is not None:
            object.__setattr__(self, "replicas", tuple(map(str, self.replicas)))
            if len(self.replicas) != len(self.keys):
                raise InputError(f"the table has {len(self.keys)} keys, but {len(self.replicas)} replicas")
        if not self.keys:
            raise InputError("the table has no rows")
        for name, values in (*self.columns.items(), *self.weights.items()):
            if (
                np.shape(values) != (len(self.keys),)
                or np.asarray(values).dtype.kind not in "biuf"
                or not np.isfinite(values).all()
            ):
                raise InputError(f"the column {name} must have one finite, real number for each key")
        for name, values in self.weights.items():
            for row in np.flatnonzero(np.array(values) <= 0)[:1]:
                raise InputError(
                    f"the weight {name} of {self.row_name(row)} is {np.array(values)[row]:g}; "
                    "a factor must be positive, and must not hold the sign already"
                )

    def row_name(self, row: int) -> str:
        return self.keys[row] + ("" if self.replicas is None else f" of replica {self.replicas[row]}")


def read_table(
    path: str | os.PathLike[str],
    key: str | None = None,
    columns: Sequence[str] = (),
    decimal: str | None = None,
    *,
    weights: Sequence[str] = (),
    replica: str | None = None,
    time_slice: str | None = None,
) -> Table:
    """Columns go by heading, or by position from 1. By default all others with numbers are observables."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_table takes the name of a file, not {path!r:.80}; Table takes arrays")
    if os.path.isfile(path) and os.path.getsize(path) > LARGEST:
        raise InputError(
            f"{os.fspath(path)}: a table may have {LARGEST >> 20} MiB at most; split its columns"
        )
    text = read_text(path, LARGEST)
    columns, weights = ([each] if isinstance(each, str) else each for each in (columns, weights))
    try:
        return _table(read_sheet(text), key, columns, decimal, weights, replica, time_slice)
    except (InputError, csv.Error) as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _find(wanted: str, headings: list[str]) -> int:
    wanted = str(wanted)
    for spelt in (str, str.lower):
        if len(found := [n for n, heading in enumerate(headings) if spelt(heading) == spelt(wanted)]) == 1:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    nearest = difflib.get_close_matches(wanted, headings, n=1, cutoff=0)[0]
    raise InputError(f"it has no single column {wanted!r}; the nearest is {nearest!r}")


def _headed(pattern: str, headings: list[str], free: list[int], option: str) -> int | None:
    found = [n for n in free if re.fullmatch(pattern, letters(headings[n]))]
    if len(found) > 1:
        raise InputError(
            f"say with {option} whether {headings[found[0]]!r} or {headings[found[1]]!r} is meant"
        )
    return found[0] if found else None


def _filled_and_numeric(sheet: Sheet) -> tuple[list[int], set[int]]:
    """The columns that have any cell, and those that have any number."""
    empty, wordy = set(range(len(sheet.headings))), set(range(len(sheet.headings)))
    for _, cells in sheet.rows():
        empty -= {n for n in empty if cells[n]}
        wordy -= {n for n in wordy if is_number(cells[n])}
    filled = [n for n in range(len(sheet.headings)) if n not in empty]
    return filled, set(filled) - wordy


def _labels(sheet: Sheet, column: int, what: str) -> list[str]:
    found = []
    for line, cells in sheet.rows():
        if not cells[column]:
            raise InputError(f"line {line} names no {what}")
        if UNREADABLE in cells[column]:
            raise InputError(f"line {line} is in an unknown encoding; save the table as UTF-8")
        found.append(cells[column])
    return found


def _key_column(sheet: Sheet, free: list[int]) -> int:
    """That with the likeliest heading, or else the first. A replica's column repeats itself, and is none."""
    for n in sorted(free, key=lambda n: key_rank(sheet.headings[n])):
        if not sheet.headings[n]:
            break  # most likely a count of the rows, by which nothing may be matched
        like_a_replica = re.fullmatch(_REPLICA, letters(sheet.headings[n]))
        if not like_a_replica or len({cells[n] for _, cells in sheet.rows()}) == len(sheet.lines):
            return n
    raise InputError("its first column has no heading; say with --key which column names the configuration")


def _values(sheet: Sheet, chosen: dict[str, int], key_column: int, decimal: str | None) -> np.ndarray:
    """By row and chosen column."""
    values, marked = np.empty((len(sheet.lines), len(chosen))), []
    for row, (line, cells) in zip(values, sheet.rows(), strict=True):
        wanted = [cells[n] for n in chosen.values()]
        row[:] = numbers(wanted)
        for place in np.flatnonzero(~np.isfinite(row))[:1]:
            raise InputError(
                f"line {line}: {list(chosen)[place]} of {cells[key_column]} is {wanted[place]!r}, "
                "not a finite number such as -1234.5"
            )
        # One point in a row tells as much as all of them.
        marked += [(line, cell) for cell in wanted if "," in cell]
        marked += next(([(line, cell)] for cell in wanted if "." in cell), [])
    check_decimal_marks(marked, sheet.separator, decimal)
    return values


def _table(
    sheet: Sheet,
    key: str | None,
    wanted: Sequence[str],
    decimal: str | None,
    weights: Sequence[str],
    replica: str | None,
    time_slice: str | None,
) -> Table:
    headings = sheet.headings
    filled, numeric = _filled_and_numeric(sheet)
    named = (key, None if replica == NO_REPLICA else replica, time_slice)
    key_column, replica_column, slice_column = (None if n is None else _find(n, headings) for n in named)
    factors = [_find(name, headings) for name in weights]
    roles = [n for n in (key_column, replica_column, slice_column, *factors) if n is not None]
    for n in roles:
        if roles.count(n) > 1:
            raise InputError(f"the column {headings[n]!r} is named twice as key, replica, slice or weight")
    free = [n for n in filled if n not in roles]
    if key_column is None:
        key_column = _key_column(sheet, free)
    free = [n for n in free if n != key_column]
    if replica is None:
        replica_column = _headed(_REPLICA, headings, free, "--replica")
    keys = _labels(sheet, key_column, "configuration")
    replicas = None if replica_column is None else _labels(sheet, replica_column, "replica")
    owners = list(zip(keys, replicas or [""] * len(keys), strict=True))
    if slice_column is None and len(set(owners)) < len(owners):
        slice_column = _headed(_SLICE, headings, free, "--slice")

    chosen = [n for n in dict.fromkeys(_find(name, headings) for name in wanted) if n not in factors]
    if not wanted:
        taken = {key_column, replica_column, slice_column, *factors}
        others = [
            n for n in range(filled[0], len(headings)) if n not in taken and (headings[n] or n > key_column)
        ]
        chosen = [n for n in others if n in numeric]
        for n in others:
            if n not in numeric and (headings[n] or n in filled):
                log.warning("warning: the column %r holds no numbers, and is left out", headings[n])
    if not chosen:
        raise InputError(
            f"it has no column of numbers besides {headings[key_column]!r}, which names the rows"
        )
    names = [headings[n] or f"column {n + 1}" for n in chosen + factors]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two columns are headed {name!r}")
    if UNREADABLE in "".join(names):
        log.warning("warning: some headings are in an unknown encoding; save the table as UTF-8 to see them")
    values = _values(sheet, dict(zip(names, chosen + factors, strict=True)), key_column, decimal)
    labels = [headings[n] for n in (replica_column, key_column, slice_column) if n is not None]
    log.info("rows are matched by the column%s %s", "s" * (len(labels) > 1), ", ".join(map(repr, labels)))

    # From here on by configuration, slice and column.
    observed, slices = names[: len(chosen)], {}
    if slice_column is None:
        cube = values[:, None, :]
    else:
        owners, times, rows = _rows_by_slice(sheet, owners, _labels(sheet, slice_column, "time slice"))
        cube = values[rows]
        slices = {f"{name}[{time}]": (name, time) for name in observed for time in times}
    for place, _, n in np.argwhere(cube[:, :, len(chosen) :] != cube[:, :1, len(chosen) :])[:1]:
        raise InputError(
            f"the weight {names[len(chosen) + n]} differs between the slices of {owners[place][0]}"
        )
    series = (tuple(each.tolist()) for n in range(len(chosen)) for each in cube[:, :, n].T)
    return Table(
        tuple(key for key, _ in owners),
        dict(zip(slices or observed, series, strict=True)),
        {names[n]: tuple(cube[:, 0, n].tolist()) for n in range(len(chosen), len(names))},
        None if replicas is None else tuple(replica for _, replica in owners),
        slices,
    )


def _rows_by_slice(
    sheet: Sheet, owners: list[tuple[str, str]], labels: list[str]
) -> tuple[list[tuple[str, str]], list[str], np.ndarray]:
    """The configurations, the slices, and the one row that each pair of them must have."""
    spelt = {label: f"{number(label):.12g}" if is_number(label) else label for label in set(labels)}
    times = sorted(set(spelt.values()), key=lambda t: (number(t) if is_number(t) else math.inf, natural(t)))
    rows: dict[tuple[str, str], dict[str, int]] = {}
    for row, (owner, label) in enumerate(zip(owners, labels, strict=True)):
        if (first := rows.setdefault(owner, {}).setdefault(spelt[label], row)) != row:
            raise InputError(
                f"lines {sheet.lines[first][0]} and {sheet.lines[row][0]} "
                f"both have the slice {label} of {owner[0]}"
            )
    for (key, replica), own in rows.items():
        if len(own) < len(times):
            whose = key + (f" of replica {replica}" if replica else "")
            raise InputError(f"{whose} has no row for the slice {next(t for t in times if t not in own)}")
    return list(rows), times, np.array([[own[time] for time in times] for own in rows.values()])
