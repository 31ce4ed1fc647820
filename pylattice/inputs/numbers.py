"""Numbers as C reads them whole. Python's float would also take 1_0, and C would read 1,5 as 1."""

import math
import re

from ..errors import InputError

_REAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TRUTHS = {"1": True, "true": True, "0": False, "false": False}


def is_real(word: str) -> bool:
    return bool(_REAL.fullmatch(word))


def real(word: str, where: str) -> float:
    if not (is_real(word) and math.isfinite(float(word))):
        raise InputError(f"{where} must be a number, such as 1.25, not {word[:40]!a}")
    return float(word)


def whole(word: str, where: str) -> int:
    if not re.fullmatch(r"[-+]?\d{1,9}", word, re.ASCII):
        raise InputError(f"{where} must be a whole number, not {word[:40]!a}")
    return int(word)


def truth(word: str, where: str) -> bool:
    if word not in _TRUTHS:
        raise InputError(f"{where} must be 1, 0, true or false, not {word[:40]!a}")
    return _TRUTHS[word]
