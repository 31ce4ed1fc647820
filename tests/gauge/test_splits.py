"""Every process grid gives the links of one rank, bit for bit."""

import os

import numpy as np
import pytest
from harness import on_ranks, random_gauge
from mpi4py import MPI

from pylattice import native
from pylattice.errors import InputError
from pylattice.gauge.clover import field_strengths
from pylattice.gauge.heatbath import quenched
from pylattice.gauge.plaquette import plaquette_sums
from pylattice.gauge.representation import represent
from pylattice.gauge.stout import stout_smear
from pylattice.gauge.tiling import tiled


def fields(gauge):
    yield stout_smear(gauge, 0.1, 2).links
    for representation in ("fundamental", "adjoint") if gauge.colours == 2 else ("fundamental",):
        yield from (f for _, _, f in field_strengths(gauge.lattice, represent(gauge.links, representation)))
    if gauge.colours < 4:  # at this beta both of the heatbath's proposals are in use
        yield quenched(gauge.lattice, gauge.colours, 1.5, 3, sweeps=2, start=gauge, overrelaxation=1).links


def check_splits(cases):
    widths = native.available_simd()
    for number, (shape, grid, colours) in enumerate(cases):
        os.environ["PYLATTICE_SIMD"] = widths[number % len(widths)]
        whole, part = (
            random_gauge(shape, colours, comm=MPI.COMM_SELF),
            random_gauge(shape, colours, grid=grid),
        )
        block = part.lattice.block
        assert abs(plaquette_sums(part) - plaquette_sums(whole)).max() < 1e-12
        for found, expected in zip(fields(part), fields(whole), strict=True):
            assert np.array_equal(found, expected[block]), (shape, grid, colours)

        # From another grid, and from a copy on every rank.
        large = random_gauge((2 * shape[0], *shape[1:3], 3 * shape[3]), 1).lattice
        expected = np.tile(whole.links, (3, 1, 1, 2, 1, 1, 1))[large.block]
        assert np.array_equal(tiled(part, large).links, expected)
        assert np.array_equal(tiled(whole, large).links, expected)

    start = random_gauge(shape, 2, grid=grid)
    if MPI.COMM_WORLD.rank == 1:
        start.links[0, 0, 0, 0] = np.nan
    with pytest.raises(InputError, match="not in SU"):
        quenched(start.lattice, 2, 2.3, 1, start=start)


def test_three_ranks_in_each_direction():
    """With three, the neighbour ahead is not the one behind."""
    grids = [tuple(np.roll((3, 1, 1, 1), mu).tolist()) for mu in range(4)]
    shapes = [tuple(np.roll((6, 2, 6, 2), mu).tolist()) for mu in range(4)]
    on_ranks(3, check_splits, [(*case, n) for n in (2, 3) for case in zip(shapes, grids, strict=True)])


def test_four_ranks_exchange_corners():
    cases = [
        ((4, 4, 2, 6), (2, 2, 1, 1), 3),
        ((6, 2, 4, 4), (1, 1, 2, 2), 2),
        ((4, 2, 2, 4), (2, 1, 1, 2), 4),
    ]
    on_ranks(4, check_splits, cases)
