"""Fields with SF and C* boundaries, and their files as openQCD and openQ*D write them."""

import struct

import numpy as np
from formats import foreign
from formats.foreign import T, X, Y, Z, dagger
from harness import random_group


def boundary_links(shape, angles):
    """[k, row, column]"""
    phases = np.array([*angles, -sum(angles)])
    return np.array([np.diag(np.exp(1j * phases / extent)) for extent in shape[:3]])


def sf_file(shape, phi_prime, phi=None):
    """The links and the bytes of an open-SF field, or with `phi` of an SF field."""
    rng = np.random.default_rng(3)
    links = random_group(rng, (shape[3] + 1, *shape[2::-1], 4), 3, 0.25)
    links[-1, ..., :3, :, :] = boundary_links(shape, phi_prime)
    g = random_group(rng, links.shape[:4], 3, 5.0)
    g[-1] = np.eye(3)
    if phi is not None:
        links[0, ..., :3, :, :], g[0] = boundary_links(shape, phi), np.eye(3)
    for mu in range(4):
        links[..., mu, :, :] = g @ links[..., mu, :, :] @ dagger(np.roll(g, -1, 3 - mu))
    total = sum(foreign.plaquettes(links, k, T)[:-1].sum() for k in (X, Y, Z))
    total += sum(foreign.plaquettes(links, *plane).sum() for plane in ((X, Y), (X, Z), (Y, Z)))
    content = foreign.openqcd(links[:-1])
    return links[:-1], content[:16] + struct.pack("<d", total / (2 * np.prod(shape))) + content[24:]


def cstar_links(shape, directions, as_stored=True, roughness=0.25):
    """Smooth links in a random gauge with g(x + L) = g(x)*, by default as openQ*D stores them."""
    rng = np.random.default_rng(4)
    links = random_group(rng, (*shape[::-1], 4), 3, roughness)
    g = random_group(rng, shape[::-1], 3, 5.0)
    place = np.indices(shape[::-1])
    for mu in range(4):
        crosses = (place[3 - mu] == shape[mu] - 1) & (mu in directions)
        ahead = np.roll(g, -1, 3 - mu)
        ahead[crosses] = ahead[crosses].conj()
        u = g @ links[..., mu, :, :] @ dagger(ahead)
        into_odd = crosses & (place.sum(axis=0) % 2 == 0) & as_stored
        u[into_odd] = u[into_odd].conj()
        links[..., mu, :, :] = u
    return links


def u1_part(phases, is_open=False):
    """What openQ*D appends for phases [t, z, y, x, mu]."""
    nt, nz, ny, nx = phases.shape[:4]
    stored = []
    for t, x, y, z in np.ndindex(nt, nx, ny, nz):
        if (t + x + y + z) % 2:
            stored += [phases[t, z, y, x, T], phases[t - 1, z, y, x, T]]
            stored += [phases[t, z, y, x, X], phases[t, z, y, x - 1, X]]
            stored += [phases[t, z, y, x, Y], phases[t, z, y - 1, x, Y]]
            stored += [phases[t, z, y, x, Z], phases[t, z - 1, y, x, Z]]
    links = np.exp(1j * phases)[..., None, None]
    if is_open:
        links[-1, ..., T, :, :] = 0
    return np.array([foreign.plaquette(links), *stored], "<f8").tobytes()


def symplectic_links(shape):
    """Sp(4): the exponentials of [[A, B], [-B*, A*]], with A anti-Hermitian and B symmetric."""
    rng = np.random.default_rng(5)
    a, b = rng.normal(size=(2, *shape[::-1], 4, 2, 2, 2)) @ [1, 1j]
    a, b = a - dagger(a), b + b.swapaxes(-1, -2)
    values, vectors = np.linalg.eigh(1j * np.block([[a, b], [-b.conj(), a.conj()]]))
    return (vectors * np.exp(-0.2j * values)[..., None, :]) @ dagger(vectors)
