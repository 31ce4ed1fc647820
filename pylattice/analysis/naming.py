"""The Markov chains, and each configuration's number in its chain, as names imply or the user states them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain as joined
from itertools import pairwise

from ..errors import InputError
from ..names import DIGITS, NUMBER, REPLICA, REPLICA_NUMBER, alike, natural, piece_of, place_of_time, run_name
from ..text import comparable

HOW_TO_STATE = f"state the chains with --chains, as in --chains 'r{REPLICA}/*_{NUMBER}'"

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
    if not (isinstance(stated, Sequence) and all(isinstance(word, str) for word in stated)):
        raise InputError(f"chains are patterns, such as 'r{REPLICA}/conf.{NUMBER}', not {stated!r:.80}")
    chains = _stated(list(paths), stated) if stated else _inferred(paths)
    return sorted(chains, key=lambda chain: natural(chain.pattern))


def replica_number(text: str) -> int | None:
    """Of r1, replica_1/cnfg, H101r001 and the like."""
    found = re.findall(r"r([0-9]+)$", text) or REPLICA_NUMBER.findall(text)
    return int(found[-1]) if found else None


def _chain(pattern: str, pieces: Iterable[Numbers], name: str | None, replica: int | None) -> Chain:
    members = sorted(joined.from_iterable(piece.items() for piece in pieces), key=lambda item: item[1])
    for (one, number), (other, following) in pairwise(members):
        if number == following:
            raise InputError(f"{one} and {other} are both number {number} of one chain; {HOW_TO_STATE}")
    if name is None and len(runs := {run_name(*member) for member in members}) == 1:
        name = runs.pop()
    if replica is None and name is not None:
        replica = replica_number(name)
    return Chain(pattern, dict(members), name, replica)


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
    found: list[tuple[str, list[Numbers]]] = []
    for members in alike(paths):
        place = place_of_time(members)
        # A piece is the files that differ in their number alone. One replica may have several.
        replicas: dict[object, dict[str, Numbers]] = defaultdict(lambda: defaultdict(dict))
        for path, parts in members.items():
            piece = piece_of(path, parts, place)
            number = int(parts[place])
            replicas[run_name(path, number), *REPLICA_NUMBER.findall(piece)][piece][path] = number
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
    return "/".join([*folders, "".join(common(DIGITS.split(os.path.basename(piece)) for piece in pieces))])


def _differing_numbers(patterns: list[str]) -> Sequence[int | None]:
    """If the patterns differ in one number and nothing else, as run1 and run2 do, it is the replica's."""
    rows = [DIGITS.split(pattern) for pattern in patterns]
    if len({tuple(row[::2]) for row in rows}) == 1:
        differing = [column for column in zip(*rows, strict=True) if len(set(column)) > 1]
        if len(differing) == 1:
            return list(map(int, differing[0]))
    return [None] * len(patterns)
