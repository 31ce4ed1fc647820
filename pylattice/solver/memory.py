"""How much memory a rank may take."""

import ctypes
import math
import mmap
import os
import resource
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

_LIBC = ctypes.CDLL(None)
_SHARE_OF_FREE = 0.9
_LIBRARY_BUFFERS = 12 * 2**20  # what BLAS and MPI take only once they work
_LOCAL_RANKS = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE")


def peak_bytes() -> int:
    """The most that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _table(path: Path) -> dict[str, int]:
    try:
        rows = [line.replace(":", " ").split() for line in path.read_text().splitlines()]
    except OSError:
        return {}
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}


def resident_bytes() -> int:
    """What this process holds now."""
    return 1024 * _table(Path("/proc/self/status")).get("VmRSS", 0) or peak_bytes()


def _free_in_cgroups() -> float:
    """What is left under the limits by which batch systems confine a job, in cgroups version 2 or 1."""
    free = math.inf
    listing = Path("/proc/self/cgroup")
    for line in listing.read_text().splitlines() if listing.exists() else ():
        _, controllers, name = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        limit_file, used_key = (
            ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")
        )
        for group in (Path(name), *Path(name).parents):
            folder = Path("/sys/fs/cgroup", controllers, *group.parts[1:])
            try:
                limit = int((folder / limit_file).read_text())
            except (OSError, ValueError):
                continue
            free = min(free, limit - _table(folder / "memory.stat").get(used_key, 0))
    return free


def _ranks_on_node(comm: MPI.Intracomm) -> int:
    """Other groups of ranks may share the node, and only the launcher knows of them."""
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    counts = [node.size]
    node.Free()
    for name in _LOCAL_RANKS:
        first = os.environ.get(name, "").split(",")[0].split("(")[0]
        counts.append(int(first) if first.isdecimal() else 0)
    return max(counts)


def return_freed_memory() -> None:
    """Some libraries that PETSc loads tell glibc to keep all freed memory, which would then count as used."""
    trim = getattr(_LIBC, "malloc_trim", None)
    if trim is not None:
        trim(ctypes.c_size_t(0))


def discard(rows: np.ndarray) -> None:
    """Give these vectors' pages back to the system, while their array lives on. Their values are lost."""
    for row in rows:
        start = -row.ctypes.data % mmap.PAGESIZE
        length = (row.nbytes - start) // mmap.PAGESIZE * mmap.PAGESIZE
        if length > 0:
            _LIBC.madvise(
                ctypes.c_void_p(row.ctypes.data + start), ctypes.c_size_t(length), mmap.MADV_DONTNEED
            )


def room(comm: MPI.Intracomm, limit: int | None) -> float:
    """Collective: the bytes that every rank may still take, under a limit per rank and what is free."""
    return_freed_memory()
    comm.Barrier()
    free = 1024 * _table(Path("/proc/meminfo")).get("MemAvailable", math.inf)
    share = _SHARE_OF_FREE * min(free, _free_in_cgroups()) / _ranks_on_node(comm)
    return comm.allreduce(
        share if limit is None else min(share, limit - resident_bytes() - _LIBRARY_BUFFERS), MPI.MIN
    )
