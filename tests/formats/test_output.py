"""Files appear whole and checked, or not at all: gauge files and eigenvectors alike."""

import errno
import os
import resource
import shutil
import signal
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from formats import foreign
from harness import on_ranks, run_python
from mpi4py import MPI

from pylattice.cli.main import main
from pylattice.errors import InputError
from pylattice.formats.arrays import gauge_from_array
from pylattice.formats.writing import write_gauge
from pylattice.signs.eigenvalues import Eigenvalues
from pylattice.signs.eigenvector_file import write_eigenvectors

U = foreign.field((4, 2, 2, 4))
VECTORS = U.transpose(5, 0, 1, 2, 3, 4, 6)  # three, as [n, t, z, y, x, spin, colour]
KINDS = ("nersc", "ildg", "hdf5", "vectors")


def write(kind, path, grid=None, count=3):
    gauge = gauge_from_array(U, grid=grid)
    if kind != "vectors":
        return write_gauge(gauge, path, kind)
    numbers, vectors = np.arange(count, dtype=float), VECTORS[(slice(count), *gauge.lattice.block)]
    found = Eigenvalues(0.1, numbers + 1j, numbers, numbers, "converged", vectors=vectors)
    write_eigenvectors(found, gauge.lattice, path, {"note": "long " * 2000})


def only_the_first_rank_writes(folder):
    if MPI.COMM_WORLD.rank > 0:
        folder = "/a/folder/that/this/node/lacks"
    for kind in KINDS:
        write(kind, f"{folder}/{kind}", grid="2x1x1x1")


def test_no_two_nodes_share_a_page(tmp_path):
    on_ranks(2, only_the_first_rank_writes, str(tmp_path), timeout=60)
    assert (tmp_path / "nersc").read_bytes().endswith(foreign.payload(U))
    assert foreign.payload(U) in (tmp_path / "ildg").read_bytes()
    with h5py.File(tmp_path / "hdf5") as links, h5py.File(tmp_path / "vectors") as vectors:
        assert np.array_equal(links["links"], U) and np.array_equal(vectors["eigenvectors"], VECTORS)
        assert vectors["eigenvalues"][2] == 2 + 1j and "long" in vectors.attrs["description"]


def test_no_eigenvectors(tmp_path):
    write("vectors", tmp_path / "none", count=0)
    with h5py.File(tmp_path / "none") as file:
        assert file["eigenvectors"][:].shape == VECTORS[:0].shape


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("place", [0, 30_000, -1, None])
def test_what_the_disk_spoils_gets_no_name(kind, place, tmp_path, monkeypatch):
    def spoil(descriptor):
        size = os.fstat(descriptor).st_size
        if place is None:
            os.ftruncate(descriptor, size - 1)
        else:
            os.pwrite(descriptor, bytes([os.pread(descriptor, 1, place % size)[0] ^ 1]), place % size)

    monkeypatch.setattr(os, "fsync", spoil)
    (tmp_path / "old").write_text("precious")
    with pytest.raises(InputError, match="read back other"):
        write(kind, tmp_path / "old")
    assert os.listdir(tmp_path) == ["old"] and (tmp_path / "old").read_text() == "precious"


def vectors_beyond_the_size_limit(folder):
    for limit in (100, 5000, 40_000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
        with pytest.raises(InputError, match="File too large"):
            write("vectors", f"{folder}/vectors")


def test_eigenvectors_that_the_system_refuses(tmp_path):
    on_ranks(2, vectors_beyond_the_size_limit, str(tmp_path), timeout=60)
    assert not os.listdir(tmp_path)


def test_eigs_on_a_full_disk(tmp_path, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "conf").write_bytes(foreign.nersc(foreign.field((2, 2, 2, 2), 2)))
    words = f"eigs {tmp_path}/conf --kappa 0.1 --imag 9 --quiet --vectors {tmp_path}/out.h5 --count".split()
    monkeypatch.setattr(os, "pwrite", full)
    for count, free, cause, solved in (
        (2, 10**9, "No space left", True),
        (2, 4000, "no space on the disk", False),
        (10**9, 10**9, "at most 10000", False),
    ):
        monkeypatch.setattr(
            shutil, "disk_usage", lambda _, free=free: SimpleNamespace(total=10**9, free=free)
        )
        assert main([*words, str(count)]) == 2
        out, err = capsys.readouterr()
        assert cause in err and err.count("\n") == 1 and bool(out) == solved
        assert os.listdir(tmp_path) == ["conf"]


# The last rank gets the signal while it encodes the second field.
INTERRUPTED = """
import signal, sys
from mpi4py import MPI
from pylattice.cli.main import main
from pylattice.formats.encoding import Encoding

def interrupted(*arguments, encode=Encoding.encode, calls=[]):
    calls.append(1)
    if len(calls) == 2 and MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1:
        signal.raise_signal(int(sys.argv[1]))
    return encode(*arguments)

signal.signal(signal.SIGINT, signal.default_int_handler)
Encoding.encode = interrupted
sys.exit(main("generate --lattice 2x2x2x4 --beta 5 --thermalisation 1 --count 3 --output .".split()))
"""


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGTERM, 2)])
def test_a_signal_leaves_only_whole_files(number, ranks, tmp_path):
    done = run_python("-c", INTERRUPTED, int(number), ranks=ranks, cwd=tmp_path, timeout=60)
    assert done.returncode in (-number, 128 + number) and "Traceback" not in done.stderr
    assert os.listdir(tmp_path) == ["su3_2x2x2x4_b5.0_s1_0001.nersc"]
