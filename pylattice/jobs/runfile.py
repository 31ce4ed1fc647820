"""Run files: the options of `pylattice sign` in TOML, with files given by glob."""

import difflib
import glob
import os
import re
import tomllib
from collections.abc import Collection
from typing import Any

from ..errors import InputError
from ..names import natural
from ..text import UNREADABLE, read_text

MOST_BYTES = 4 * 2**20  # some 50,000 files listed by name
MOST_VALUES = 100_000
MOST_LINES = 200_000
MOST_KEYS = 1000
_DEEPEST = 2  # a list of peeling steps
# tomllib's time and memory grow as the square of the number of parts in a dotted key.
_DOTTED = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){1,100}""")
_KEY_OR_SECTION = re.compile(r"""^[ \t]*+(?:\[|(?:[\w. \t-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')++=)""", re.M)
_HINTS = (
    ("[\u201c\u201d\u201e\u2018\u2019]", "use plain quotes"),
    (r"\\", "write / in paths, or put them in 'single quotes'"),
    (r"=\s*-?\d+,\d", "write a decimal point, and put lists in [brackets]"),
    (r"^[^=]*:", "write key = value"),
    (r"=\s*[^\s\"'\[]", 'text, ranges and patterns go in "quotes", and lists in [brackets]'),
)


def _parse(path: str) -> dict[str, Any]:
    text = read_text(path, MOST_BYTES)
    if text.count(",") > MOST_VALUES:
        raise InputError(f"{path} has more than the limit of {MOST_VALUES:,} values; use patterns and ranges")
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{path} has more than the limit of {MOST_LINES:,} lines; use patterns and ranges")
    if len(_KEY_OR_SECTION.findall(text)) > MOST_KEYS:
        raise InputError(f"{path} has more than the limit of {MOST_KEYS:,} keys, so it is no run file")
    if any(parts[0].count(".") >= 100 for parts in _DOTTED.finditer(text)):
        raise InputError(f"{path} is nested too deeply for a run file")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n") if place else text.strip().split("\n")
        line = lines[int(place[1]) - 1 if place else -1].strip()[:200]
        hints = [] if "overwrite" in str(error) else [hint for mark, hint in _HINTS if re.search(mark, line)]
        raise InputError("; ".join([f"{path} is not valid TOML: {error}: `{line}`", *hints[:1]])) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply for a run file") from None
    except ValueError:  # Python's limit on the digits of an integer
        raise InputError(f"{path} has a number that is too long") from None


def _check_value(value: object, where: str, depth: int = 0) -> None:
    if isinstance(value, list | dict):
        if depth == _DEEPEST:
            raise InputError(f"{where} is nested too deeply")
        for item in value.values() if isinstance(value, dict) else value:
            _check_value(item, where, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{where} is a number that is too long")
    elif isinstance(value, str) and "\0" in value:
        raise InputError(f"{where} has a null character")
    elif isinstance(value, str) and UNREADABLE in value:
        raise InputError(f"{where} is in an unknown encoding; save the file as UTF-8")


def read_run_file(path: str, keys: Collection[str]) -> dict[str, Any]:
    """The values under their keys, spelt with underscores. Paths count from the run file's folder."""
    values: dict[str, Any] = {}
    for written, value in _parse(path).items():
        written = written[:100]
        key = written.replace("-", "_")
        if isinstance(value, dict):
            raise InputError(f"{path}: [{written}] is a section, but all keys of a run file stand at its top")
        if key not in keys:
            nearest = difflib.get_close_matches(key.lower(), keys, n=1, cutoff=0)[0]
            raise InputError(f"{path}: unknown key {written!r}; the nearest is {nearest!r}")
        if key in values:
            raise InputError(f"{path}: {key} is given twice")
        _check_value(value, f"{path}: the value of {key}")
        values[key] = value
    if "output" in values:
        if not isinstance(values["output"], str) or not values["output"].strip():
            raise InputError(f"{path}: output must be the name of a file, in quotes")
        values["output"] = os.path.join(os.path.dirname(path), os.path.expanduser(values["output"]))
    values["files"] = _files(path, values.get("files"), values.get("output"))
    return values


def _files(path: str, patterns: object, output: str | None) -> list[str]:
    patterns = [patterns] if isinstance(patterns, str) else patterns
    if not (isinstance(patterns, list) and patterns and all(isinstance(p, str) and p for p in patterns)):
        raise InputError(
            f'{path} needs the key files, with a pattern such as "configs/*.lime" or a list of them'
        )
    folder = os.path.dirname(path)
    own = [os.path.abspath(name) for name in (path, output) if name]
    files = []
    for pattern in map(os.path.expanduser, patterns):
        literal = os.path.join(folder, pattern)
        if os.path.exists(literal) or glob.escape(pattern) == pattern:
            files.append(literal)  # if it is missing, it is a bad file like any other
            continue
        matches = [
            match
            for match in glob.glob(os.path.join(glob.escape(folder), pattern), recursive=True)
            if not os.path.isdir(match)
            and not any(
                os.path.abspath(match) == o or os.path.abspath(match).startswith(o + ".work/") for o in own
            )
        ]
        if not matches:
            raise InputError(f"{path}: no file matches {literal}")
        files += sorted(matches, key=natural)
    return files
