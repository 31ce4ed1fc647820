"""Files that are whole or absent, whenever the process dies or the disk fills."""

import errno
import hashlib
import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

UNFINISHED = ".unfinished"


def token() -> str:
    """Part of a name that no other job picks."""
    return secrets.token_hex(8)


def digest(*parts: object) -> str:
    """Part of a name that every job derives from the same plain data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def flush(stream: BinaryIO) -> None:
    stream.flush()
    os.fsync(stream.fileno())


def rename(source: Path, target: Path) -> None:
    os.replace(source, target)
    _flush_folder(target)


def create(source: Path, target: Path) -> None:
    """Give a file a name that must be new. The server decides that, whatever a node has cached."""
    try:
        os.link(source, target)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS, errno.EXDEV):
            raise
        open(target, "xb").close()  # a file system without hard links
        os.replace(source, target)
    _flush_folder(target)


def _flush_folder(entry: Path) -> None:
    with suppress(OSError):  # not every file system can sync a folder
        folder = os.open(entry.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write(path: Path, content: bytes) -> None:
    draft = path.with_name(token() + UNFINISHED)
    try:
        with open(draft, "xb") as stream:
            stream.write(content)
            flush(stream)
        rename(draft, path)
    finally:
        discard(draft)


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def listing(folder: Path) -> list[Path]:
    """The entries of a folder by name; none if there is no such folder."""
    try:
        return sorted(folder.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []


def discard_if_empty(*folders: Path) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
