"""Checking or converting a file on fewer ranks, when all of them cannot divide its lattice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from ..errors import InputError, agreed
from ..lattice.grid import Extents, label, process_grid
from .reading import Size, peek
from .source import PathLike

log = logging.getLogger(__name__)


def _ranks_that_fit(shape: Extents, ranks: int) -> int:
    """The most, up to `ranks`. If none do, the reader says why."""
    for count in range(ranks, 1, -1):
        try:
            process_grid(shape, count)
        except InputError:
            continue
        return count
    return 1


@contextmanager
def team_for(path: PathLike, lattice: Size, grid: Size) -> Iterator[MPI.Intracomm | None]:
    """Collective over the world: the communicator that works on this file, or None on the ranks left over.

    Rank 0 always works. The others wait for the block to end, and share its InputError.
    """
    world = MPI.COMM_WORLD
    count = world.size
    with agreed(world):
        if world.rank == 0 and world.size > 1 and grid is None:
            shape = peek(path, lattice).shape
            count = _ranks_that_fit(shape, world.size)
            if count < world.size and not any(n % 2 for n in shape):
                log.info(
                    "%s: %d ranks cannot divide the lattice %s into even local extents; using %d",
                    *(path, world.size, label(shape), count),
                )
    works = world.rank < world.bcast(count)
    team = world.Split(int(works), world.rank)
    try:
        with agreed(world):
            yield MPI.Intracomm(team) if works else None
    except InputError:
        team.Free()  # collective, so not on errors that only this rank has
        raise
    team.Free()
