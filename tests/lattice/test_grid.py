import math

import numpy as np
import pytest
from harness import on_ranks

from pylattice import InputError
from pylattice.lattice.geometry import Lattice
from pylattice.lattice.grid import extents, process_grid
from pylattice.lattice.halo import shift, with_border


def test_automatic_grids_leave_even_extents():
    rng = np.random.default_rng(1)
    for _ in range(200):
        grid = rng.integers(1, 5, 4)
        shape = tuple(int(n) for n in 2 * grid * rng.integers(1, 4, 4))
        found = process_grid(shape, int(grid.prod()))
        assert math.prod(found) == grid.prod()
        assert all(n % (2 * p) == 0 for n, p in zip(shape, found, strict=True))


def test_time_is_split_first():
    assert process_grid((8, 8, 8, 8), 2) == (1, 1, 1, 2)
    assert process_grid((32, 4, 4, 8), 2) == (2, 1, 1, 1)


@pytest.mark.parametrize(
    ("shape", "ranks", "grid", "words"),
    [
        ((6, 6, 6, 6), 2, None, "include 1, 3, 9, 27, 81"),
        ((4, 4, 4, 4), 2, (1, 1, 2, 2), "needs 4 ranks"),
        ((4, 4, 4, 4), 4, (1, 1, 1, 4), "does not divide"),
        ((4, 4, 4, 5), 1, None, "odd extent"),
    ],
)
def test_a_grid_that_does_not_fit_is_refused(shape, ranks, grid, words):
    with pytest.raises(InputError, match=words):
        process_grid(shape, ranks, grid)


@pytest.mark.parametrize("text", ["8x8x8", "8x8x8x0", "8x8x8x-2", "axbxcxd", "", "8x8x8x²"])
def test_bad_extents_are_refused(text):
    with pytest.raises(InputError, match="four positive"):
        extents(text)


def halos_match_the_whole_field():
    for grid in [(3, 1, 1, 1), (1, 3, 1, 1), (1, 1, 3, 1), (1, 1, 1, 3)]:
        lattice = Lattice((6, 12, 6, 6), grid=grid)
        whole, local = np.arange(lattice.volume).reshape(6, 6, 12, 6), lattice.site_numbers()
        assert (local == whole[lattice.block]).all()
        for mu in range(4):
            for step in (1, -1):
                assert (shift(lattice, local, mu, step) == np.roll(whole, -step, 3 - mu)[lattice.block]).all()
        wider = tuple(slice(part.start, part.stop + 2) for part in lattice.block)
        assert (with_border(lattice, local) == np.pad(whole, 1, "wrap")[wider]).all()


def test_halos_in_each_direction():
    on_ranks(3, halos_match_the_whole_field)
