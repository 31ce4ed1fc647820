"""Links in the fermions' representation. Nothing here communicates."""

import math

import numpy as np

from ..errors import InputError
from .compiled import call

_CHUNK = 1 << 16  # links converted at a time, where they are not contiguous complex128 already


def generators(colours: int) -> np.ndarray:
    """T^a of SU(N), with tr(T^a T^b) = delta_ab / 2: half the Pauli or Gell-Mann matrices, in their order."""
    basis = np.zeros((colours**2 - 1, colours, colours), complex)
    each = iter(basis)
    for k in range(1, colours):
        for j in range(k):
            for entry in (0.5, -0.5j):
                t = next(each)
                t[j, k], t[k, j] = entry, entry.conjugate()
        next(each)[range(k + 1), range(k + 1)] = np.array([1] * k + [-k]) / math.sqrt(2 * k * (k + 1))
    return basis


def represent(links: np.ndarray, representation: str) -> np.ndarray:
    """Matrices [..., N, N] themselves ("fundamental"), or the real 2 tr(T^a U T^b U†) ("adjoint")."""
    if representation == "fundamental":
        return links
    if representation != "adjoint":
        raise InputError(f"the representation is fundamental or adjoint, not {representation!r}")
    if links.ndim < 2 or not links.shape[-2] == links.shape[-1] >= 2:
        raise InputError(f"adjoint links need square matrices of 2 or more colours, not shape {links.shape}")
    adjoint = np.empty((*links.shape[:-2], *[links.shape[-1] ** 2 - 1] * 2))
    _fill_adjoint(links, generators(links.shape[-1]), adjoint)
    return adjoint


def _fill_adjoint(links: np.ndarray, basis: np.ndarray, adjoint: np.ndarray) -> None:
    count = math.prod(links.shape[:-2])
    if count <= _CHUNK:
        call(
            "adjoint_links",
            np.ascontiguousarray(links, np.complex128),
            count,
            links.shape[-1],
            basis,
            adjoint,
        )
    elif len(links) == 1:
        _fill_adjoint(links[0], basis, adjoint[0])
    else:
        for half in (slice(len(links) // 2), slice(len(links) // 2, None)):
            _fill_adjoint(links[half], basis, adjoint[half])
