"""Checks of an installation, on the ranks and nodes that a job would use. Each is collective."""

import os
import shutil
import socket
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TypeVar

import numpy as np
from mpi4py import MPI

from ..errors import InputError, agreed

T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    status: str  # ok, warning or failed
    text: str


def _from_all(comm: MPI.Intracomm, probe: Callable[[], T]) -> list[T]:
    """Each rank's answer. A library that fails to load on one node is an InputError on all."""
    with agreed(comm):
        try:
            answer = probe()
        except (ImportError, OSError, RuntimeError) as error:
            raise InputError(f"on {socket.gethostname()}: {error}") from None
    return comm.allgather(answer)


def _alike(texts: list[str], otherwise: str) -> Finding:
    kinds = Counter(texts)
    if len(kinds) == 1:
        return Finding("ok", texts[0])
    return Finding(
        otherwise, "the ranks differ: " + "; ".join(f"{n} with {text}" for text, n in kinds.items())
    )


def mpi(comm: MPI.Intracomm) -> Finding:
    vendor, numbers = MPI.get_vendor()
    hosts = len(set(comm.allgather(socket.gethostname())))
    where = f"{comm.size} rank{'s' * (comm.size > 1)} on {hosts} host{'s' * (hosts > 1)}"
    return _alike(comm.allgather(f"{vendor} {'.'.join(map(str, numbers))}, {where}"), "failed")


def petsc(comm: MPI.Intracomm) -> Finding:
    def probe() -> str:
        from ..solver.slepc.environment import petsc_summary

        return ", ".join(f"{key} {value}" for key, value in petsc_summary().items())

    return _alike(_from_all(comm, probe), "failed")


def vectors(comm: MPI.Intracomm) -> Finding:
    from ..native import VECTOR_BYTES, agreed_simd, chosen_simd

    agreed_simd(comm)
    return _alike(
        [f"{name}, {8 * VECTOR_BYTES[name]} bits" for name in _from_all(comm, chosen_simd)], "warning"
    )


def threads(comm: MPI.Intracomm) -> Finding:
    def probe() -> int:
        from threadpoolctl import threadpool_info

        return max((pool["num_threads"] for pool in threadpool_info()), default=1)

    most = max(_from_all(comm, probe))
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    shares = comm.allgather((node.size, len(set().union(*node.allgather(allowed)))))
    node.Free()
    ranks, cores = max(shares, key=lambda share: share[0] / share[1])
    text = f"BLAS threads per rank: {most}; ranks on the fullest node: {ranks}, on {cores} CPUs"
    if ranks > cores:
        return Finding("warning", f"{text}, so they will wait for each other")
    if most * ranks > cores:
        return Finding("warning", f"{text}; set OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1")
    return Finding("ok", text)


def memory(comm: MPI.Intracomm) -> Finding:
    from ..solver.memory import advice, meet_neighbours, room
    from ..solver.settings import size_text

    meet_neighbours(comm)
    free = room(comm, None)
    text = f"each rank may take another {size_text(max(free, 0))}"
    return Finding("ok", text) if free >= 2**28 else Finding("warning", f"{text}; {advice(comm, None)}")


def storage(comm: MPI.Intracomm) -> Finding:
    """A results file in the working folder, which all ranks must see for checkpoints to work."""

    def probe() -> str:
        import h5py

        return f"h5py {h5py.__version__} with HDF5 {h5py.version.hdf5_version}"

    library = _from_all(comm, probe)[0]
    from ..results.reading import read_results
    from ..results.record import Record
    from ..results.store import Store

    folder = ""
    try:
        with agreed(comm):
            if comm.rank == 0:
                folder = tempfile.mkdtemp(prefix="pylattice-doctor-", dir=os.getcwd())
                store = Store(os.path.join(folder, "run.h5"))
                store.add(Record("/probe", "probe"))
                store.close()
        path = os.path.join(comm.bcast(folder), "run.h5")
        _from_all(comm, lambda: len(read_results(path)))
    except InputError as error:
        return Finding(
            "warning", f"{library}; the working folder cannot hold results that all ranks see: {error}"
        )
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
    return Finding("ok", f"{library}; all ranks read what rank 0 wrote in the working folder")


def reweighting(comm: MPI.Intracomm) -> Finding:
    if comm.bcast(find_spec("pyerrors") is not None):
        return Finding("ok", "pyerrors is installed")
    return Finding("warning", "pyerrors is not installed; only `pylattice reweight` needs it")


def solve(comm: MPI.Intracomm) -> Finding:
    """All ranks solve one tiny lattice, in groups of up to four that span the nodes."""
    from ..dirac.action import Action
    from ..dirac.reference import ReferenceHopping
    from ..dirac.wilson import WilsonDirac
    from ..gauge.heatbath import quenched
    from ..lattice.geometry import Lattice
    from ..signs.modes import real_modes

    shape, kappa_max = (2, 2, 4, 4), 0.26
    size = max(n for n in (1, 2, 4) if n <= comm.size)
    groups = comm.size // size
    group = MPI.Intracomm(comm.Split(comm.rank % groups if comm.rank < groups * size else comm.rank))
    with WilsonDirac(quenched(Lattice(shape, group), 2, 2.0, seed=4, sweeps=10)) as dirac:
        result = real_modes(dirac, kappa_max)
    group.Free()
    crossings = None
    if comm.rank == 0:
        gauge = quenched(Lattice(shape, MPI.COMM_SELF), 2, 2.0, seed=4, sweeps=10)
        values = np.linalg.eigvals(ReferenceHopping(gauge, Action()).matrix())
        crossings = np.sort(1 / values.real[(abs(values.imag) < 1e-8) & (values.real > 1 / kappa_max)])
    crossings = comm.bcast(crossings)
    found = [mode.kappa for mode in result.modes]
    right = (
        result.status == "certified"
        and len(found) == len(crossings)
        and np.allclose(found, crossings, 0, 1e-6)
    )
    for rank, fault in enumerate(comm.allgather(None if right else f"{result.status} {found}")):
        if fault is not None:
            return Finding("failed", f"rank {rank} has {fault}, but dense diagonalisation gives {crossings}")
    return Finding("ok", f"{len(found)} real modes, certified, as dense diagonalisation gives them")
