"""Which stored configuration a row of a table means. Its position never counts."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..errors import InputError
from ..names import numbering
from ..text import comparable
from .cells import is_number, number


def _whole_number(key: str) -> int | None:
    """Of 0100, or of 100.0 and 1.0e+02 as NumPy writes it. 1.000 and 1,000 may be one or a thousand."""
    if key.isascii() and key.isdigit():
        return int(key)
    if is_number(key) and not re.fullmatch(r"[0-9]{1,3}[.,][0-9]{3}", key) and number(key).is_integer():
        return int(number(key))
    return None


def match(keys: Sequence[str], files: Mapping[str, str]) -> list[str | None]:
    """The path that each key means, or None. `files` has each path's name as it was given to the job.

    A key is that name, or the end of the path with or without its extension, or the file's number.
    """
    by_name, by_number = defaultdict(set), defaultdict(set)
    for path, file in files.items():
        parts = comparable(path).split("/")
        ends = {comparable(os.path.normpath(file)), *("/".join(parts[n:]) for n in range(len(parts)))}
        for name in ends | {re.sub(r"\.[A-Za-z]\w*$", "", end) for end in ends}:
            by_name[name].add(path)
    for path, (_, count) in numbering(files).items():
        by_number[count].add(path)
    found: list[str | None] = []
    taken: dict[str, str] = {}
    for key in keys:
        whole = _whole_number(key)
        name = comparable(os.path.normpath(key.replace("\\", "/")))
        paths = sorted(by_name[name] or (set() if whole is None else by_number[whole]))
        if len(paths) > 1:
            raise InputError(
                f"the row {key!r} may mean {paths[0]} or {paths[1]}; give enough of the path to tell"
            )
        if paths and paths[0] in taken:
            raise InputError(f"two rows, {taken[paths[0]]!r} and {key!r}, both mean {files[paths[0]]}")
        taken.update(dict.fromkeys(paths, key))
        found.append(paths[0] if paths else None)
    return found
