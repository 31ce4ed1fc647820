"""The errors that are the user's to mend, and how ranks come to agree on them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py import MPI


class InputError(ValueError):
    """Bad input. The message names the cause. Always raised on every rank of the communicator."""


class UndecidedError(RuntimeError):
    """A sign was asked for that the solve has not earned."""


@contextmanager
def agreed(comm: MPI.Comm) -> Iterator[None]:
    """Collective: an InputError or OSError on any rank becomes the same InputError on all.

    The block itself must not communicate, since a rank that fails leaves it early.
    """
    message = None
    try:
        yield
    except InputError as error:
        message = str(error)
    except OSError as error:
        cause = error.strerror or str(error)
        message = f"{error.filename}: {cause}" if error.filename else cause
    for found in comm.allgather(message):
        if found is not None:
            raise InputError(found)
