"""The Markov chains, and each configuration's number in its chain, as names imply or the user states them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain as joined
from itertools import pairwise

from ..errors import InputError
from ..names import natural
from ..text import comparable

NUMBER, REPLICA = "{number}", "{replica}"
HOW_TO_STATE = f"state the chains with --chains, as in --chains 'r{REPLICA}/*_{NUMBER}'"
_DIGITS = re.compile(r"([0-9]+)")
_REPLICA_WORD = r"(?<![a-z])(?:r|rep|repl|replica|replicum|stream|chain)[_-]?"
_REPLICA_NUMBER = re.compile(_REPLICA_WORD + "([0-9]+)", re.IGNORECASE)
_BEFORE_NO_TIME = re.compile(
    rf"(?:{_REPLICA_WORD}|(?<![a-z])(?:s|run|seed|id|job|part)[_-]?)$", re.IGNORECASE
)
_BEFORE_TIME = re.compile(r"(cfg|cnfg|conf|config|traj)[_.-]?$", re.IGNORECASE)
# openQCD calls a configuration RUNn123. Words that merely end in n are no such name.
_OPENQCD = re.compile(r"(.+)(?<!ru)(?<!tio)n([0-9]+)(\.[A-Za-z]\w*)?")
_CLEAR_LEAD = 5  # times as many values as any other number in the name

Numbers = dict[str, int]  # by path


@dataclass(frozen=True)
class Chain:
    pattern: str  # the end of its paths, as --chains takes it
    numbers: Numbers  # ascending
    name: str | None = None  # as stated, or openQCD's name of the run
    replica: int | None = None

    def __str__(self) -> str:
        return self.pattern


def find_chains(paths: Iterable[str], stated: Sequence[str] | str = ()) -> list[Chain]:
    """Paths that have no number, or that fit none of the stated patterns, are in no chain."""
    stated = [stated] if isinstance(stated, str) else stated
    chains = _stated(list(paths), stated) if stated else _inferred(paths)
    return sorted(chains, key=lambda chain: natural(chain.pattern))


def replica_number(text: str) -> int | None:
    """Of r1, replica_1/cnfg, H101r001 and the like."""
    found = re.findall(r"r([0-9]+)$", text) or _REPLICA_NUMBER.findall(text)
    return int(found[-1]) if found else None


def _chain(pattern: str, pieces: Iterable[Numbers], name: str | None, replica: int | None) -> Chain:
    members = sorted(joined.from_iterable(piece.items() for piece in pieces), key=lambda item: item[1])
    for (one, number), (other, following) in pairwise(members):
        if number == following:
            raise InputError(f"{one} and {other} are both number {number} of one chain; {HOW_TO_STATE}")
    if name is None and len(runs := {_run_name(*member) for member in members}) == 1:
        name = runs.pop()
    if replica is None and name is not None:
        replica = replica_number(name)
    return Chain(pattern, dict(members), name, replica)


def _run_name(path: str, number: int) -> str | None:
    found = _OPENQCD.fullmatch(os.path.basename(path))
    return found[1] if found and int(found[2]) == number else None


def _stated(paths: list[str], words: Sequence[str]) -> list[Chain]:
    """Each word is [NAME=]PATTERN, and gives one chain for each value of its {replica}."""
    chains = []
    owners: dict[str, str] = {}
    for word in words:
        name, pattern = "", word
        if not (found := _fitting(paths, word)) and NUMBER in word.partition("=")[2]:
            name, _, pattern = word.partition("=")
            found = _fitting(paths, pattern)
        if not found:
            raise InputError(f"the chain {word!r} fits the end of no stored path, such as {paths[:1]}")
        for value, numbers in found.items():
            for path in numbers:
                if path in owners:
                    raise InputError(f"{path} is in two chains, {owners[path]!r} and {word!r}")
                owners[path] = word
            own_name, own_pattern = name.replace(REPLICA, value), pattern.replace(REPLICA, value)
            label = own_name or value or own_pattern
            replica = int(label) if label.isdecimal() else replica_number(label)
            chains.append(_chain(own_pattern, [numbers], own_name or None, replica))
    return chains


def _fitting(paths: list[str], pattern: str) -> dict[str, Numbers]:
    if pattern.count(NUMBER) != 1:
        raise InputError(f"the chain {pattern!r} must have {NUMBER} once, as in 'r{REPLICA}/conf.{NUMBER}'")
    meanings = {NUMBER: "(?<![0-9])(?P<number>[0-9]+)(?![0-9])", REPLICA: "(?P=replica)", "*": "[^/]*"}
    parts = re.split(r"(\{number\}|\{replica\}|\*+)", comparable(os.path.normpath(pattern)))
    source = "".join(meanings.get("*" if "*" in part else part) or re.escape(part) for part in parts)
    source = "(?:^|/)" + source.replace("(?P=replica)", "(?P<replica>[^/]+)", 1) + r"\Z"
    # A star may take much or little. Where that gives two readings, the pattern has not settled anything.
    greedy, modest = re.compile(source), re.compile(source.replace("[^/]*", "[^/]*?"))
    found: dict[str, Numbers] = defaultdict(dict)
    for path in paths:
        if (one := greedy.search(comparable(path))) and (other := modest.search(comparable(path))):
            if one.groupdict() != other.groupdict():
                raise InputError(f"the chain {pattern!r} fits {path} in two ways; spell out more of the name")
            found[one.groupdict().get("replica", "")][path] = int(one["number"])
    return found


def _inferred(paths: Iterable[str]) -> list[Chain]:
    alike: dict[tuple[str, ...], dict[str, list[str]]] = defaultdict(dict)  # names that differ in digits only
    for path in paths:
        stem, extension = os.path.splitext(os.path.basename(path))
        parts = _DIGITS.split(stem if extension in (".h5", ".hdf5") else stem + extension)
        if len(parts) > 1:
            parts[-1] += extension if extension in (".h5", ".hdf5") else ""
            alike[tuple(parts[::2])][path] = parts
    found: list[tuple[str, list[Numbers]]] = []
    for members in alike.values():
        place = _place_of_time(members)
        # A piece is the files that differ in their number alone. One replica may have several.
        replicas: dict[object, dict[str, Numbers]] = defaultdict(lambda: defaultdict(dict))
        for path, parts in members.items():
            piece = os.path.join(
                os.path.dirname(path), "".join([*parts[:place], NUMBER, *parts[place + 1 :]])
            )
            number = int(parts[place])
            replicas[_run_name(path, number), *_REPLICA_NUMBER.findall(piece)][piece][path] = number
        for pieces in replicas.values():
            if _continue_each_other(pieces):
                found.append((_common_pattern(list(pieces)), list(pieces.values())))
            else:
                found += [(piece, [numbers]) for piece, numbers in pieces.items()]
    folders = [pattern.split("/")[:-1] for pattern, _ in found]
    shared = len(os.path.commonprefix(folders)) if found else 0
    differing = _differing_numbers([pattern for pattern, _ in found])
    chains = []
    for (pattern, members_of_pieces), fallback in zip(found, differing, strict=True):
        parts = pattern.split("/")
        replica = replica_number("/".join(parts[max(shared - 2, 0) :]))
        shown = "/".join(parts[max(shared - 1, 0) :])
        chains.append(_chain(shown, members_of_pieces, None, fallback if replica is None else replica))
    return chains


def _place_of_time(members: Mapping[str, list[str]]) -> int:
    """Which number of the names counts the configurations, as an index into their parts."""
    path, parts = next(iter(members.items()))
    counts = {n: len({each[n] for each in members.values()}) for n in range(1, len(parts), 2)}
    varying = [n for n, count in counts.items() if count > 1]
    last = len(parts) - 2
    free = [n for n in varying if not _BEFORE_NO_TIME.search(parts[n - 1])]
    if _run_name(path, int(parts[last])) is not None and (last in varying or not free):
        return last
    if len(free) == 1:
        return free[0]
    if not free and len(varying) < 2:
        named = [n for n in counts if _BEFORE_TIME.search(parts[n - 1])]
        one_of_each_replica = any(_REPLICA_NUMBER.search(parts[n - 1] + parts[n]) for n in varying)
        return (named if named and one_of_each_replica else varying or [last])[-1]
    *others, most = sorted(free or varying, key=counts.__getitem__)
    usual = most == varying[-1] or _BEFORE_TIME.search(parts[most - 1])
    if usual and counts[most] >= _CLEAR_LEAD * counts[others[-1]]:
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


def _continue_each_other(pieces: Mapping[str, Numbers]) -> bool:
    """Yes if their ranges are apart; no if all share a stretch, with some number twice. Else it is open."""
    spans = sorted((min(numbers.values()), max(numbers.values()), piece) for piece, numbers in pieces.items())
    if all(earlier[1] < later[0] for earlier, later in pairwise(spans)):
        return True
    every = [number for numbers in pieces.values() for number in numbers.values()]
    if spans[-1][0] <= min(span[1] for span in spans) and len(set(every)) < len(every):
        return False
    raise InputError(
        f"it is not clear which of the {len(spans)} sets of files from {spans[0][2]} to {spans[-1][2]} "
        f"are replicas, and which continue each other; {HOW_TO_STATE}"
    )


def _common_pattern(pieces: list[str]) -> str:
    """With * for each folder, and each number in the file's name, that differs."""

    def common(rows: Iterable[Iterable[str]]) -> list[str]:
        return [column[0] if len(set(column)) == 1 else "*" for column in zip(*rows, strict=False)]

    folders = common(piece.split("/")[-2::-1] for piece in pieces)[::-1]
    return "/".join([*folders, "".join(common(_DIGITS.split(os.path.basename(piece)) for piece in pieces))])


def _differing_numbers(patterns: list[str]) -> Sequence[int | None]:
    """If the patterns differ in one number and nothing else, as run1 and run2 do, it is the replica's."""
    rows = [_DIGITS.split(pattern) for pattern in patterns]
    if len({tuple(row[::2]) for row in rows}) == 1:
        differing = [column for column in zip(*rows, strict=True) if len(set(column)) > 1]
        if len(differing) == 1:
            return list(map(int, differing[0]))
    return [None] * len(patterns)
