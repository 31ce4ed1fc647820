"""What mpiexec or srun says about this process, against what MPI says."""

import os
import sys

from ..errors import InputError

# Rank and size, as Open MPI, MPICH's and Intel's Hydra, MVAPICH and srun set them.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


def launched() -> tuple[int, int]:
    """This process's rank and the number of ranks, according to the launcher. Starts no MPI."""
    for names in _VARIABLES:
        place, size = (os.environ.get(name, "") for name in names)
        if place.isdecimal() and size.isdecimal():
            return int(place), int(size)
    return 0, 1


def _running() -> bool:
    module = sys.modules.get("mpi4py.MPI")
    return module is not None and module.Is_initialized() and not module.Is_finalized()


def rank() -> int:
    """Which rank this is, for deciding who prints."""
    if _running():
        from mpi4py import MPI

        if MPI.COMM_WORLD.size > 1:
            return MPI.COMM_WORLD.rank
    return launched()[0]


def check() -> None:
    """Refuse the launcher of another MPI, under which every process takes itself for the only one."""
    size = launched()[1]
    if size == 1:
        return
    from mpi4py import MPI

    if MPI.COMM_WORLD.size != size:
        vendor = MPI.get_vendor()[0]
        raise InputError(
            f"the launcher started {size} ranks, but MPI sees {MPI.COMM_WORLD.size}: "
            f"use the mpiexec of the MPI that mpi4py was built with ({vendor}), or srun with its --mpi option"
        )


def leave_together() -> None:
    """The launcher kills all ranks once one fails, so nobody leaves before rank 0 has spoken."""
    sys.stdout.flush()
    sys.stderr.flush()
    if _running() or launched()[1] > 1:
        from mpi4py import MPI

        MPI.COMM_WORLD.Barrier()


def abort(code: int) -> int:
    """End all ranks, since the others would wait for this one for ever."""
    sys.stderr.flush()
    if _running():
        from mpi4py import MPI

        if MPI.COMM_WORLD.size > 1:
            MPI.COMM_WORLD.Abort(code)
    return code
