"""Which records that hold one field are one configuration under two names.

A link, a renamed file and a copied folder are. The start that two replicas share is not, nor is the
field that a rejected update repeats: those count as often as they occur.
"""

import os
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cache

from ..names import numbering
from . import stamps
from .collection import Field, Results

# A field under more names than this is compared with the latest only, so that the time stays linear.
_COMPARED = 100


@dataclass(eq=False)
class _Chain:
    """The records whose paths differ only in the configuration's number."""

    fields: dict[Field, int] = field(default_factory=dict)  # each with its place among them, in order
    updated: float = 0.0


@dataclass(frozen=True)
class _Name:
    path: str
    place: str  # the path, with the links among its folders followed
    origin: tuple[str, ...]
    gone: bool
    chain: _Chain
    number: int | None
    run: int  # counts the changes of field along the chain


@dataclass(frozen=True)
class Duplicates:
    same: dict[str, str]  # each further name of a configuration, and the name under which it counts
    doubtful: list[tuple[str, str]]  # two names of a field that both count, for no reason that we know


def duplicates(results: Results, apart_from: Container[str] = ()) -> Duplicates:
    found = Duplicates({}, [])
    groups = results.sharing_a_field()
    names = _names(results, {path for group in groups for path in group}) if groups else {}
    relation = cache(_relation)
    for group in groups:
        counted: list[_Name] = []
        members = [names[path] for path in group if path in names and path not in apart_from]
        for name in sorted(members, key=_preference):
            verdicts = {
                o.path: _is_same(name, o, relation(name.chain, o.chain)) for o in counted[-_COMPARED:]
            }
            if twin := next((path for path, verdict in verdicts.items() if verdict), None):
                found.same[name.path] = twin
                continue
            if verdicts and False not in verdicts.values():
                found.doubtful.append((counted[0].path, name.path))
            counted.append(name)
    return found


def moves(results: Results) -> dict[str, str]:
    """The old and new paths of results whose file is gone, and present under another name."""
    same = duplicates(results).same
    return {old: new for old, new in same.items() if stamps.is_gone(old) and os.path.exists(new)}


def _names(results: Results, wanted: Container[str]) -> dict[str, _Name]:
    numbers = numbering(results.stored)
    chains: dict[str, _Chain] = defaultdict(_Chain)
    names, last, run = {}, None, 0
    for path in sorted(results.stored, key=lambda path: numbers.get(path, (path, 0))):
        record = results[path]
        if record.error is not None or not record.checksum:
            continue
        pattern, number = numbers.get(path, (path, None))
        chain = chains[pattern]
        chain.fields.setdefault(record.field, len(chain.fields))
        chain.updated = max(chain.updated, record.updated)
        run, last = run + (record.field != last), record.field
        if path in wanted:
            place = os.path.join(os.path.realpath(os.path.dirname(path)), os.path.basename(path))
            origin, gone = stamps.origin(record.stamp), stamps.is_gone(path)
            names[path] = _Name(path, place, origin, gone, chain, number, run)
    return names


def _preference(name: _Name) -> tuple[object, ...]:
    """Files before links to them. Then by chain, so that a copied one is not split between its names."""
    chain = name.chain
    linked = os.path.islink(name.path), name.place != name.path
    return name.gone, *linked, -len(chain.fields), -chain.updated, name.path


def _relation(one: _Chain, other: _Chain) -> str | None:
    """Of two chains that share fields: replicas, a sequel that starts with the other's end, or a copy."""
    shared = one.fields.keys() & other.fields.keys()
    if len(shared) < min(len(one.fields), len(other.fields)):  # each has fields of its own
        ends = [max(chain.fields[key] for key in shared) + 1 for chain in (one, other)]
        if ends in ([1, len(other.fields)], [len(one.fields), 1]):
            return "sequel"
        if ends == [len(shared)] * 2 or 1 in ends:  # one start, or one branches off
            return "replicas"
    return "copy" if len(shared) > 1 else None


def _is_same(one: _Name, other: _Name, relation: str | None) -> bool | None:
    """Whether two names of a field are one configuration; None if nothing tells."""
    one_file = bool(one.origin) and one.origin == other.origin
    one_is_gone = one.gone != other.gone
    if one.place == other.place or (one_file and one_is_gone):
        return True
    if relation == "replicas" or (relation == "sequel" and one.number != other.number):
        return False  # even if the start of one is a link to a file of the other
    if one_file:
        return True
    if one.chain is other.chain and one.number != other.number:
        return False if one.run == other.run else (one_is_gone or None)  # only neighbours can be a rejection
    if relation is not None:
        return True
    same_name = os.path.basename(one.path) == os.path.basename(other.path)
    return (one.number == other.number and (one_is_gone or (one.gone and same_name))) or None
