"""A file opened for reading at any offset."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    path: str
    descriptor: int
    size: int

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes; fewer at the end of the file."""
        return (
            os.pread(self.descriptor, min(count, self.size - offset), offset) if offset < self.size else b""
        )

    def fill(self, buffer: np.ndarray, offset: int) -> None:
        """Fill a flat byte array, however many calls the system needs."""
        done = 0
        while done < len(buffer):
            count = os.preadv(self.descriptor, [buffer[done:].data], offset + done)
            if count == 0:
                raise InputError(f"the file is truncated: it ends before byte {offset + done}")
            done += count


@contextmanager
def opened(path: PathLike) -> Iterator[Source]:
    """The file, with the system's errors turned into InputError."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # a named pipe must not block
        try:
            status = os.fstat(descriptor)
            if not stat.S_ISREG(status.st_mode):
                kind = "a directory" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
                raise InputError(f"this is {kind}, not a gauge file")
            os.set_blocking(descriptor, True)
            yield Source(os.fspath(path), descriptor, status.st_size)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
