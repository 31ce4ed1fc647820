"""Which stored configuration a row of a table means. Its position never counts."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ..errors import InputError
from ..text import comparable
from .cells import is_number, number
from .naming import Chain, find_chains, replica_number
from .wording import listed

_HOW_TO_NAME = "name the chains as the table does, with --chains 'NAME=PATTERN'"


def _whole_number(key: str) -> int | None:
    """Of 0100, or of 100.0 and 1.0e+02 as NumPy writes it. 1.000 and 1,000 may be one or a thousand."""
    if key.isascii() and key.isdigit():
        return int(key)
    if is_number(key) and not re.fullmatch(r"[0-9]{1,3}[.,][0-9]{3}", key) and number(key).is_integer():
        return int(number(key))
    return None


def _is_called(chain: Chain, replica: str) -> bool:
    """By its name, its replica's number with or without an r, or whole words of its path."""
    if replica == chain.name:
        return True
    if (whole := _whole_number(replica)) is not None:
        return whole == chain.replica
    if re.fullmatch("(r|rep|replica)[_-]?[0-9]+", replica):
        return replica_number(replica) == chain.replica
    words = rf"(?<![^\W_]){re.escape(comparable(replica))}(?![^\W_])"
    return re.search(words, comparable(chain.pattern.replace("{number}", "*"))) is not None


def _chains_called(replicas: Iterable[str], chains: Sequence[Chain]) -> dict[str, Chain]:
    found, unknown = {}, []
    for replica in dict.fromkeys(replicas):
        fitting = [chain for chain in chains if _is_called(chain, replica)]
        if len(fitting) > 1:
            raise InputError(f"the replica {replica!r} may mean {fitting[0]} or {fitting[1]}; {_HOW_TO_NAME}")
        if fitting:
            found[replica] = fitting[0]
        else:
            unknown.append(replica)
    # The table may count from 1 and the files from 0, and then even the rows that fit are another replica's.
    unnamed = [chain for chain in chains if not any(chain is each for each in found.values())]
    if unknown and (unnamed or not chains):
        raise InputError(
            f"the table's replica {listed(unknown)} is not stored, and no row names the stored "
            f"{listed(unnamed) or 'files'}; if they are the same, {_HOW_TO_NAME}; "
            "if the column names no replica, give --replica none"
        )
    return found


def match(
    keys: Sequence[str],
    files: Mapping[str, str],
    chains: Sequence[Chain] | None = None,
    replicas: Sequence[str] | None = None,
) -> list[str | None]:
    """The path that each key means, or None. `files` has each path's name as it was given to the job.

    A key is that name, or the end of the path with or without its extension, or the file's number.
    With `replicas`, one for each key, it is looked for in that chain alone.
    """
    chains = find_chains(files) if chains is None else chains
    called = _chains_called(replicas or (), chains)
    by_name, by_number = defaultdict(list), defaultdict(list)
    for path, file in files.items():
        parts = comparable(path).split("/")
        ends = {comparable(os.path.normpath(file)), *("/".join(parts[n:]) for n in range(len(parts)))}
        for name in ends | {re.sub(r"\.[A-Za-z]\w*$", "", end) for end in ends}:
            by_name[name].append(path)
    for chain in chains:
        for path, count in chain.numbers.items():
            by_number[count].append(path)
    found: list[str | None] = []
    taken: dict[str, str] = {}
    for row, key in enumerate(keys):
        whole = _whole_number(key)
        name = comparable(os.path.normpath(key.replace("\\", "/")))
        paths = by_name[name] or ([] if whole is None else by_number[whole])
        if replicas is not None:
            members = called[replicas[row]].numbers if replicas[row] in called else {}
            paths = [path for path in paths if path in members]
        if len(paths) > 1:
            raise InputError(
                f"the row {key!r} may mean {paths[0]} or {paths[1]}; "
                "give enough of the path to tell, or a column headed replica"
            )
        if paths and paths[0] in taken:
            raise InputError(
                f"two rows, {taken[paths[0]]!r} and {key!r}, both mean {files[paths[0]]}; "
                "if a column tells them apart, name it with --replica or --slice"
            )
        taken.update(dict.fromkeys(paths, key))
        found.append(paths[0] if paths else None)
    return found
