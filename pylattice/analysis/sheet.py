"""Finding the headings and the rows in the text of a table, as people and their programs save it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import InputError
from .cells import BLANKS, is_number, separator_of, split

# Headings of the column that names the configuration, the likeliest first.
_KEYS = (
    r"(gauge)?(file(name)?|path)",
    r"(configuration|config|conf|cfg|cnfg)s?(name|file|number|num|nr|no|id)?|[in](config|conf|cfg|cnfg)",
    r"name|[in]?traj(ectory)?(number|num|nr|no|id)?",
    r"number|num|nr|no|id",
)
_COMMENT = re.compile(r'\s*"?(?:#+|%+|//|!)')
_REMARK = re.compile(r'\s+#[^"]*$')
_WORDS = re.compile(r'[^\s,;|"]+')
_NO_CONTENT = re.compile(r'\s*"?sep=."?\s*|[\s|:+]*[-=]{3}[-=\s|:+]*')

Line = tuple[int, str]  # its number and its text


@dataclass(frozen=True)
class Sheet:
    """Rows stay whole lines, which take a sixth of the memory of their cells."""

    headings: list[str]
    lines: list[Line]
    separator: str

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line's number, and one cell for each heading."""
        width = len(self.headings)
        for place, line in self.lines:
            cells = split(line, self.separator)
            if len(cells) > width or (self.separator == BLANKS and len(cells) < width):
                raise InputError(f"line {place} has {len(cells)} cells, but the table has {width} columns")
            yield place, cells + [""] * (width - len(cells))


def letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def key_rank(heading: str) -> int:
    """The lower, the likelier that this column names the configurations."""
    return next((n for n, pattern in enumerate(_KEYS) if re.fullmatch(pattern, letters(heading))), len(_KEYS))


def _has_key(cells: list[str]) -> bool:
    return any(key_rank(cell) < len(_KEYS) for cell in cells)


def read_sheet(text: str) -> Sheet:
    comments, content = [], []
    for place, line in enumerate(text.split("\n"), 1):
        if mark := _COMMENT.match(line):
            comments.append((place, line[mark.end() :]))
        elif line.strip(' \t,;"|') and not _NO_CONTENT.fullmatch(line):
            content.append((place, _REMARK.sub("", line) if "#" in line else line))
    separator = separator_of([line for _, line in content])
    if separator is None:
        raise InputError(
            "it has no row with a configuration and a number, cut by commas, semicolons or blanks"
        )
    if separator == "\t" and len({len(split(line, BLANKS)) for _, line in content}) == 1:
        separator = BLANKS  # the tabs may only align the columns
    rows = (split(line, separator) for _, line in reversed(content))
    width = Counter(len(cells) for cells in rows if any(map(is_number, cells))).most_common(1)[0][0]
    top = _line_of_headings(content, separator, width)
    if top >= 0:
        place, headings = content[top][0], split(content[top][1], separator)
        # Joined files repeat their headings.
        lines = [each for each in content[top + 1 :] if split(each[1], separator) != headings]
        if len(headings) == width - 1 and separator in (BLANKS, "\t"):  # R leaves its row names unnamed
            headings = ["", *headings]
        if len(headings) < width or (separator == BLANKS and len(headings) > width):
            raise InputError(f"line {place} has {len(headings)} headings, but the rows have {width} cells")
    else:
        lines = content
        above = [cells for place, cells in _as_cells(comments[::-1], separator, width) if place < lines[0][0]]
        named = next(filter(_has_key, above), None) or next(
            (c for c in above if not any(map(is_number, c))), None
        )
        headings = named or [f"column {n}" for n in range(1, width + 1)]
    if not lines:
        raise InputError("it has headings, but no rows")
    sheet = Sheet(headings, lines, separator)
    _check_joins(sheet, comments)
    return sheet


def _check_joins(sheet: Sheet, comments: list[Line]) -> None:
    """Refuse commented headings between the rows, unless they are those of the start."""
    first, last = sheet.lines[0][0], sheet.lines[-1][0]
    between = [(place, line) for place, line in comments if first < place < last]
    as_cells = dict(_as_cells(between, sheet.separator, len(sheet.headings)))
    # A comment may have more words than there are columns, as in "columns: cfg a b".
    above = [sheet.headings, *(_WORDS.findall(line) for place, line in comments if place < first)]
    for place, line in between:
        words = _WORDS.findall(line)
        reordered = words not in above and sorted(words) in map(sorted, above)
        if reordered or (place in as_cells and _are_other_headings(as_cells[place], sheet.headings)):
            raise InputError(
                f"line {place} has the headings {line.strip()!r}, unlike the rows above it; "
                "joined tables must have the same columns in the same order"
            )


def _line_of_headings(content: list[Line], separator: str, width: int) -> int:
    """The first row that names a key column, or else the last before the numbers start."""
    start = [split(line, separator) for _, line in content[:50]]
    top = next((n for n, cells in enumerate(start) if len(cells) == width and _has_key(cells)), None)
    if top is None:
        rows = enumerate(split(line, separator) for _, line in content)
        return next(n for n, cells in rows if len(cells) == width and any(map(is_number, cells))) - 1
    if sum(len(cells) == width and all(map(is_number, cells[1:])) for cells in start[:top]) > 1:
        raise InputError(f"line {content[top][0]} has headings, but rows of numbers stand above it")
    return top


def _as_cells(comments: list[Line], separator: str, width: int) -> Iterator[tuple[int, list[str]]]:
    """The comments that have a cell for each column."""
    for place, line in comments:
        for mark in dict.fromkeys((separator, BLANKS)):
            if len(cells := split(line, mark)) == width:
                yield place, cells
                break


def _are_other_headings(cells: list[str], headings: list[str]) -> bool:
    """As opposed to the same ones, a remark, or a row that is commented out."""
    if cells == headings or (any(map(is_number, cells)) and not any(map(is_number, headings))):
        return False
    in_place = any(
        cell == heading or (_has_key([cell]) and (n == 0 or _has_key([heading])))
        for n, (cell, heading) in enumerate(zip(cells, headings, strict=False))
        if not is_number(cell)
    )
    return in_place or len({cell for cell in cells if not is_number(cell)} & set(headings)) > 1
