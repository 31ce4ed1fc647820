"""Sorts the words of a command line into options, files and SLEPc's options, and names the slips."""

import argparse
import difflib
import os
import re
from collections.abc import Collection, Sequence

from ..errors import InputError

_NUMBERS = re.compile(r"[-+]?\.?\d[-+\d.,:eE]*")  # one, a range or a peeling step
_NEGATIVE = re.compile(r"-(\.?\d|inf$|infinity$|nan$)", re.IGNORECASE)
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2212"  # typesetting turns -- into the others
_SLEPC_PREFIXES = ("", "flow_", "st_", "flow_st_")


def _is_option(word: str) -> bool:
    return len(word) > 1 and word[0] == "-" and " " not in word and not _NEGATIVE.match(word)


def _is_slepc_option(word: str) -> bool:
    return _is_option(word) and len(word) > 2 and word[1].isalpha()


def _is_value(option: str, word: str) -> bool:
    """Of one of SLEPc's options, which may or may not take one. No viewer is a number."""
    if _is_option(word):
        return False
    return not os.path.isfile(word) or bool(
        _NUMBERS.fullmatch(word) and not re.search("view|monitor", option)
    )


def split_slepc_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Our words, and PETSc's: each -option with one dash, and its value unless that names a file."""
    ours: list[str] = []
    theirs: list[str] = []
    for position, word in enumerate(words):
        if word == "--":
            return ours + list(words[position:]), theirs
        before = words[position - 1] if position else ""
        is_theirs = _is_slepc_option(word) or (_is_slepc_option(before) and _is_value(before, word))
        (theirs if is_theirs else ours).append(word)
    return ours, theirs


def _slots(parser: argparse.ArgumentParser) -> list[int | str | None]:
    """How many words each positional argument takes."""
    return [action.nargs for action in parser._actions if not action.option_strings]


def _flag(word: str) -> str:
    """The word as a flag of ours would be spelt."""
    return "--" + word.lstrip(_DASHES).split("=")[0].replace("_", "-").lower()


def _unknown(word: str, parser: argparse.ArgumentParser, others: Collection[str] = ()) -> InputError:
    spelt = {_flag(name): name for name in (*others, *parser._option_string_actions)}
    typed = _flag(word)[:100]
    longer = [name for name in spelt if name.startswith(typed)]
    nearest = spelt[difflib.get_close_matches(typed, longer or spelt, n=1, cutoff=0)[0]]
    return InputError(f"`{parser.prog}` has no option {word}; the nearest is {nearest}")


def refuse_slips(words: Sequence[str], parser: argparse.ArgumentParser) -> None:
    """Our options with the wrong dashes would pass for SLEPc's or for files, and another action be solved."""
    flags = parser._option_string_actions
    choices = {choice for action in parser._actions for choice in action.choices or ()}
    is_value = several = False
    for word in words[: words.index("--")] if "--" in words else words:
        if _is_option(word):
            if word.split("=")[0] not in flags:
                if os.path.lexists(word):
                    raise InputError(f"the file {word} looks like an option: write ./{word}")
                if _flag(word) in flags or not _is_slepc_option(word):
                    raise _unknown(word, parser)
            nargs = flags[word].nargs if word in flags else 0
            is_value, several = nargs != 0, nargs in ("+", "*")
        elif is_value and not word.startswith(tuple(_DASHES[1:])):
            is_value = several and not _NUMBERS.fullmatch(word)  # a list of names may hold any word
        elif word not in choices and not os.path.lexists(word):
            if word.startswith(tuple(_DASHES[1:])):
                raise InputError(f"{word} begins with a typeset dash: type - or --")
            if _flag(word) in flags and {"+", "*"} & set(_slots(parser)):
                raise _unknown(word, parser)


def refuse_unknown_slepc_options(
    words: Sequence[str], known: Collection[str], parser: argparse.ArgumentParser
) -> None:
    """`known` are the names without dash or prefix. Like PETSc, this ignores their case."""
    for word in filter(_is_slepc_option, words):
        name = word[1:].lower()
        if not any(name.startswith(prefix) and name[len(prefix) :] in known for prefix in _SLEPC_PREFIXES):
            prefix = "-flow_" if name.startswith("flow") else "-"
            near = [prefix + other for other in known if other.startswith(("eps_", "st_", "bv_", "ds_"))]
            raise _unknown(word, parser, near)


def _places(words: Sequence[str], parser: argparse.ArgumentParser) -> tuple[list[int], list[list[int]]]:
    """Where the positional words are, and the words after each option that takes any number of values."""
    free: list[int] = []
    lists: list[list[int]] = []
    owed: int | str = 0
    for place, word in enumerate(words):
        if word == "--":
            return [*free, *range(place + 1, len(words))], lists
        if _is_option(word):
            action = parser._option_string_actions.get(word)
            owed = 0 if action is None else 1 if action.nargs in (None, "?") else action.nargs or 0
            if isinstance(owed, str):
                lists.append([])
        elif isinstance(owed, str):
            lists[-1].append(place)
        elif owed:
            owed -= 1
        else:
            free.append(place)
    return free, lists


def with_files_last(words: Sequence[str], parser: argparse.ArgumentParser) -> list[str]:
    """Where files are missing because an option such as --kappa would swallow them, put them after `--`."""
    slots = _slots(parser)
    least = sum(nargs not in ("*", "?") for nargs in slots)
    any_number = "+" in slots or "*" in slots
    free, lists = _places(words, parser)
    if len(free) >= len(slots):
        return list(words)
    given = len(free)

    def is_number(place: int) -> bool:
        return bool(_NUMBERS.fullmatch(words[place]))

    for values in reversed(lists):  # a list of numbers ends at the first word that is none
        end = next((n for n, place in enumerate(values) if not is_number(place)), len(values))
        if end and (any_number or len(free) + len(values) - end <= len(slots)):
            free += values[end:]
            del values[end:]
    for values in reversed(lists):  # any other leaves just the words that are missing
        end = len(values) - (least - len(free))
        if 0 < end < len(values) and os.path.isfile(words[values[-1]]):
            free += values[end:]
            del values[end:]
    if len(free) == given:
        return list(words)
    for place in (place for values in lists for place in values[1:]):
        if any_number and is_number(place) and os.path.isfile(words[place]):
            raise InputError(f"{words[place]} may be a value or a file: put -- before the files")
    files = set(free)
    options = [word for place, word in enumerate(words) if place not in files and word != "--"]
    return [*options, "--", *(words[place] for place in sorted(files))]
