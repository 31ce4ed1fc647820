"""The compiled operator against closed forms and symmetries."""

from itertools import product

import numpy as np
import pytest
from harness import free_gauge, random_gauge, random_group
from scipy.optimize import linear_sum_assignment

import pylattice as pl
from pylattice.dirac.gamma import GAMMA, GAMMA5
from pylattice.gauge.representation import represent

ACTIONS = [
    (3, {}),
    (3, {"csw": 1.2, "stout": (0.1, 2)}),
    (3, {"csw": 1.2, "time_boundary": "open", "cf": 0.9}),
    (2, {"representation": "adjoint", "csw": 0.8, "stout": (0.15, 1), "time_boundary": "periodic"}),
    (4, {"representation": "adjoint"}),
]


def spinor(dirac, seed):
    shape = (*dirac.lattice.shape[::-1], 4, dirac.colours, 2)
    return np.random.default_rng(seed).normal(size=shape).view(complex)[..., 0]


def matrix(operator):
    workspace, columns = operator.workspace("double"), np.eye(operator.size, dtype=complex)
    for column in columns:
        workspace.load(column)
        workspace.step(1, 1, 0, 0)
        workspace.store(1, column)
    return columns.T


def distance(first, second):
    """Between two multisets of complex numbers."""
    gaps = np.abs(np.subtract.outer(first, second))
    assert gaps.shape[0] == gaps.shape[1]
    return gaps[linear_sum_assignment(gaps)].max()


def test_gamma_matrices():
    for mu, nu in product(range(4), repeat=2):
        assert np.array_equal(GAMMA[mu] @ GAMMA[nu] + GAMMA[nu] @ GAMMA[mu], 2 * (mu == nu) * np.eye(4))
    assert np.array_equal(GAMMA, GAMMA.conj().swapaxes(1, 2))
    assert np.array_equal(GAMMA5, np.diag([1, 1, -1, -1]))


@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
def test_free_spectrum(boundary):
    shape = (2, 2, 4, 4)
    momenta = (
        2 * np.pi * (np.array(list(product(*map(range, shape)))) + [0, 0, 0, (boundary != "periodic") / 2])
    )
    cosines, sines = np.cos(momenta / shape).sum(axis=1), np.linalg.norm(np.sin(momenta / shape), axis=1)
    expected = np.repeat(np.concatenate([2 * (cosines + 1j * sines), 2 * (cosines - 1j * sines)]), 4)
    dirac = pl.WilsonDirac(free_gauge(shape, 2), time_boundary=boundary)
    assert distance(np.linalg.eigvals(matrix(dirac.full)), expected) < 1e-11


def test_even_odd_eigenvalues_are_the_squares():
    dirac = pl.WilsonDirac(random_gauge((2, 2, 2, 4)))
    squares = np.linalg.eigvals(matrix(dirac.full)) ** 2
    assert distance(squares, np.repeat(np.linalg.eigvals(matrix(dirac.even_odd)), 2)) < 1e-10


@pytest.mark.parametrize(("colours", "options"), ACTIONS)
def test_gauge_covariance(colours, options):
    gauge = random_gauge((4, 2, 2, 6), colours)
    g = random_group(np.random.default_rng(5), gauge.links.shape[:4], colours)
    moved = np.stack([np.roll(g, -1, 3 - mu) for mu in range(4)], axis=4).conj().swapaxes(-1, -2)
    dirac = pl.WilsonDirac(gauge, **options)
    transformed = pl.WilsonDirac(
        pl.GaugeField(gauge.lattice, g[..., None, :, :] @ gauge.links @ moved), **options
    )
    rotation, psi = represent(g, dirac.action.representation).swapaxes(-1, -2), spinor(dirac, 1)
    assert np.abs(transformed.hopping(psi @ rotation) - dirac.hopping(psi) @ rotation).max() < 1e-11


@pytest.mark.parametrize(("colours", "options"), ACTIONS)
def test_gamma5_hermiticity(colours, options):
    dirac = pl.WilsonDirac(random_gauge((4, 2, 2, 6), colours), **options)
    phi, psi = spinor(dirac, 1), spinor(dirac, 2)
    left, right = np.vdot(phi, GAMMA5 @ dirac.hopping(psi)), np.vdot(GAMMA5 @ dirac.hopping(phi), psi)
    assert abs(left - right) < 1e-10 < 1 < abs(left)


def test_the_kramers_map_commutes_and_squares_to_minus_one():
    operator = pl.WilsonDirac(random_gauge((2, 2, 2, 2), 2), "adjoint", csw=1.0).operator
    v, h = np.random.default_rng(0).normal(size=2 * operator.size).view(complex), matrix(operator)
    assert np.allclose(operator.partner(h @ v), h @ operator.partner(v), atol=1e-12)
    assert np.array_equal(operator.partner(operator.partner(v)), -v)


def test_clover_term_of_a_constant_abelian_field():
    """Each x-y plaquette is exp(i phi T), so the term is csw gamma_x gamma_y i sin(phi T)."""
    gauge, phi, charges = free_gauge((4, 4, 2, 2)), 2 * np.pi / 4, np.array([1, -1, 0])
    gauge.links[..., 1, :, :] = np.exp(1j * phi * gauge.lattice.coordinate(0)[..., None] * charges)[
        ..., None
    ] * np.eye(3)
    plain, clover = pl.WilsonDirac(gauge), pl.WilsonDirac(gauge, csw=1.7)
    psi = spinor(plain, 3)
    expected = 1.7 * GAMMA[0] @ GAMMA[1] @ psi * 1j * np.sin(phi * charges)
    assert np.abs(clover.hopping(psi) - plain.hopping(psi) - expected).max() < 1e-12


def test_open_boundary_is_openqcd_s_operator():
    """D = 4 + m - H / 2 + (cf - 1) on slices 1 and T - 2, restricted to the inner slices."""
    gauge, kappa = random_gauge((2, 2, 2, 6)), 0.13
    dirac, periodic = pl.WilsonDirac(gauge, time_boundary="open", cf=1.3), pl.WilsonDirac(gauge)
    psi = spinor(dirac, 0)
    psi[[0, 5]] = 0
    expected = psi / (2 * kappa) - periodic.hopping(psi) / 2
    expected[[1, 4]] += 0.3 * psi[[1, 4]]
    expected[[0, 5]] = 0
    assert np.abs(dirac.apply(kappa, psi) / (2 * kappa) - expected).max() < 1e-12


def test_zero_boundary_links_select_the_open_boundary():
    gauge = random_gauge((2, 2, 2, 4))
    with pytest.raises(pl.InputError, match="cf is the coefficient of open"):
        pl.WilsonDirac(gauge, cf=1.1)
    gauge.links[-1, :, :, :, 3] = 0
    assert pl.WilsonDirac(gauge).action.time_boundary == "open"
    with pytest.raises(pl.InputError, match="open, not antiperiodic"):
        pl.WilsonDirac(gauge, time_boundary="antiperiodic")
