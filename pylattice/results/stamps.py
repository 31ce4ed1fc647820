"""Telling whether a gauge file has changed, without reading all of it. In doubt, its checksum decides."""

import hashlib
import os
import time

_FRESH = "fresh"
_CLOCK_TICK = 2.0  # seconds; some file systems keep coarse times
_BLOCKS, _BLOCK = 16, 1 << 14
SAMPLE_BYTES = _BLOCKS * _BLOCK


def stamp(path: str, *options: object) -> str:
    """Size, times and inode, and the options that change how the file is read. Empty if there is no file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ""
    # Copying tools set the modification time back, but none can do so with the change time.
    parts = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino, *options]
    if time.time() - status.st_ctime < _CLOCK_TICK:  # it could change again and keep its times
        parts.append(_FRESH)
    return ":".join(map(str, parts))


def sample(path: str) -> str:
    """A digest of the size and of blocks spread from end to end: of all bytes, up to SAMPLE_BYTES.

    It outlasts a touch or a copy, but not a new field. Empty if the file cannot be read.
    """
    if not os.path.isfile(path):  # a named pipe would block
        return ""
    try:
        with open(path, "rb", buffering=0) as stream:
            size = os.fstat(stream.fileno()).st_size
            digest = hashlib.sha256(b"%d" % size)
            count = min(-(-size // _BLOCK), _BLOCKS)
            for block in range(count):
                offset = block * max(size - _BLOCK, 0) // max(count - 1, 1)
                digest.update(os.pread(stream.fileno(), _BLOCK, offset))
    except OSError:
        return ""
    return digest.hexdigest()[:20]


def is_gone(path: str) -> bool:
    """Whether there is no such file, as opposed to one that we may not see."""
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def size(stamp: str) -> int:
    return int(stamp.split(":")[0])


def origin(stamp: str) -> tuple[str, ...]:
    """Size, modification time and inode: what a file keeps under a new name. Empty if there was no file."""
    parts = stamp.split(":")
    return (*parts[:2], *parts[3:4]) if stamp else ()


def is_fresh(stamp: str) -> bool:
    return stamp.endswith(_FRESH)


def unchanged(old: str, new: str) -> bool:
    return bool(old) and old == new and not is_fresh(old)


def modified(old: str, new: str) -> bool:
    """Whether there is a file now, and its size or modification time is not what it was."""
    return bool(new) and old.split(":")[:2] != new.split(":")[:2]


def touched(old: str, new: str) -> bool:
    """Whether there is a file now, and anything at all may have happened to it."""
    return bool(new) and old.split(":")[:4] != new.split(":")[:4]
