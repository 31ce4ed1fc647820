"""Text files as people save them: any usual encoding, byte-order mark and line end."""

import codecs
import os
import re
import select
import stat
import unicodedata

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {b"PK\x03\x04": "a spreadsheet or archive", b"\x89HDF": "HDF5", b"\x1f\x8b": "compressed"}
_LINE_END = re.compile("(?<!\r)\r*\n|[\r\x85\u2028\u2029]")  # linear, also in a long run of \r
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\x1a"))
_WRITER_MILLISECONDS = 500
UNREADABLE = "\N{REPLACEMENT CHARACTER}"


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows by the zero halves of its ASCII characters.
    for name, halves in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[0:200:2])):
        if halves.count(0) > len(halves) / 2:
            return name
    return "utf-8"


def _open_at_once(path: str, flags: int) -> int:
    """Opening a named pipe would wait for ever, if nobody writes to it."""
    descriptor = os.open(path, flags | os.O_NONBLOCK)
    if stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        waiting = select.poll()
        waiting.register(descriptor, select.POLLIN)
        waiting.poll(_WRITER_MILLISECONDS)
    os.set_blocking(descriptor, True)  # with no writer, a read now finds the end
    return descriptor


def read_text(path: str | os.PathLike[str], most_bytes: int | None = None) -> str:
    """With \\n for line ends and plain blanks. No code page is guessed: its letters become UNREADABLE."""
    try:
        with open(path, "rb", opener=_open_at_once) as stream:
            data = stream.read(4096)
            if not data and stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
                raise InputError(f"{os.fspath(path)} is a pipe to which nothing was written")
            kind = next((name for magic, name in _BINARY.items() if data.startswith(magic)), None)
            encoding = _encoding(data)
            if kind is not None or "\0" in data.decode(encoding, errors="replace"):
                raise InputError(f"{os.fspath(path)} is {kind or 'binary'}; it must be saved as plain text")
            data += stream.read(most_bytes)
            if most_bytes is not None and len(data) > most_bytes:
                raise InputError(f"{os.fspath(path)} is larger than the limit of {most_bytes / 2**20:g} MiB")
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {error.strerror or error}") from None
    text = _LINE_END.sub("\n", data.decode(encoding, errors="replace"))
    return re.sub("[\xa0\u2007\u2009\u202f\u3000]", " ", text.translate(_INVISIBLE))


def comparable(name: str) -> str:
    """One spelling of a name that macOS and Linux compose differently."""
    return unicodedata.normalize("NFC", name)
