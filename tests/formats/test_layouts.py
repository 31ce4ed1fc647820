"""A field with four different extents survives every format, on every kind of process grid."""

import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from formats import foreign
from harness import on_ranks
from mpi4py import MPI

from pylattice.errors import InputError
from pylattice.formats import pieces
from pylattice.formats.arrays import gauge_from_array
from pylattice.formats.checksums import ScidacChecksum
from pylattice.formats.kinds.milc import MilcChecksum
from pylattice.formats.reading import FileSummary, peek, read_file
from pylattice.formats.writing import write_gauge

SHAPE = (4, 2, 6, 8)


@pytest.mark.parametrize("name", foreign.WRITERS)
def test_field_survives_the_layout(name, tmp_path, monkeypatch):
    writer, colours, format, bits = foreign.WRITERS[name]
    links = foreign.field(SHAPE, colours)
    path = tmp_path / "conf.txt"
    path.write_bytes(writer(links))
    assert peek(path) == FileSummary(format, SHAPE, colours, bits)
    fingerprints = set()
    for piece_bytes in (pieces.PIECE_BYTES, 20_000, 1):  # cut along the first, second and third axis
        monkeypatch.setattr(pieces, "PIECE_BYTES", piece_bytes)
        file = read_file(path, lattice=SHAPE)
        assert (file.format, file.precision, file.gauge.lattice.shape) == (format, bits, SHAPE)
        assert file.gauge.links.dtype == np.complex128 and file.gauge.links.flags.c_contiguous
        assert abs(file.gauge.links - links).max() < foreign.ACCURACY[bits]
        assert file.plaquette == pytest.approx(foreign.plaquette(links), abs=foreign.ACCURACY[bits])
        assert set(file.warnings) <= {"the file has no checksum record"}
        fingerprints.add(file.fingerprint)
    assert len(fingerprints) == 1


def read_and_write_split(folder, cases, grids):
    comm, folder = MPI.COMM_WORLD, Path(folder)
    for grid in grids:
        for name, fingerprint in cases:
            file = read_file(folder / name, grid=grid)
            expected = np.load(folder / f"{name}.npy")
            assert np.allclose(file.gauge.links, expected[file.gauge.lattice.block], rtol=0, atol=1e-15), name
            assert file.fingerprint == fingerprint, (name, grid)
        gauge = read_file(folder / "nersc", grid=grid).gauge
        for format in ("nersc", "ildg", "hdf5"):
            write_gauge(gauge, folder / "written", format)
            back = read_file(folder / "written", comm=MPI.COMM_SELF)
            assert back.checksum == "verified"
            assert np.array_equal(back.gauge.links, np.load(folder / "nersc.npy"))
            comm.Barrier()
        with pytest.raises(InputError, match=r"U_z at \(x, y, z, t\) = \(3, 2, 5, 3\)"):
            read_file(folder / "one bad link", grid=grid)
    pair = comm.Split(comm.rank // 2)
    assert read_file(folder / cases[0][0], comm=pair).fingerprint == cases[0][1]


@pytest.mark.parametrize(("ranks", "grids"), [(3, ["1x1x3x1"]), (4, ["2x1x1x2", "1x2x1x2"])], ids=["3", "4"])
def test_every_split(ranks, grids, tmp_path):
    shape = (4, 4, 6, 4)
    names = "nersc nersc-su4-three-rows ildg-bare scidac milc-big openqcd ddalphaamg hirep-quaternions hdf5"
    writers = {name: foreign.WRITERS[name] for name in [*names.split(), "bridge-text"]}
    files = {name: writer(foreign.field(shape, n)) for name, (writer, n, *_) in writers.items()}
    signed, opened, bad = (foreign.field(shape) for _ in range(3))
    signed[-1, ..., 3, :, :] *= -1
    opened[-1, ..., 3, :, :] = 0
    bad[3, 5, 2, 3, 2, 0, 0] = np.nan
    files |= {"signed": foreign.ildg(signed), "open": foreign.hirep(opened), "open2": foreign.openqcd(opened)}
    (tmp_path / "one bad link").write_bytes(foreign.ildg(bad))
    cases = []
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
        file = read_file(tmp_path / name)
        np.save(tmp_path / f"{name}.npy", file.gauge.links)
        cases.append((name, file.fingerprint))
    on_ranks(ranks, read_and_write_split, str(tmp_path), cases, grids, timeout=120)


def test_site_numbers_beyond_32_bits():
    shape = (512, 256, 256, 256)
    sites = pieces.site_numbers((slice(511, 512), slice(255, 256), slice(255, 256), slice(254, 256)), shape)
    assert sites.tolist() == [math.prod(shape) - 2, math.prod(shape) - 1]
    raw = np.random.default_rng(0).integers(256, size=(2, 288), dtype=np.uint8)
    for checksum in (ScidacChecksum(), MilcChecksum("<")):  # both repeat after 29 x 31 sites
        assert (
            checksum.of(raw, sites) == checksum.of(raw, sites % 899) != checksum.of(raw, sites % 2**32 % 899)
        )


@pytest.mark.parametrize("format", ["nersc", "ildg", "hdf5"])
def test_no_second_copy_of_the_field(format, tmp_path):
    gauge = gauge_from_array(np.tile(foreign.field((4, 4, 6, 4)), (16, 2, 2, 2, 1, 1, 1)))
    tracemalloc.start()
    try:
        write_gauge(gauge, tmp_path / "conf", format)
        assert tracemalloc.get_traced_memory()[1] < 0.4 * gauge.links.nbytes
        read_file(tmp_path / "conf")
        assert tracemalloc.get_traced_memory()[1] < 1.4 * gauge.links.nbytes
    finally:
        tracemalloc.stop()
