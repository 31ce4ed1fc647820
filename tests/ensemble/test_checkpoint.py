import os
from pathlib import Path

import numpy as np
import pytest
from harness import on_ranks, random_gauge
from mpi4py import MPI

from pylattice.dirac.wilson import WilsonDirac
from pylattice.errors import InputError
from pylattice.jobs.checkpoint import Checkpoints
from pylattice.solver.control import Snapshot

STATE = {"applications": 77, "roots": [[1.5, -2.0]]}


def setting(folder, comm=None, grid=None, shape=(2, 2, 2, 4), kind="even_odd", key="key"):
    """Checkpoints, and this rank's part of vectors that are the same on any grid."""
    dirac = WilsonDirac(random_gauge(shape, 2, comm=comm, grid=grid))
    operator, lattice, rng = getattr(dirac, kind), dirac.lattice, np.random.default_rng(3)
    vectors = []
    for dtype in (np.complex128, np.complex64, np.complex128):
        whole = rng.normal(size=(*shape[::-1], 4, 2, 2)) @ [1, 1j]
        vector = dirac.full.from_sites(whole[lattice.block]).astype(dtype)
        vectors.append(vector[: operator.local_size])
    return Checkpoints(Path(folder) / kind, key, lattice, operator), vectors


def same(snapshot, vectors):
    pairs = zip(snapshot.vectors, vectors, strict=True)
    return snapshot.state == STATE and all(a.dtype == b.dtype and np.array_equal(a, b) for a, b in pairs)


def every_grid_resumes_every_other(folder):
    world = MPI.COMM_WORLD
    grids = [(1, 1, 1, 1), (2, 1, 1, 1), (3, 1, 1, 1), (1, 2, 2, 1), (1, 1, 1, 3)]
    for kind in ("even_odd", "full"):
        settings = []
        for grid in grids:
            comm = world.Split(0 if world.rank < np.prod(grid) else MPI.UNDEFINED)
            settings.append(setting(folder, comm, grid, (12, 4, 4, 6), kind) if comm else None)
        for writer in settings:
            if writer:
                writer[0].save(Snapshot(writer[1], STATE))
            world.Barrier()
            assert len(os.listdir(Path(folder) / kind)) == 1
            assert all(same(reader.load(), vectors) for reader, vectors in filter(None, settings))
            world.Barrier()


def test_any_number_of_ranks_resumes(tmp_path):
    on_ranks(4, every_grid_resumes_every_other, str(tmp_path))


def test_a_save_of_another_solve_is_not_used(tmp_path):
    checkpoints, vectors = setting(tmp_path)
    assert checkpoints.load() is None
    checkpoints.save(Snapshot(vectors, STATE))
    assert setting(tmp_path, key="other")[0].load() is None and same(checkpoints.load(), vectors)


@pytest.mark.parametrize("name", ["rank-0", "manifest.json"])
def test_damage_means_a_fresh_start(tmp_path, caplog, name):
    checkpoints, vectors = setting(tmp_path)
    checkpoints.save(Snapshot(vectors, STATE))
    (path,) = tmp_path.glob(f"*/*/{name}")
    whole = path.read_bytes()
    swapped = whole[16:32] + whole[:16] + whole[32:]
    for damaged in (whole[:-9], whole.replace(b"77", b"78", 1) if name.endswith("json") else swapped, b""):
        caplog.clear()
        path.write_bytes(damaged)
        assert checkpoints.load() is None and "cannot be used" in caplog.text


def test_a_save_that_fails_leaves_the_last_one(tmp_path, monkeypatch):
    checkpoints, vectors = setting(tmp_path)
    checkpoints.save(Snapshot(vectors, STATE))

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        checkpoints.save(Snapshot(vectors[:1], {}))
    assert same(checkpoints.load(), vectors) and len(os.listdir(checkpoints.folder)) == 1
