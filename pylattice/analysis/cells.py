"""Splitting a table's lines into cells, and reading numbers from them."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from ..errors import InputError

BLANKS = " "
_NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN_DIGITS = re.compile(r"[0-9eE.+-]*")
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')


def split(line: str, separator: str) -> list[str]:
    """The cells without their padding and quotes, up to the last that is not empty."""
    if separator == BLANKS and '"' not in line:
        return line.split()
    if separator == BLANKS:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if separator != "\t":
        line = line.replace("\t", " ")
    cells = [
        cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _plain(cell: str) -> str:
    return cell.replace("\N{MINUS SIGN}", "-")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def number(cell: str) -> float:
    """Of a cell that is a number. Fortran writes D for the exponent."""
    return float(re.sub("[dD]", "e", _plain(cell).replace(",", ".")))


def numbers(cells: Sequence[str]) -> list[float]:
    """With NaN for each cell that is no number."""
    if _PLAIN_DIGITS.fullmatch("".join(cells)):  # the usual case, and much faster
        with suppress(ValueError):
            return list(map(float, cells))
    return [number(cell) if is_number(cell) else math.nan for cell in cells]


def separator_of(lines: Sequence[str]) -> str | None:
    """The separator that cuts most lines into cells with a number among them.

    Commas come last, because they may be decimal marks between any of the others.
    """
    sample = [line.strip() for line in lines[-200:] if re.search("[0-9]", line)]

    def fits(line: str, separator: str) -> bool:
        cells = split(line, separator)
        clean = not any(cell.endswith((",", ";")) or re.match(r"[,;](?![0-9])", cell) for cell in cells)
        uncut = separator == BLANKS and any("," in cell and not is_number(cell) for cell in cells)
        return len(cells) > 1 and clean and not uncut and any(map(is_number, cells))

    scores = {mark: sum(fits(line, mark) for line in sample) for mark in (";", "\t", "|", BLANKS, ",")}
    best = max(scores.values())
    return next((mark for mark, score in scores.items() if best and score >= 0.75 * best), None)


def check_decimal_marks(cells: Iterable[tuple[int, str]], separator: str, decimal: str | None) -> None:
    """Refuse numbers, given with their lines, in which a mark might group thousands."""
    cells = list(cells)
    marked = {mark: [(line, cell) for line, cell in cells if mark in cell] for mark in ".,"}
    if decimal is not None:
        for line, cell in marked["," if decimal == "." else "."][:1]:
            raise InputError(f"line {line}: {cell!r} does not have the decimal mark {decimal!r}")
    elif marked["."] and marked[","]:
        (line, cell), (other_line, other) = marked[","][0], marked["."][0]
        raise InputError(
            f"line {line} has {cell!r} and line {other_line} has {other!r}; use one decimal mark"
        )
    elif separator != ";" and marked[","] and all(_GROUPED.fullmatch(cell) for _, cell in marked[","]):
        line, cell = marked[","][0]
        raise InputError(
            f"line {line}: the comma in {cell!r} may group thousands; remove it, or give --decimal ,"
        )
