"""This process among those that mpiexec or srun started. MPI is asked if it runs, else the environment."""

import os
import sys
from pathlib import Path

from ..errors import InputError
from ..solver import startup

ALONE = "PYLATTICE_ALONE"

# Rank and size, as set by Open MPI, MPICH's and Intel's Hydra, MVAPICH, Cray's PALS, PMIx and srun.
_MPI_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PALS_RANKID", "PALS_LOCAL_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
)
_VARIABLES = (*_MPI_VARIABLES, ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"))
# How the names begin by which an MPI library finds its launcher.
_CONTACTS = (
    *("PMI_", "PMIX_", "PALS_", "MV2_COMM_WORLD_", "OMPI_COMM_WORLD_", "OMPI_APP_CTX_", "OMPI_MCA_orte_"),
    *("OMPI_MCA_ess", "OMPI_MCA_pmix", "SLURM_PROCID", "SLURM_STEP_ID", "SLURM_STEPID", "SLURM_PMI"),
)


def launched(variables: tuple[tuple[str, str], ...] = _VARIABLES) -> tuple[int, int]:
    """This process's rank, and how many there are at least, according to the launcher. Starts no MPI."""
    for names in variables:
        place, size = (os.environ.get(name, "") for name in names)
        if place.isdecimal():
            return int(place), max(int(place) + 1, int(size) if size.isdecimal() else 1)
    return 0, 1


def _running() -> bool:
    module = sys.modules.get("mpi4py.MPI")
    return module is not None and module.Is_initialized() and not module.Is_finalized()


def rank() -> int:
    """Which rank this is, for deciding who prints. Tasks of srun that have no MPI each speak."""
    if _running():
        from mpi4py import MPI

        return MPI.COMM_WORLD.rank
    return launched(_MPI_VARIABLES)[0]


def _typed_in_a_task() -> bool:
    """In the shell of `srun --pty bash`, with no launcher between that shell and this process."""
    if "SLURM_PTY_PORT" not in os.environ or os.getsid(0) == os.getpid():
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
        shell = os.fsdecode(Path(f"/proc/{os.getsid(0)}/environ").read_bytes()).split("\0")
    except OSError:
        return False
    return all(f"{name}={value}" in shell for name, value in os.environ.items() if name.startswith(_CONTACTS))


def is_alone() -> bool:
    """Whether this process is a job of its own, whatever the launcher says."""
    return os.environ.get(ALONE, "") not in ("", "0") or _typed_in_a_task()


def detach() -> None:
    """Should MPI start after this, it has one rank and waits for no other."""
    if not _running() and any(place in os.environ for place, _ in _VARIABLES):
        for name in list(os.environ):
            if name.startswith(_CONTACTS) and not name.endswith("_LOCAL_SIZE"):  # they still share the memory
                del os.environ[name]


def start() -> None:
    startup.ask_for_funneled()
    try:
        from mpi4py import MPI  # noqa: F401
    except (ImportError, RuntimeError) as error:
        raise InputError(f"MPI does not load ({error}); see docs/install.md") from None


def check(shard: object = None) -> None:
    """Refuse the launcher of another MPI, under which every process takes itself for the only one.

    That is as it should be in a task farm, where each has the shard with its own number.
    """
    from mpi4py import MPI

    place, size = launched()
    in_farm = shard in (f"{place}/{size}", f"{place + 1}/{size}")
    if MPI.COMM_WORLD.size == 1 < size and not (in_farm or is_alone()):
        raise InputError(
            f"the launcher started {size} ranks, but MPI sees 1: use the mpiexec of the MPI that mpi4py was "
            f"built with ({MPI.get_vendor()[0]}), or srun with its --mpi option; "
            f"if each process is meant to work by itself, set {ALONE}=1"
        )


def check_same_command(words: list[str]) -> None:
    """Collective. The tasks of a farm that MPI has joined would mix their files and actions."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    if world.allreduce(words != world.bcast(words)):
        raise InputError(
            f"the {world.size} ranks were given different commands; "
            f"if each process is meant to work by itself, set {ALONE}=1"
        )


def leave_together() -> None:
    """The launcher kills all ranks once one fails, so nobody leaves before rank 0 has spoken."""
    if _running():
        from mpi4py import MPI

        MPI.COMM_WORLD.Barrier()


def abort(code: int) -> int:
    """End all ranks, since the others would wait for this one for ever."""
    if _running():
        from mpi4py import MPI

        if MPI.COMM_WORLD.size > 1:
            MPI.COMM_WORLD.Abort(code)
    return code
