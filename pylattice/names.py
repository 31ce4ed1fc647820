"""The order and the numbers that the names of configurations imply."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from .errors import InputError

NUMBER, REPLICA = "{number}", "{replica}"
DIGITS = re.compile(r"([0-9]+)")
_REPLICA_WORD = r"(?<![a-z])(?:r|rep|repl|replica|replicum|stream|chain)[_-]?"
REPLICA_NUMBER = re.compile(_REPLICA_WORD + "([0-9]+)", re.IGNORECASE)
_BEFORE_NO_TIME = re.compile(
    rf"(?:{_REPLICA_WORD}|(?<![a-z])(?:s|run|seed|id|job|part)[_-]?)$", re.IGNORECASE
)
_BEFORE_TIME = re.compile(r"(cfg|cnfg|conf|config|traj)[_.-]?$", re.IGNORECASE)
# openQCD calls a configuration RUNn123. Words that merely end in n are no such name.
_OPENQCD = re.compile(r"(.+)(?<!ru)(?<!tio)n([0-9]+)(\.[A-Za-z]\w*)?")
_CLEAR_LEAD = 5  # times as many values as any other number in the name


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts conf.20 before conf.100."""
    return [int(part) if n % 2 else part for n, part in enumerate(DIGITS.split(name))], name


def run_name(path: str, number: int) -> str | None:
    """That of openQCD's run, if the file is its configuration with this number."""
    found = _OPENQCD.fullmatch(os.path.basename(path))
    return found[1] if found and int(found[2]) == number else None


def alike(paths: Iterable[str]) -> list[dict[str, list[str]]]:
    """Groups of files whose names differ in digits only, each with its parts: text and numbers in turn."""
    groups: dict[tuple[str, ...], dict[str, list[str]]] = defaultdict(dict)
    for path in paths:
        stem, extension = os.path.splitext(os.path.basename(path))
        parts = DIGITS.split(stem if extension in (".h5", ".hdf5") else stem + extension)
        if len(parts) > 1:
            parts[-1] += extension if extension in (".h5", ".hdf5") else ""
            groups[tuple(parts[::2])][path] = parts
    return list(groups.values())


def place_of_time(members: Mapping[str, list[str]], guess: bool = False) -> int:
    """Which number of the names counts the configurations, as an index into their parts.

    Where that is not clear it raises InputError, or with `guess` takes the one with most values.
    """
    path, parts = next(iter(members.items()))
    counts = {n: len({each[n] for each in members.values()}) for n in range(1, len(parts), 2)}
    varying = [n for n, count in counts.items() if count > 1]
    last = len(parts) - 2
    free = [n for n in varying if not _BEFORE_NO_TIME.search(parts[n - 1])]
    if run_name(path, int(parts[last])) is not None and (last in varying or not free):
        return last
    if len(free) == 1:
        return free[0]
    if not free and len(varying) < 2:
        named = [n for n in counts if _BEFORE_TIME.search(parts[n - 1])]
        one_of_each_replica = any(REPLICA_NUMBER.search(parts[n - 1] + parts[n]) for n in varying)
        return (named if named and one_of_each_replica else varying or [last])[-1]
    *others, most = sorted(free or varying, key=counts.__getitem__)
    usual = most == varying[-1] or _BEFORE_TIME.search(parts[most - 1])
    if guess or (usual and counts[most] >= _CLEAR_LEAD * counts[others[-1]]):
        return most
    one, other = (
        "".join(
            {time: NUMBER, replica: REPLICA}.get(n, "*" if n in varying else part)
            for n, part in enumerate(parts)
        )
        for time, replica in ((most, others[-1]), (others[-1], most))
    )
    raise InputError(
        f"it is not clear which number in names such as {os.path.basename(path)} counts the configurations; "
        f"state the chains with --chains '{one}' or --chains '{other}', with * for what is no replica"
    )


def piece_of(path: str, parts: list[str], place: int) -> str:
    """What the paths that differ in the configuration's number alone have in common."""
    return os.path.join(os.path.dirname(path), "".join([*parts[:place], NUMBER, *parts[place + 1 :]]))


def numbering(paths: Iterable[str]) -> dict[str, tuple[str, int]]:
    """Each path's piece of a Markov chain, and its number in it. Paths without a number are left out."""
    found: dict[str, tuple[str, int]] = {}
    for members in alike(paths):
        place = place_of_time(members, guess=True)
        found |= {path: (piece_of(path, parts, place), int(parts[place])) for path, parts in members.items()}
    return found
