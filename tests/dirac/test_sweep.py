"""Both hops in one sweep, and halos in shared memory or by message, against the NumPy operator."""

import gc
import os
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from harness import on_ranks, random_gauge
from mpi4py import MPI

from pylattice import native
from pylattice.dirac import hopping, shared_memory
from pylattice.dirac.action import Action
from pylattice.dirac.hopping import Kernels
from pylattice.dirac.layout import layout
from pylattice.dirac.operators import EvenOddOperator
from pylattice.dirac.reference import ReferenceHopping
from pylattice.lattice.geometry import Lattice

TOLERANCE = {"single": 3e-6, "double": 1e-14}
TWISTED = (0.6j, np.exp(0.3j), 0.7 * np.exp(-1.1j), -1)
needs_memfd = pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="this system has no memfd_create")


@cache
def expected(shape, factors):
    """The links, and spinors: one on the even sites, its hop, and two steps of a polynomial."""
    gauge = random_gauge(shape, comm=MPI.COMM_SELF)
    oracle = ReferenceHopping(gauge, Action())
    oracle.links = gauge.links * np.array(factors)[:, None, None]
    psi = np.random.default_rng(0).normal(size=(*shape[::-1], 4, 3, 2)).view(complex)[..., 0]
    psi[gauge.lattice.parity() == 1] = 0
    odd = oracle(psi)
    first = 0.05 * oracle(odd) - 0.7 * psi
    return gauge.links, psi, odd, first, 0.03 * oracle(oracle(first)) + 0.3 * psi


class Case:
    def __init__(self, shape, grid=None, factors=(1, 1, 1, 1)):
        lattice = Lattice(shape, grid=grid)
        links, *spinors = expected(tuple(shape), factors)
        self.psi, self.odd, self.first, self.second = (
            spinor[lattice.block][lattice.parity() == parity].ravel()
            for spinor, parity in zip(spinors, (0, 1, 0, 0), strict=True)
        )
        self.kernels = Kernels(lattice, links[lattice.block], -1, None, factors)
        self.workspace = EvenOddOperator(lattice, self.kernels, 3, False, np.inf).workspace

    def check(self, sweeps=True):
        for precision, tolerance in TOLERANCE.items():
            workspace, result = self.workspace(precision), np.empty_like(self.psi)
            assert self.kernels(precision).sweeps == sweeps
            workspace.load(self.psi)
            workspace.step(1, 0.05, -0.7, 0)
            workspace.store(1, result)
            assert np.abs(result - self.first).max() < tolerance
            workspace.step(0, 0.03, 0.3, 0)
            workspace.store(0, result)
            assert np.abs(result - self.second).max() < tolerance
            assert np.abs(workspace.hop_to_odd(self.psi) - self.odd).max() < 4 * tolerance
            workspace.step(1, 0.05, 0, 0)
            workspace.store(1, result)
            assert np.abs(result - 0.7 * self.psi - self.first).max() < tolerance
        return self


@pytest.fixture
def no_cache(monkeypatch):
    monkeypatch.setattr(native, "cache_bytes", lambda: 0)


@pytest.mark.parametrize("simd", native.available_simd())
@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (6, 2, 10, 2), (2, 4, 6, 8), (2, 2, 2, 32), (8, 8, 6, 6)])
def test_extents_that_fill_the_lanes_in_different_ways(simd, shape, monkeypatch, no_cache):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    monkeypatch.setattr(hopping, "TILE_BLOCKS", 4)
    Case(shape, factors=TWISTED).check()


def test_sums_take_the_room_of_a_few_time_slices():
    slots = layout((8, 4, 4, 64), (False,) * 4, 4).schedule.slots
    assert slots.max() < 5 * len(slots) / 64


def test_nothing_of_one_sweep_reaches_the_next(no_cache):
    case = Case((2, 4, 6, 8))
    workspace = case.workspace("double")
    workspace.load(case.psi * np.nan)
    workspace.step(1, 1, 0, 0)
    case.check()


def without_shared_memory(patch, ranks):
    """These ranks offer no memory, as if their nodes refused it."""

    def refuse(*_):
        raise OSError("no memory")

    if MPI.COMM_WORLD.rank in ranks:
        patch.setattr(os, "posix_fallocate", refuse)


def split_cases(cases):
    comm = MPI.COMM_WORLD
    for refusing in [(), (1,), range(comm.size)]:
        for simd, whole_links in [*((simd, False) for simd in native.available_simd()), (native.BASE, True)]:
            with pytest.MonkeyPatch.context() as patch:
                without_shared_memory(patch, refusing)
                patch.setenv("PYLATTICE_SIMD", simd)
                patch.setattr(native, "cache_bytes", lambda whole_links=whole_links: 2**30 * whole_links)
                for shape, grid in cases:
                    case = Case(shape, grid).check(sweeps=not whole_links)
                    messages = comm.allreduce(case.kernels("single").exchange.messages)
                    assert messages == 4 * sum(p > 1 for p in grid) * len(refusing)


@needs_memfd
def test_splits_in_each_direction():
    cases = [((8, 8, 2, 12), (1, 1, 1, 2)), ((6, 2, 2, 12), (1, 1, 1, 2))]
    for mu in range(4):
        for extent in (4, 16):  # local extent 2, and lanes along the split direction
            shape = [extent if nu == mu else 4 if nu == 3 else 2 for nu in range(4)]
            cases.append((shape, [1 + (nu == mu) for nu in range(4)]))
    on_ranks(2, split_cases, cases)


@needs_memfd
def test_three_ranks_and_splits_in_two_directions():
    on_ranks(3, split_cases, [((2, 2, 2, 12), (1, 1, 1, 3)), ((12, 2, 2, 4), (3, 1, 1, 1))])
    on_ranks(4, split_cases, [((2, 2, 8, 8), (1, 1, 2, 2)), ((4, 8, 2, 4), (2, 2, 1, 1))])


def in_single_stages(function, before):
    def staged(first, end, *arguments):
        for stage in range(first, end):
            before(stage)
            if function(stage, stage + 1, *arguments) == stage:
                return stage
        return end

    return staged


def ranks_out_of_step():
    comm, native.cache_bytes = MPI.COMM_WORLD, lambda: 0
    case = Case((4, 2, 2, 12), (1, 1, 1, 2))
    workspace, library = case.workspace("double"), case.kernels("double")._library

    # A slow rank's halos are not overwritten before it has read them.
    with pytest.MonkeyPatch.context() as patch:
        for name in ("hop", "sweep") if comm.rank else ():
            patch.setattr(
                library, name, in_single_stages(getattr(library, name), lambda _: time.sleep(0.005))
            )
        for scale in (1, 2, 3):
            assert np.abs(workspace.hop_to_odd(scale * case.psi) - scale * case.odd).max() < 1e-13
        case.check()

    # A rank that waits for a halo still receives messages.
    if comm.rank == 0:
        request = comm.Irecv(np.empty(1), 1)
        case.check()
        request.Wait()
    else:
        time.sleep(0.05)
        comm.Ssend(np.ones(1), 0)
        case.check()

    # A sweep that all ranks abandon leaves nothing behind.
    def interrupt(stage):
        if stage == 4:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(library, "sweep", in_single_stages(library.sweep, interrupt))
        workspace.step(1, 1, 0, 0)
    case.check()

    # Ranks let go of shared memory whenever they like, and none is left.
    def held():
        return Path("/proc/self/maps").read_text().count("memfd:pylattice"), len(os.listdir("/proc/self/fd"))

    gc.disable()
    before = held()
    kept = []
    for _ in range(5):
        kept.append(Case((4, 2, 2, 12), (1, 1, 1, 2)).check())
        assert held()[0] > before[0]
        if comm.rank:
            kept.clear()
    kept.clear()
    assert held() == before


@needs_memfd
def test_ranks_out_of_step():
    on_ranks(2, ranks_out_of_step, timeout=60)


@needs_memfd
def test_only_the_offered_memory_is_attached():
    with shared_memory.offered(256) as (own, offer), shared_memory.offered(256) as (_, other):
        shared_memory.attached(offer)[3] = 7
        assert own[3] == 7
        assert shared_memory.attached(offer._replace(path=other.path)) is None  # as on another node
    assert shared_memory.attached(offer) is None
