"""Memory that other ranks of the same node can map.

It is a file without a name, which they open through /proc. Unlike an MPI window it is freed by no
collective call, takes no room in /dev/shm, and is gone once its last user has let go or been killed.
"""

import mmap
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import numpy as np


class Offer(NamedTuple):
    path: str
    label: str  # random, as the path means another file on another node
    size: int


@contextmanager
def offered(size: int) -> Iterator[tuple[np.ndarray, Offer] | None]:
    """Zero bytes, which others can attach until the block ends. None where the system has no such memory."""
    label, result = f"pylattice-{os.urandom(16).hex()}", None
    with ExitStack() as stack:
        with suppress(OSError, AttributeError):
            descriptor = os.memfd_create(label)
            stack.callback(os.close, descriptor)
            os.posix_fallocate(descriptor, 0, size)  # a lack of memory shows now, not as a signal later
            result = _mapped(descriptor, size), Offer(f"/proc/{os.getpid()}/fd/{descriptor}", label, size)
        yield result


def attached(offer: Offer | None) -> np.ndarray | None:
    """Another process's bytes, or None if they are out of reach."""
    with suppress(OSError):
        if offer is not None and offer.label in os.readlink(offer.path):
            with open(offer.path, "r+b", buffering=0) as file:
                return _mapped(file.fileno(), offer.size)
    return None


def _mapped(descriptor: int, size: int) -> np.ndarray:
    return np.frombuffer(mmap.mmap(descriptor, size), np.uint8)
