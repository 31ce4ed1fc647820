"""The order and the numbers that the names of configurations imply."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable

_DIGITS = re.compile(r"([0-9]+)")


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts conf.20 before conf.100."""
    return [int(part) if n % 2 else part for n, part in enumerate(_DIGITS.split(name))], name


def numbering(paths: Iterable[str]) -> dict[str, tuple[str, int]]:
    """Each path's Markov chain and its number in it. Paths without a number are left out.

    The number is the last one in the file's name that differs among names of the same pattern,
    as in cfg_100_b5.7 and cfg_110_b5.7. All the rest of the path names the chain.
    """
    patterns: dict[tuple[str, ...], dict[str, list[str]]] = defaultdict(dict)
    for path in paths:
        stem, extension = os.path.splitext(os.path.basename(path))
        parts = _DIGITS.split(stem if extension in (".h5", ".hdf5") else stem + extension)
        if len(parts) > 1:
            patterns[tuple(parts[::2])][path] = parts
    found = {}
    for pattern, members in patterns.items():
        places = range(1, 2 * len(pattern) - 1, 2)
        varying = [n for n in places if len({parts[n] for parts in members.values()}) > 1]
        place = (varying or places)[-1]
        for path, parts in members.items():
            chain = os.path.join(os.path.dirname(path), "".join([*parts[:place], "*", *parts[place + 1 :]]))
            found[path] = chain, int(parts[place])
    return found
