"""The bytes of an HDF5 file before and after its one large dataset.

They are made in memory, because the HDF5 library can crash once a write has failed.
"""

import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np


class _SparseFile(io.RawIOBase):
    """Holds only what is written."""

    def __init__(self) -> None:
        self.size = self._position = 0
        self._writes: list[tuple[int, bytes]] = []

    def between(self, start: int, stop: int) -> bytes:
        content = bytearray(stop - start)
        for offset, data in self._writes:
            first, end = max(start, offset), min(stop, offset + len(data))
            if first < end:
                content[first - start : end - start] = data[first - offset : end - offset]
        return bytes(content)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        view[:] = self.between(self._position, self._position + len(view))
        self._position += len(view)
        return len(view)

    def write(self, data: Any) -> int:
        self._writes.append((self._position, content := bytes(data)))
        self._position += len(content)
        self.size = max(self.size, self._position)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size


def frame(
    describe: Callable[[Any], None], name: str, shape: tuple[int, ...], dtype: str, **options: Any
) -> tuple[bytes, bytes]:
    """What precedes and what follows a contiguous dataset. `describe` adds all else to the h5py.File."""
    import h5py

    stream = _SparseFile()
    with h5py.File(stream, "w", **options) as file:
        describe(file)
        storage = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        storage.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        storage.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        storage.set_obj_track_times(False)
        kind, space = h5py.h5t.py_create(np.dtype(dtype)), h5py.h5s.create_simple(shape)
        offset = h5py.h5d.create(file.id, name.encode(), kind, space, storage).get_offset()
    length = math.prod(shape) * np.dtype(dtype).itemsize
    if not length:
        return stream.between(0, stream.size), b""
    return stream.between(0, offset), stream.between(offset + length, stream.size)
