"""What a job would do, found from file headers and the results file. Writes nothing."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import InputError
from ..formats.reading import peek
from ..lattice.grid import Extents, extents, process_grid
from ..results.collection import Results, check_action
from ..results.reading import read_stored
from ..results.store import check_place
from ..signs.memory import predicted_memory
from .request import Job


@dataclass(frozen=True)
class Step:
    file: str
    work: str  # solve, extend, check (read it, and solve only if its links changed), skip or refuse
    lattice: Extents | None = None
    grid: Extents | None = None
    memory_per_rank: int | None = None  # bytes
    error: str | None = None


def plan(job: Job, ranks: int) -> Iterator[Step]:
    """Not collective. `ranks` work on each configuration."""
    results = Results("")
    if job.output is not None:
        check_place(job.output)
        if os.path.exists(job.output) and os.path.getsize(job.output):
            results = read_stored(job.output)
            check_action(results, job.action, job.output)
    for file in job.share():
        stored = results.get(os.path.abspath(file))
        stored = stored and results.pooled(stored)
        if stored is None or not any(s.complete and (job.single or not s.single) for s in stored.solves):
            work = "solve"
        elif stored.error or job.is_done(stored, ranks):
            work = "check"
        else:
            anew = (job.second_opinion or job.recertify) and not any(map(job.could_own, stored.solves))
            work = "solve" if anew else "extend"
        if stored is not None and job.can_skip(file, stored, ranks):
            work = "skip"
        try:
            header = peek(file, job.lattice)
            grid = process_grid(header.shape, ranks, None if job.grid is None else extents(job.grid, "grid"))
            memory = predicted_memory(
                header.shape, header.colours, job.action, job.settings, ranks, job.single
            )
            yield Step(file, work, header.shape, grid, memory)
        except InputError as error:
            message = str(error) if str(error).startswith(f"{file}: ") else f"{file}: {error}"
            yield Step(file, "refuse", error=message)
