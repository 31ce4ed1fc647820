import numpy as np
import pytest
from harness import random_gauge, random_group
from scipy.linalg import expm

from pylattice import native
from pylattice.errors import InputError
from pylattice.gauge.field import GaugeField
from pylattice.gauge.plaquette import plaquette
from pylattice.gauge.stout import stout_smear


def dagger(u):
    return u.conj().swapaxes(-1, -2)


def at(field, mu, step=1):
    return np.roll(field, -step, 3 - mu)


def stout_step(links, rho):
    """Equations (1) to (3) of Morningstar and Peardon."""
    u, n, smeared = np.moveaxis(links, 4, 0), links.shape[-1], []
    for mu in range(4):
        c = sum(
            u[nu] @ at(u[mu], nu) @ dagger(at(u[nu], mu)) + at(dagger(u[nu]) @ u[mu] @ at(u[nu], mu), nu, -1)
            for nu in {0, 1, 2, 3} - {mu}
        )
        omega = rho * c @ dagger(u[mu])
        q = 0.5j * (dagger(omega) - omega)
        q -= np.einsum("...ii", q)[..., None, None] * np.eye(n) / n
        smeared.append(expm(1j * q) @ u[mu])
    return np.stack(smeared, 4)


@pytest.mark.parametrize(("colours", "rho"), [(2, 0.15), (3, 0.02), (3, 0.125), (3, 3.0), (4, 0.1), (5, 0.3)])
def test_against_scipy(colours, rho, monkeypatch):
    gauge = random_gauge((6, 2, 4, 4), colours, roughness=0.5)
    before, expected = gauge.links.copy(), stout_step(gauge.links, rho)
    for simd in native.available_simd():
        monkeypatch.setenv("PYLATTICE_SIMD", simd)
        assert abs(stout_smear(gauge, rho, 1).links - expected).max() < 1e-13 * max(1, rho)
    assert np.array_equal(gauge.links, before)


@pytest.mark.parametrize("colours", [2, 3, 4])
def test_gauge_covariant_smoother_and_in_the_group(colours):
    gauge = random_gauge((4, 2, 6, 4), colours, seed=1, roughness=0.5)
    g = random_group(np.random.default_rng(2), gauge.links.shape[:4], colours)

    def transformed(links):
        return np.stack([g @ links[..., mu, :, :] @ dagger(at(g, mu)) for mu in range(4)], 4)

    smooth = stout_smear(gauge, 0.1, 3)
    other = stout_smear(GaugeField(gauge.lattice, transformed(gauge.links)), 0.1, 3)
    assert abs(other.links - transformed(smooth.links)).max() < 1e-13
    assert plaquette(gauge) + 0.2 < plaquette(smooth) < 1
    assert abs(smooth.links @ dagger(smooth.links) - np.eye(colours)).max() < 1e-13
    assert abs(np.linalg.det(smooth.links) - 1).max() < 1e-13


def test_two_steps_keep_an_open_boundary():
    gauge = random_gauge((2, 4, 2, 4), roughness=0.5)
    gauge.links[-1, :, :, :, 3] = 0
    smooth = stout_smear(gauge, 0.1, 2)
    assert smooth.has_open_boundary()
    assert abs(smooth.links - stout_step(stout_step(gauge.links, 0.1), 0.1)).max() < 1e-13


def test_no_smearing_changes_nothing():
    gauge = random_gauge((2, 2, 2, 2))
    assert np.array_equal(stout_smear(gauge, 0.1, 0).links, gauge.links)
    assert abs(stout_smear(gauge, 0, 2).links - gauge.links).max() < 1e-15


@pytest.mark.parametrize(("rho", "steps"), [(-0.1, 1), (np.nan, 1), (np.inf, 1), (0.1, -1), (0.1, 1.5)])
def test_bad_parameters(rho, steps):
    with pytest.raises(InputError, match="stout"):
        stout_smear(random_gauge((2, 2, 2, 2)), rho, steps)
