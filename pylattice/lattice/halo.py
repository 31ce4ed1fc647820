"""Halo exchange for fields indexed [t, z, y, x, ...]. Every function is collective."""

import numpy as np

from .geometry import Lattice


def face(mu: int, index: int) -> tuple[slice | int, ...]:
    """The index of one slice across direction mu."""
    return (*[slice(None)] * (3 - mu), index)


def from_neighbour(lattice: Lattice, data: np.ndarray, mu: int, step: int) -> np.ndarray:
    """The `data` that the rank `step` blocks away in direction mu passes in the same call."""
    if lattice.grid[mu] == 1:
        return data
    received = np.empty(data.shape, data.dtype)
    lattice.comm.Sendrecv(
        np.ascontiguousarray(data),
        dest=lattice.neighbour(mu, -step),
        recvbuf=received,
        source=lattice.neighbour(mu, step),
    )
    return received


def shift(lattice: Lattice, field: np.ndarray, mu: int, step: int) -> np.ndarray:
    """A new array that holds field(x + step mu), periodically; step is +1 or -1."""
    shifted = np.roll(field, -step, axis=3 - mu)
    wrapped = face(mu, -1 if step > 0 else 0)
    shifted[wrapped] = from_neighbour(lattice, shifted[wrapped], mu, step)
    return shifted


def refresh_border(lattice: Lattice, padded: np.ndarray) -> None:
    """Fill the one-site border of a padded field from the neighbours, corners included."""
    for mu in range(4):
        padded[face(mu, -1)] = from_neighbour(lattice, padded[face(mu, 1)], mu, +1)
        padded[face(mu, 0)] = from_neighbour(lattice, padded[face(mu, -2)], mu, -1)


def with_border(lattice: Lattice, field: np.ndarray) -> np.ndarray:
    """A copy of the field with a periodic border of one site all round."""
    padded = np.zeros((*(n + 2 for n in field.shape[:4]), *field.shape[4:]), field.dtype)
    padded[1:-1, 1:-1, 1:-1, 1:-1] = field
    refresh_border(lattice, padded)
    return padded
