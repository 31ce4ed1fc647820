"""Telling that a gauge file is unchanged without reading it. Where in doubt, its checksum decides."""

import os
import time

_FRESH = "fresh"
_CLOCK_TICK = 2.0  # seconds; some file systems keep coarse times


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


def unchanged(old: str, new: str) -> bool:
    return bool(old) and old == new and not old.endswith(_FRESH)


def modified(old: str, new: str) -> bool:
    """Whether there is a file now, and its size or modification time is not what it was."""
    return bool(new) and old.split(":")[:2] != new.split(":")[:2]


def touched(old: str, new: str) -> bool:
    """Whether there is a file now, and anything at all may have happened to it."""
    return bool(new) and old.split(":")[:4] != new.split(":")[:4]
