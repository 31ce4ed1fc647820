"""Starts PETSc and SLEPc, and hands them their options."""

import ctypes
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from .. import startup

try:
    import petsc4py

    if "petsc4py.PETSc" not in sys.modules:
        # PETSc's signal handlers would turn a batch system's warning into a crash.
        world = MPI.COMM_SELF if startup.each_rank_alone else MPI.COMM_WORLD
        petsc4py.init(["pylattice", "-no_signal_handler"], comm=world)
    from petsc4py import PETSc
    from slepc4py import SLEPc
except ImportError as error:
    raise InputError(f"PETSc and SLEPc do not load ({error}); see docs/install.md") from None

if np.dtype(PETSc.RealType) != np.float64:
    raise InputError(f"PETSc must be built in double precision, not {np.dtype(PETSc.RealType)}")

log = logging.getLogger(__name__)
COMPLEX_SCALARS = np.dtype(PETSc.ScalarType).kind == "c"
LARGEST_INDEX = int(np.iinfo(PETSc.IntType).max)


def petsc_summary() -> dict[str, Any]:
    return {
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "slepc": ".".join(map(str, SLEPc.Sys.getVersion())),
        "scalars": "complex" if COMPLEX_SCALARS else "real",
        "index_bits": 8 * np.dtype(PETSc.IntType).itemsize,
    }


@contextmanager
def petsc_errors(what: str) -> Iterator[None]:
    """Turns PETSc's complaint about options, which all ranks share, into an InputError."""
    try:
        yield
    except (PETSc.Error, SystemError) as raised:
        if (cause := petsc_cause(raised)) is None:
            raise
        raise InputError(f"{what}: {cause}") from None


def take_dense_results_from_first_rank(eps: Any) -> None:
    """By default each rank solves the projected problem for itself, and they must agree to the bit."""
    eps.getDS().setParallel(SLEPc.DS.ParallelType.SYNCHRONIZED)


def petsc_cause(raised: BaseException) -> str | None:
    """What PETSc complains of, if the exception is its own."""
    error = raised.__cause__ if isinstance(raised, SystemError) else raised  # some slepc4py wrap it so
    if not isinstance(error, PETSc.Error):
        return None
    lines = [line.split("] ", 1)[-1].strip() for line in str(error).splitlines()]
    return ([line for line in lines[1:] if line and "() at " not in line] or lines)[-1]


def has_slepc_options() -> bool:
    """Whether the user gave options that only an eigensolve would heed."""
    return any(name.startswith(("eps_", "st_", "bv_", "ds_")) for name in PETSc.Options().getAll())


def _unused(names: Sequence[str]) -> list[str]:
    used = ctypes.c_int()
    query = ctypes.CDLL(PETSc.__file__).PetscOptionsUsed
    return [
        name for name in names if query(None, name[1:].encode(), ctypes.byref(used)) == 0 and not used.value
    ]


@contextmanager
def slepc_options(words: Sequence[str]) -> Iterator[None]:
    """Options such as ["-eps_type", "arnoldi", "-eps_view"] hold inside the block."""
    options = PETSc.Options()
    names = [word for word in words if word[:1] == "-" and word[1:2].isalpha()]
    for word, following in zip(words, [*words[1:], None], strict=True):
        if word in names:
            options.setValue(word, None if following in names else following)
    try:
        yield
        for name in _unused(names):
            log.warning("warning: SLEPc did not use the option %s", name)
    finally:
        for name in names:
            options.delValue(name)
