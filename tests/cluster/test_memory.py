"""The memory that a rank may take, under each kind of limit."""

import os
import resource

import numpy as np
import pytest
from harness import on_ranks
from mpi4py import MPI

from pylattice.solver import memory

MIB = 2**20


@pytest.mark.parametrize(
    ("kind", "line", "flag"), [(resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d")]
)
def test_the_room_under_ulimit_can_be_taken(kind, line, flag):
    before = resource.getrlimit(kind)
    memory.return_freed_memory()
    used = 1024 * memory._table(memory.Path("/proc/self/status"))[line]
    resource.setrlimit(kind, (used + 200 * MIB, before[1]))
    try:
        room = memory.room(MPI.COMM_SELF, 2**40)
        assert 150 * MIB < np.empty(int(room), np.uint8).size < 200 * MIB
        assert f"ulimit {flag}" in memory.advice(MPI.COMM_SELF, 2**40)
    finally:
        resource.setrlimit(kind, before)


def test_the_advice_names_the_limit_that_binds(monkeypatch):
    assert "--memory" in memory.advice(MPI.COMM_SELF, MIB)
    assert "--memory" not in memory.advice(MPI.COMM_SELF, None) + memory.advice(MPI.COMM_SELF, 2**60)
    megabytes = memory._held_by(os.getpid()) // MIB + 100
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(megabytes))
    assert memory.room(MPI.COMM_SELF, None) == pytest.approx(90 * MIB, rel=0.1)
    assert "scheduler" in memory.advice(MPI.COMM_SELF, 2**60)


def two_groups():
    world = MPI.COMM_WORLD
    for name in memory._LOCAL_RANKS:
        os.environ.pop(name, None)
    memory.meet_neighbours(world)
    os.environ["SLURM_MEM_PER_NODE"] = str(world.allreduce(memory._held_by(os.getpid())) // MIB + 400)
    assert memory.room(MPI.COMM_SELF, None) == pytest.approx(0.9 * 200 * MIB, abs=10 * MIB)
    world.Barrier()
    taken = np.ones(150 * MIB if world.rank else 0, np.uint8)
    world.Barrier()
    assert memory.room(MPI.COMM_SELF, None) == pytest.approx(0.9 * (200 * MIB - taken.size), abs=10 * MIB)
    assert "--ranks-per-config" in memory.advice(MPI.COMM_SELF, None)
    world.Barrier()


def test_a_group_keeps_its_share_while_another_takes_its_own():
    on_ranks(2, two_groups)
