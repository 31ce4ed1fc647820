"""A new file that appears under its name whole and checked, or not at all.

The first rank alone touches it. Linux's NFS client widens a write to the whole cached page, so two nodes
that write beside each other in one page can undo each other's bytes, and neither sees an error.
"""

import os
import secrets
import shutil
import signal
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError, agreed
from ..lattice.geometry import Lattice
from .source import PathLike
from .stretches import turns

_FATAL: dict[int, Any] = {signal.SIGTERM: signal.SIG_DFL, signal.SIGINT: signal.default_int_handler}


def create_partial(path: PathLike) -> str:
    """Not collective: a new, empty, hidden file beside `path`, which can later take its place."""
    target = os.path.realpath(path)
    if os.fspath(path).endswith(os.sep) or (os.path.exists(target) and not os.path.isfile(target)):
        raise InputError("cannot write there: it is a directory or a device")
    partial = os.path.join(os.path.dirname(target), f".pylattice-{secrets.token_hex(6)}.partial")
    try:
        open(partial, "xb").close()
    except OSError as error:
        raise InputError(f"cannot write there: {error.strerror}") from None
    return partial


def require_room(path: PathLike, size: int, what: str) -> None:
    """Not collective: refuse `size` bytes at `path`, which need not exist, if its disk has less free."""
    place = os.path.realpath(path)
    while not os.path.isdir(place):
        place = os.path.dirname(place)
    with suppress(OSError):
        usage = shutil.disk_usage(place)
        if usage.total and size > usage.free:  # some file systems report no sizes
            free = f"{usage.free / 1e9:.3g} GB"
            raise InputError(f"no space on the disk for {what}: {size / 1e9:.3g} GB, and {free} are free")


class _Stopped(BaseException):
    """On every rank at once."""


class Output:
    """The file while it is written. Every method is collective, and no byte may be put twice."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self.comm = comm
        self.descriptor = -1
        self.signal = 0  # one that has arrived and must wait
        self._written: list[tuple[int, int, int]] = []  # offset, length and CRC-32
        self._failure: OSError | None = None

    def put(self, offset: int, data: bytes) -> None:
        """The first rank's `data`: a header or a trailer."""
        if self.comm.rank == 0:
            self._write(offset, memoryview(data))
        self._agree()

    def put_sites(
        self, lattice: Lattice, offset: int, site_bytes: int, encoded: Callable[[slice], np.ndarray]
    ) -> None:
        """A field as [t, z, y, x]. `encoded(times)` gives the bytes [site, byte] of local time slices."""
        for turn in turns(lattice, site_bytes):
            stretch = turn.to_stretches(encoded(turn.times))
            if self.comm.rank > 0:
                self.comm.Ssend(stretch.view(np.uint64), 0)  # so that no backlog fills the writer's memory
            else:
                for rank in range(self.comm.size):
                    if rank > 0:
                        stretch = np.empty_like(stretch)
                        self.comm.Recv(stretch.view(np.uint64), rank)
                    self._write(offset + turn.stretch(rank).start * site_bytes, stretch.reshape(-1).data)
            self._agree()

    def verify(self) -> None:
        """Read all back from the disk or the server, as far as the system lets its cache be dropped."""
        with agreed(self.comm):
            if self.comm.rank == 0:
                os.fsync(self.descriptor)  # only clean pages are dropped
                if hasattr(os, "posix_fadvise"):
                    os.posix_fadvise(self.descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
                for offset, length, crc in sorted(self._written):
                    if not self.signal and self._crc(offset, length) != crc:
                        raise InputError(
                            f"bytes {offset} to {offset + length} read back other than they were written; "
                            "the file system is at fault"
                        )
        self._agree()

    def _crc(self, offset: int, length: int) -> int | None:
        crc, end = 0, offset + length
        while offset < end:
            if not (data := os.pread(self.descriptor, end - offset, offset)):
                return None
            crc, offset = zlib.crc32(data, crc), offset + len(data)
        return crc

    def _write(self, offset: int, data: memoryview) -> None:
        """A failure waits for `_agree`, since the other ranks are still sending."""
        self._written.append((offset, len(data), zlib.crc32(data)))
        done = 0
        try:
            while done < len(data) and not (self._failure or self.signal):
                done += os.pwrite(self.descriptor, data[done:], offset + done)
        except OSError as error:
            self._failure = error

    def _agree(self) -> None:
        if number := max(self.comm.allgather(self.signal)):
            self.signal = number
            raise _Stopped
        with agreed(self.comm):
            if self._failure:
                raise self._failure


@contextmanager
def _signals_deferred(output: Output) -> Iterator[None]:
    """SIGTERM and Ctrl-C take effect after the block. A program's own handlers are left alone."""
    possible = threading.current_thread() is threading.main_thread()
    numbers = [number for number, fatal in _FATAL.items() if possible and signal.getsignal(number) is fatal]
    for number in numbers:
        signal.signal(number, lambda arrived, _: setattr(output, "signal", arrived))
    try:
        yield
    except _Stopped:
        output.comm.Barrier()  # the launcher kills all ranks once one ends, so the first must have tidied up
        raise InputError(f"{signal.Signals(output.signal).name} stopped the writing") from None
    finally:
        for number in numbers:
            signal.signal(number, _FATAL[number])
        if output.signal:
            signal.raise_signal(output.signal)


@contextmanager
def new_file(path: PathLike, comm: MPI.Intracomm) -> Iterator[Output]:
    """Collective. An existing file is replaced only when the block has ended well."""
    output, partial = Output(comm), ""
    with _signals_deferred(output):
        try:
            with agreed(comm):
                if comm.rank == 0:
                    partial = create_partial(path)
                    output.descriptor = os.open(partial, os.O_RDWR)
            yield output
            output.verify()
            with agreed(comm):
                if comm.rank == 0:
                    descriptor, output.descriptor = output.descriptor, -1
                    os.close(descriptor)
                    os.replace(partial, os.path.realpath(path))
        finally:
            with suppress(OSError):
                os.close(output.descriptor)
            with suppress(OSError):
                os.unlink(partial)
