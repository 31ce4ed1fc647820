import numpy as np
import pytest
from harness import random_group

from pylattice import native
from pylattice.errors import InputError
from pylattice.gauge.representation import generators, represent


def test_generators_are_half_the_pauli_and_gell_mann_matrices():
    pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    assert np.array_equal(2 * generators(2), pauli)
    t = generators(3)
    f = -2j * (np.einsum("aij,bjk,cki->abc", t, t, t) - np.einsum("bij,ajk,cki->abc", t, t, t))
    assert np.allclose([f[0, 1, 2], f[0, 3, 6], f[0, 4, 5], f[3, 4, 7]], [1, 0.5, -0.5, 3**0.5 / 2])


@pytest.mark.parametrize("simd", native.available_simd())
@pytest.mark.parametrize("colours", [2, 3, 4, 5])
def test_adjoint_is_the_trace_formula_and_a_representation(colours, simd, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    u, v = random_group(np.random.default_rng(1), (2, 3, 7), colours)
    t = generators(colours)
    ad_u, ad_v = represent(u, "adjoint"), represent(v, "adjoint")
    expected = 2 * np.einsum("aij,...jk,bkl,...il->...ab", t, u, t, u.conj(), optimize=True)
    assert ad_u.dtype == np.float64
    assert abs(ad_u - expected).max() < 1e-14
    assert abs(represent(u @ v, "adjoint") - ad_u @ ad_v).max() < 1e-13
    assert np.allclose(np.einsum("...aa", ad_u), abs(np.einsum("...ii", u)) ** 2 - 1)


def test_any_shape_and_stride():
    u = random_group(np.random.default_rng(2), (3,), 2)
    adjoint = represent(u, "adjoint")
    assert np.array_equal(represent(u[1], "adjoint"), adjoint[1])
    assert represent(u[:0], "adjoint").shape == (0, 3, 3)
    assert (represent(np.broadcast_to(u, (1, 50001, 3, 2, 2)), "adjoint") == adjoint).all()
    assert not represent(0 * u, "adjoint").any()
    assert represent(u, "fundamental") is u


def test_bad_input():
    with pytest.raises(InputError, match="sextet"):
        represent(np.eye(3), "sextet")
    with pytest.raises(InputError, match="square"):
        represent(np.ones((2, 3)), "adjoint")
