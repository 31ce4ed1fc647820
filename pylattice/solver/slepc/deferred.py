"""SLEPc from the first eigensolve on. Most signs need none, and PETSc takes a quarter of a second to load."""

import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from ...errors import agreed
from .. import startup
from ..work import Work
from .task import Harvest, Task

if not startup.each_rank_alone:  # PETSc then starts on all ranks together, and only some may need it later
    import_module(".environment", __package__)


def _loaded(work: Work) -> Any:
    with agreed(work.comm):
        return import_module(".krylov_schur", __package__)


def has_slepc_options(work: Work) -> bool:
    """Collective: whether the user gave options that only an eigensolve would heed."""
    possible = "petsc4py.PETSc" in sys.modules or "PETSC_OPTIONS" in os.environ
    return bool(work.comm.allreduce(int(possible))) and any(
        work.comm.allgather(_loaded(work).has_slepc_options())
    )


def most_vectors(work: Work) -> int:
    """Collective: the largest basis that the space and PETSc's indices allow."""
    return int(_loaded(work).most_vectors(work))


def krylov_schur(
    work: Work, task: Task, locked: np.ndarray, start: np.ndarray, save: Callable[[Harvest], None]
) -> Harvest:
    """Collective: as in krylov_schur.py."""
    return _loaded(work).krylov_schur(work, task, locked, start, save)
