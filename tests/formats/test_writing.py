import errno
import os
import resource

import h5py
import numpy as np
import pytest
from formats import foreign
from harness import on_ranks
from mpi4py import MPI

from pylattice.errors import InputError
from pylattice.formats.arrays import gauge_from_array
from pylattice.formats.reading import read_file
from pylattice.formats.writing import write_gauge

U = foreign.field((4, 2, 6, 8))


@pytest.mark.parametrize("colours", [2, 3, 4])
@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize(("suffix", "format"), [(".nersc", "nersc"), (".LIME", "ildg"), (".h5", "hdf5")])
def test_round_trip(suffix, format, bits, colours, tmp_path):
    links, path = foreign.field((4, 2, 6, 8), colours), tmp_path / f"conf{suffix}"
    if colours == 2:
        links[-1, ..., 3, :, :] = 0
    write_gauge(gauge_from_array(links), path, precision=bits)
    file = read_file(path)
    assert (file.format, file.precision, file.checksum, file.warnings) == (format, bits, "verified", ())
    assert np.array_equal(file.gauge.links, links.astype(f"c{bits // 4}"))
    assert os.listdir(tmp_path) == [path.name]


def test_hdf5_layout_is_the_documented_one(tmp_path):
    write_gauge(gauge_from_array(U), tmp_path / "conf.h5")
    with h5py.File(tmp_path / "conf.h5") as file:
        assert list(file) == ["links"] and np.array_equal(file["links"], U)
        assert (file.attrs["format"], file.attrs["version"]) == (b"pylattice-gauge", 1)
        assert file.attrs["lattice"].tolist() == [4, 2, 6, 8]
        assert file.attrs["plaquette"] == pytest.approx(foreign.plaquette(U), abs=1e-13)
        assert tuple(file.attrs["checksum"]) == foreign.scidac_sums(foreign.payload(U, "<f8"), U)


def test_refusals_leave_nothing(tmp_path):
    gauge = gauge_from_array(U)
    os.mkfifo(tmp_path / "pipe")
    for name, options, cause in (
        ("conf.1200", {}, "does not tell the format"),
        ("conf", {"format": "milc"}, "can be written are hdf5, ildg, nersc"),
        ("conf.h5", {"precision": 16}, "32 or 64"),
        ("nowhere/conf.h5", {}, "No such file"),
        ("", {"format": "ildg"}, "directory"),
        ("pipe", {"format": "ildg"}, "device"),
    ):
        with pytest.raises(InputError, match=cause):
            write_gauge(gauge, tmp_path / name, **options)
    gauge.links[0, 0, 0, 0, 0] = np.inf
    with pytest.raises(InputError, match="not finite"):
        write_gauge(gauge, tmp_path / "conf.h5")
    assert os.listdir(tmp_path) == ["pipe"]


def test_short_transfers_are_continued(tmp_path, monkeypatch):
    pwrite, preadv = os.pwrite, os.preadv
    monkeypatch.setattr(os, "pwrite", lambda fd, data, offset: pwrite(fd, data[:5000], offset))
    monkeypatch.setattr(os, "preadv", lambda fd, buffers, offset: preadv(fd, [buffers[0][:5000]], offset))
    write_gauge(gauge_from_array(U), tmp_path / "conf.ildg")
    assert np.array_equal(read_file(tmp_path / "conf.ildg").gauge.links, U)


def disk_fills_on_one_rank(folder):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    comm, gauge = MPI.COMM_WORLD, gauge_from_array(U)
    if comm.rank == 0:
        os.pwrite = full
    for format in ("nersc", "ildg", "hdf5"):
        for name in ("old", "new"):
            with pytest.raises(InputError, match=f"{name}: No space left"):
                write_gauge(gauge, f"{folder}/{name}", format)


def test_a_failed_write_keeps_the_old_file_and_leaves_no_new_one(tmp_path):
    (tmp_path / "old").write_text("precious")
    on_ranks(2, disk_fills_on_one_rank, str(tmp_path), timeout=60)
    assert os.listdir(tmp_path) == ["old"] and (tmp_path / "old").read_text() == "precious"


def write_beyond_the_size_limit(folder):
    gauge = gauge_from_array(U)
    for limit in (100, 100_000):  # within the header, and within the links
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
        for format in ("nersc", "ildg", "hdf5"):
            with pytest.raises(InputError, match="File too large"):
                write_gauge(gauge, f"{folder}/conf", format)


def test_a_quota_is_named(tmp_path):
    on_ranks(1, write_beyond_the_size_limit, str(tmp_path), timeout=60)
    assert not os.listdir(tmp_path)
