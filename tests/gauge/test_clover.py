from itertools import combinations

import numpy as np
import pytest
from harness import random_gauge, random_group

from pylattice import native
from pylattice.gauge.clover import field_strengths
from pylattice.gauge.representation import represent
from pylattice.lattice.geometry import Lattice


def dagger(u):
    return u.conj().swapaxes(-1, -2)


def loop(links, path):
    """The product of the links along steps (direction, +1 or -1), from every site."""
    product, position = np.eye(links.shape[-1]), np.zeros(4, int)
    for mu, step in path:
        position[mu] += min(step, 0)
        link = np.roll(links[..., mu, :, :], -position, (3, 2, 1, 0))
        product = product @ (link if step > 0 else dagger(link))
        position[mu] += max(step, 0)
    return product


@pytest.mark.parametrize("representation", ["fundamental", "adjoint"])
@pytest.mark.parametrize("colours", [2, 3, 4])
def test_against_loops_of_links(colours, representation, monkeypatch):
    gauge = random_gauge((6, 4, 2, 4), colours)
    gauge.links[-1, :, :, :, 3] *= colours != 3  # open boundaries in one case
    links, expected = represent(gauge.links, representation), {}
    for mu, nu in combinations(range(4), 2):
        steps = [(mu, 1), (nu, 1), (mu, -1), (nu, -1)]
        q = sum(loop(links, steps[k:] + steps[:k]) for k in range(4))
        expected[mu, nu] = (q - dagger(q)) / 8
    for simd in native.available_simd():
        monkeypatch.setenv("PYLATTICE_SIMD", simd)
        found = {(mu, nu): f for mu, nu, f in field_strengths(gauge.lattice, links)}
        assert list(found) == list(expected)
        for plane, f in found.items():
            assert f.dtype == links.dtype
            assert abs(f - expected[plane]).max() < 1e-14


def test_gauge_covariance():
    gauge = random_gauge((4, 2, 6, 4))
    g = random_group(np.random.default_rng(5), gauge.links.shape[:4], 3)
    other = np.stack([g @ gauge.links[..., mu, :, :] @ dagger(np.roll(g, -1, 3 - mu)) for mu in range(4)], 4)
    planes = zip(
        field_strengths(gauge.lattice, gauge.links), field_strengths(gauge.lattice, other), strict=True
    )
    for (_, _, f), (_, _, transformed) in planes:
        assert abs(transformed - g @ f @ dagger(g)).max() < 1e-13


@pytest.mark.parametrize("charges", [(1,), (1, -1), (1, 2, -3)])
@pytest.mark.parametrize("plane", list(combinations(range(4), 2)))
def test_constant_abelian_field(plane, charges):
    """U_nu = exp(i b q x_mu) has the plaquette exp(i b q) in that plane, so F = i sin(b q)."""
    lattice, q = Lattice((8, 6, 10, 2)), np.array(charges)
    b = 2 * np.pi / lattice.shape[plane[0]]
    phases = np.zeros((*lattice.shape[::-1], 4, len(q)))
    phases[..., plane[1], :] = b * lattice.coordinate(plane[0])[..., None] * q
    for mu, nu, f in field_strengths(lattice, np.exp(1j * phases)[..., None] * np.eye(len(q))):
        assert abs(f - ((mu, nu) == plane) * np.diag(1j * np.sin(b * q))).max() < 1e-14
