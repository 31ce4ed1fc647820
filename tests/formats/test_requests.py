"""Few, large requests to the file system, at any number of ranks."""

import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from formats import foreign
from harness import on_ranks
from mpi4py import MPI

from pylattice.formats import stretches
from pylattice.formats.detection import known_formats, readings
from pylattice.formats.kinds.bridge_text import TextLayout
from pylattice.formats.reading import read_file
from pylattice.formats.source import opened
from pylattice.formats.writing import write_gauge
from pylattice.lattice.geometry import Lattice

LARGE, RANKS = (48, 48, 48, 96), 256
NUMBER = b"+0.1234567890123456e+00\n"


class Counting:
    """Stands in for a file of any size."""

    size = 2**60

    def __init__(self):
        self.requests = []

    def fill(self, buffer, offset):
        self.requests.append(len(buffer))

    def read(self, offset, count):
        self.requests.append(count)
        return (NUMBER * (count // len(NUMBER) + 1))[:count]


def large_layout(name, folder):
    writer, colours, *_ = foreign.WRITERS[name]
    (folder / "conf").write_bytes(writer(foreign.field(colours=colours)))
    with opened(folder / "conf") as source:
        layout = replace(readings(source, (4, 2, 6, 8))[0].layout, shape=LARGE)
    if isinstance(layout, TextLayout):
        each = 2**16 // len(NUMBER)
        counts = range(0, layout.data_bytes // 8, each)
        offsets = range(0, len(counts) * each * len(NUMBER), each * len(NUMBER))
        layout = replace(layout, codec="latin-1", counts=counts, offsets=offsets)
    return layout


def test_every_format_is_counted():
    assert {module.NAME for module in known_formats()} <= {entry[2] for entry in foreign.WRITERS.values()}


@pytest.mark.parametrize("name", foreign.WRITERS)
def test_a_large_lattice_on_many_ranks(name, tmp_path):
    layout = large_layout(name, tmp_path)
    lattice = Lattice(LARGE, SimpleNamespace(size=RANKS, rank=0))
    turns = list(stretches.turns(lattice, layout.encoding.site_bytes, layout.axes))
    every = sorted((turn.stretch(rank) for turn in turns for rank in range(RANKS)), key=lambda s: s.start)
    assert [s.start for s in every] + [lattice.volume] == [0] + [s.stop for s in every]  # each site once
    assert len(every) <= layout.data_bytes / 2**22 + RANKS
    assert min(map(len, every)) * layout.encoding.site_bytes > 2**20
    assert max(map(len, every)) * layout.encoding.site_bytes < 2**23
    for sites in (every[0], every[777 % len(every)], every[-1]):
        layout.fetch(source := Counting(), np.array(sites))
        assert len(source.requests) == 1


def count_real_requests(folder):
    folder, requests, preadv = Path(folder), [], os.preadv

    def counted(descriptor, buffers, offset):
        requests.append(len(buffers[0]))
        return preadv(descriptor, buffers, offset)

    os.preadv = counted
    links = np.load(folder / "links.npy")
    for grid in ("2x2x1x1", "2x1x1x2", "1x2x2x1"):
        for count in (1, 2, 3):  # three turns do not divide the times evenly
            stretches.REQUEST_BYTES = links.nbytes // 4 // count
            for name in ("nersc", "openqcd", "hirep"):
                requests.clear()
                gauge = read_file(folder / name, grid=grid).gauge
                assert np.array_equal(gauge.links, links[gauge.lattice.block])
                if MPI.COMM_WORLD.rank > 0:  # the first also samples the file
                    assert len(requests) == count and sum(requests) == gauge.links.nbytes
            write_gauge(gauge, folder / "out.nersc")
            assert (folder / "out.nersc").read_bytes().endswith(foreign.payload(links))


def test_real_ranks_make_the_counted_requests(tmp_path):
    np.save(tmp_path / "links.npy", links := foreign.field((4, 8, 4, 8)))
    for name in ("nersc", "openqcd", "hirep"):
        (tmp_path / name).write_bytes(getattr(foreign, name)(links))
    on_ranks(4, count_real_requests, str(tmp_path), timeout=120)
