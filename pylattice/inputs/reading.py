"""Reading a simulation's input, whose code is told by the content alone."""

import codecs
import os
import stat
from dataclasses import replace

from ..errors import InputError
from .codes import CODES
from .simulation import Simulation

LARGEST = 1 << 22  # bytes; inputs have a few thousand, and a log has its parameters at the start


def _text(path: str) -> tuple[str, bool]:
    """The start of the file, and whether that is all of it."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):  # a named pipe would block
            raise InputError("this is a directory, a pipe or a device, not a simulation's input")
        with open(path, "rb") as file:
            raw = file.read(LARGEST + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return raw.decode("utf-16" if wide else "utf-8-sig", errors="replace"), len(raw) <= LARGEST


def read_action(path: str | os.PathLike[str]) -> Simulation:
    """The operator, and the kappas that need a sign, in the file that a simulation ran with.

    Not collective. Whatever changes the operator and is not supported raises InputError.
    """
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"read_action takes the name of a file, not {path!r:.80}")
    name = os.fspath(path)
    try:
        text, whole = _text(name)
        if not text.strip():
            raise InputError("the file is empty")
        code = next((code for code in CODES if code.claims(text)), None)
        if code is None:
            known = ", ".join(code.TITLE for code in CODES)
            raise InputError(f"this is no simulation's input that is known here; those are: {known}")
        if not (whole or code.IS_LOG):
            raise InputError(f"the file has more than {LARGEST >> 20} MB, which no {code.TITLE} has")
        return replace(code.read(text), path=name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
