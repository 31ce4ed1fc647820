"""How much memory a rank may take."""

import ctypes
import math
import mmap
import os
import resource
import sys
from pathlib import Path
from typing import TypeVar

import numpy as np
from mpi4py import MPI

T = TypeVar("T")

_LIBC = ctypes.CDLL(None)
_SHARE_OF_FREE = 0.9
_LIBRARY_BUFFERS = 12 * 2**20  # what BLAS and MPI take only once they work
_LOCAL_RANKS = (
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE",
)
# Limits on one process, the line of /proc/self/status that each applies to, and ulimit's flag for it.
_PROCESS_LIMITS = (
    (resource.RLIMIT_AS, "VmSize", "-v"),
    (resource.RLIMIT_DATA, "VmData", "-d"),
    (resource.RLIMIT_RSS, "VmRSS", "-m"),  # Linux ignores it, but schedulers set it to what they enforce
)
_neighbours: list[int | None] = []  # the job's processes on this node; None for one that cannot be seen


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


def _number(variable: str) -> int:
    """The first, if the variable has a list such as 64(x3),32."""
    first = os.environ.get(variable, "").split(",")[0].split("(")[0]
    return int(first) if first.isdecimal() else 0


def _granted_by_slurm(ranks: int) -> float:
    """On this node. A site without cgroups measures the job from time to time, and ends it beyond this."""
    per_cpu = _number("SLURM_MEM_PER_CPU") * max(_number("SLURM_CPUS_ON_NODE"), ranks)
    return 2**20 * (_number("SLURM_MEM_PER_NODE") or per_cpu or math.inf)


def _on_node(comm: MPI.Intracomm, value: T) -> list[T]:
    """Collective: the values of the ranks that share this one's memory."""
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    values = node.allgather(value)
    node.Free()
    return values


def _held_by(process: int | None) -> int | None:
    kilobytes = _table(Path(f"/proc/{process}/status")).get("RssAnon") if process else None
    return None if kilobytes is None else 1024 * kilobytes


def meet_neighbours(world: MPI.Intracomm) -> None:
    """Collective on the whole job, before it splits into groups: learn which ranks share this node."""
    namespace = os.path.realpath("/proc/self/ns/pid").rpartition("/")[2]  # containers number their own
    found = _on_node(world, (namespace, os.getpid())) if world.size > 1 else []
    _neighbours[:] = [process if space == namespace else None for space, process in found]


def _bounds(comm: MPI.Intracomm, limit: int | None) -> list[tuple[float, str]]:
    """Collective: the bytes that each limit leaves to this rank, and what would get it more."""
    group = _on_node(comm, _held_by(os.getpid()) or 0)
    own = sum(group) / len(group)
    # A group cannot ask MPI about the others. Unless they have met, only the launcher knows their number.
    ranks = max(len(group), len(_neighbours) or next(filter(None, map(_number, _LOCAL_RANKS)), 0))
    seen = [held for held in map(_held_by, _neighbours) if held is not None]
    held = sum(seen) + own * (ranks - len(seen))

    def share(free: float) -> float:
        """All ranks have a claim to the same total, towards which counts what they hold."""
        return _SHARE_OF_FREE * min((free + held) / ranks - own, free / len(group))

    spread = "use more nodes" + (" or a larger --ranks-per-config" if ranks > len(group) else "")
    bounds = [
        (share(1024 * _table(Path("/proc/meminfo")).get("MemAvailable", math.inf)), spread),
        (
            share(min(_free_in_cgroups(), _granted_by_slurm(ranks) - held)),
            f"ask the scheduler for more memory, or {spread}",
        ),
    ]
    status = _table(Path("/proc/self/status"))
    for kind, line, flag in _PROCESS_LIMITS:
        if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            left = _SHARE_OF_FREE * (most - 1024 * status.get(line, 0)) - _LIBRARY_BUFFERS
            bounds.append((left, f"raise `ulimit {flag}`, which a scheduler may have set, or use more ranks"))
    if limit is not None:
        bounds.append((limit - resident_bytes() - _LIBRARY_BUFFERS, "raise --memory, or use more ranks"))
    return bounds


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


def _tightest(comm: MPI.Intracomm, limit: int | None) -> tuple[float, str]:
    return_freed_memory()
    comm.Barrier()
    return comm.allreduce(min(_bounds(comm, limit)), MPI.MIN)


def room(comm: MPI.Intracomm, limit: int | None) -> float:
    """Collective: the bytes that every rank may still take, under a limit per rank and what is free."""
    return _tightest(comm, limit)[0]


def advice(comm: MPI.Intracomm, limit: int | None) -> str:
    """Collective: what would make `room` larger, as the end of a message."""
    return _tightest(comm, limit)[1]
