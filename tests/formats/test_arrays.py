import numpy as np
import pytest
from formats import foreign
from harness import on_ranks
from mpi4py import MPI

from pylattice.errors import InputError
from pylattice.formats.arrays import gauge_from_array, gauge_to_array

U = foreign.field((4, 2, 6, 8))


def test_there_and_back_in_copies():
    gauge = gauge_from_array(np.asfortranarray(U))
    assert gauge.lattice.shape == (4, 2, 6, 8) and gauge.links.flags.c_contiguous
    assert np.array_equal(gauge_to_array(gauge), U)
    assert not np.shares_memory(gauge_from_array(U).links, U)
    assert not np.shares_memory(gauge_to_array(gauge), gauge.links)
    assert gauge_from_array(np.broadcast_to(np.eye(4, dtype=int), (2, 2, 2, 2, 4, 4, 4))).colours == 4


def test_boundary_sign_is_taken_out_of_the_copy(caplog):
    signed = U.copy()
    signed[-1, ..., 3, :, :] *= -1
    assert np.array_equal(gauge_from_array(signed).links, U)
    assert "boundary sign" in caplog.text and not np.array_equal(signed, U)


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        (np.moveaxis(foreign.field((2, 4, 2, 6)), 4, 0), "must have the shape"),
        (U[..., :2, :], "must have the shape"),
        (U[..., :1, :1], "must have the shape"),
        (1.0, "must have the shape"),
        ("conf.nersc", "must be numbers"),
        (U[:3], "odd extent"),
        (U[:0], "positive"),
        (2 * U, "not unitary"),
        (U * np.nan, "not finite"),
        (1j * U, "determinant"),
    ],
)
def test_bad_arrays(links, cause):
    with pytest.raises(InputError, match=cause):
        gauge_from_array(links)


def split_arrays():
    rank = MPI.COMM_WORLD.rank
    for grid in ("2x1x1x1", "1x1x1x2"):
        gauge = gauge_from_array(U, grid=grid)
        assert np.array_equal(gauge.links, U[gauge.lattice.block])
        assert np.array_equal(gauge_to_array(gauge), U)
        assert np.array_equal(gauge_to_array(gauge_from_array(gauge.links, grid=grid, lattice="4x2x6x8")), U)
    for links, cause in (([U, None], "numbers"), ([U, U[:4]], "different shapes")):
        with pytest.raises(InputError, match=cause):
            gauge_from_array(links[rank])
    with pytest.raises(InputError, match="neither the lattice"):
        gauge_from_array(U, lattice="8x8x8x8")


def test_on_two_ranks():
    on_ranks(2, split_arrays, timeout=60)
