"""Tables of observables: one row per configuration, as people and their programs save them."""

import csv
import difflib
import logging
import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..text import UNREADABLE, read_text
from .cells import BLANKS, check_decimal_marks, is_number, number, separator_of, split

log = logging.getLogger(__name__)

# Headings of the column that names the configuration, the likeliest first.
_KEYS = (
    r"(gauge)?(file(name)?|path)",
    r"(configuration|config|conf|cfg|cnfg)s?(name|file|number|num|nr|no|id)?|[in](config|conf|cfg|cnfg)",
    r"name|[in]?traj(ectory)?(number|num|nr|no|id)?",
    r"number|num|nr|no|id",
)
_COMMENT = re.compile(r'\s*"?(?:#+|%+|//|!)')
_REMARK = re.compile(r'\s+#[^"]*$')

Row = tuple[int, list[str]]  # the line's number and its cells


@dataclass(frozen=True)
class Table:
    """`keys` name or number the configurations, and each column has one value per key."""

    keys: tuple[str, ...]
    columns: dict[str, tuple[float, ...]]


def read_table(
    path: str | os.PathLike[str],
    key: str | None = None,
    columns: Sequence[str] = (),
    decimal: str | None = None,
) -> Table:
    """`key` and `columns` are headings, or positions from 1. By default all columns of numbers are read."""
    text = read_text(path)
    try:
        return _table(text.split("\n"), key, columns, decimal)
    except (InputError, csv.Error) as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _key_rank(heading: str) -> int:
    letters = re.sub(r"[\W_]", "", heading.lower())
    return next((n for n, pattern in enumerate(_KEYS) if re.fullmatch(pattern, letters)), len(_KEYS))


def _has_key(cells: list[str]) -> bool:
    return any(_key_rank(cell) < len(_KEYS) for cell in cells)


def _headings_and_rows(lines: list[str]) -> tuple[list[str], list[Row], str]:
    comments, content = [], []
    for place, line in enumerate(lines, 1):
        if mark := _COMMENT.match(line):
            comments.append((place, line[mark.end() :]))
        elif line.strip(' \t,;"|') and not re.fullmatch(r'\s*"?sep=."?\s*|[\s|:+]*[-=]{3}[-=\s|:+]*', line):
            content.append((place, _REMARK.sub("", line)))
    separator = separator_of([line for _, line in content])
    if separator is None:
        raise InputError(
            "it has no row with a configuration and a number, cut by commas, semicolons or blanks"
        )
    if separator == "\t" and len({len(split(line, BLANKS)) for _, line in content}) == 1:
        separator = BLANKS  # the tabs may only align the columns
    rows = [(place, split(line, separator)) for place, line in content]
    width = Counter(len(cells) for _, cells in reversed(rows) if any(map(is_number, cells))).most_common(1)[
        0
    ][0]

    # The headings are the first row that names a key column, or else the last before the numbers start.
    top = next((n for n, (_, cells) in enumerate(rows[:50]) if len(cells) == width and _has_key(cells)), None)
    if top is None:
        first = next(
            n for n, (_, cells) in enumerate(rows) if len(cells) == width and any(map(is_number, cells))
        )
        top = first - 1
    if top >= 0:
        place, headings = rows[top]
        rows = [row for row in rows[top + 1 :] if row[1] != headings]  # joined files repeat them
        if len(headings) == width - 1 and separator in (BLANKS, "\t"):  # R leaves its row names unnamed
            headings = ["", *headings]
        if len(headings) < width or (separator == BLANKS and len(headings) > width):
            raise InputError(f"line {place} has {len(headings)} headings, but the rows have {width} cells")
        return headings, rows, separator
    guesses = [
        split(line, s) for place, line in comments[::-1] if place < rows[0][0] for s in (separator, BLANKS)
    ]
    fitting = [cells for cells in guesses if len(cells) == width]
    named = next(filter(_has_key, fitting), None) or next(
        (c for c in fitting if not any(map(is_number, c))), None
    )
    return named or [f"column {n}" for n in range(1, width + 1)], rows, separator


def _find(wanted: str, headings: list[str]) -> int:
    if headings.count(wanted) == 1:
        return headings.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    nearest = difflib.get_close_matches(wanted, headings, n=1, cutoff=0)[0]
    raise InputError(f"it has no single column {wanted!r}; the nearest is {nearest!r}")


def _key_column(headings: list[str], used: list[int]) -> int:
    best = min(used, key=lambda n: _key_rank(headings[n]))
    if not headings[best]:  # most likely a count of the rows, by which nothing may be matched
        raise InputError(
            "its first column has no heading; say with --key which column names the configuration"
        )
    return best


def _table(lines: list[str], key: str | None, wanted: Sequence[str], decimal: str | None) -> Table:
    headings, rows, separator = _headings_and_rows(lines)
    if not rows:
        raise InputError("it has headings, but no rows")
    for line, cells in rows:
        if len(cells) > len(headings) or (separator == BLANKS and len(cells) < len(headings)):
            raise InputError(f"line {line} has {len(cells)} cells, but the table has {len(headings)} columns")
        cells += [""] * (len(headings) - len(cells))
    used = [n for n in range(len(headings)) if any(cells[n] for _, cells in rows)]
    key_column = _key_column(headings, used) if key is None else _find(key, headings)
    chosen = list(dict.fromkeys(_find(name, headings) for name in wanted))
    if not chosen:
        others = [
            n for n in range(used[0], len(headings)) if n != key_column and (headings[n] or n > key_column)
        ]
        chosen = [n for n in others if any(is_number(cells[n]) for _, cells in rows)]
        for n in sorted(set(others) - set(chosen)):
            if headings[n] or n in used:
                log.warning("warning: the column %r holds no numbers, and is left out", headings[n])
    if not chosen:
        raise InputError(
            f"it has no column of numbers besides {headings[key_column]!r}, which names the rows"
        )
    names = [headings[n] or f"column {n + 1}" for n in chosen]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two columns are headed {name!r}")
    for line, cells in rows:
        if not cells[key_column]:
            raise InputError(f"line {line} names no configuration")
        if UNREADABLE in cells[key_column]:
            raise InputError(f"line {line} is in an unknown encoding; save the table as UTF-8")
        for name, n in zip(names, chosen, strict=True):
            if not (is_number(cells[n]) and math.isfinite(number(cells[n]))):
                raise InputError(
                    f"line {line}: {name} of {cells[key_column]} is {cells[n]!r}, "
                    "not a finite number such as -1234.5"
                )
    check_decimal_marks(((line, cells[n]) for line, cells in rows for n in chosen), separator, decimal)
    if UNREADABLE in "".join(names):
        log.warning("warning: some headings are in an unknown encoding; save the table as UTF-8 to see them")
    log.info("rows are matched by the column %r", headings[key_column])
    return Table(
        tuple(cells[key_column] for _, cells in rows),
        {name: tuple(number(cells[n]) for _, cells in rows) for name, n in zip(names, chosen, strict=True)},
    )
