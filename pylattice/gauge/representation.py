"""Links in the fermions' representation. Nothing here communicates."""

import math

import numpy as np

from ..errors import InputError
from .representations import REPRESENTATIONS, Representation, fundamental
from .representations.adjoint import generators as generators

_CHUNK = 1 << 14  # links converted at a time, which bounds the temporary copies


def represent(links: np.ndarray, representation: str) -> np.ndarray:
    """Matrices [..., N, N] in a representation. They are float64 where it is real."""
    if representation not in REPRESENTATIONS:
        raise InputError(f"the representation is one of {', '.join(REPRESENTATIONS)}, not {representation!r}")
    kind = REPRESENTATIONS[representation]
    if kind is fundamental:
        return links
    if links.ndim < 2 or not links.shape[-2] == links.shape[-1] >= 2:
        raise InputError(
            f"{representation} links need square matrices of 2 or more colours, not shape {links.shape}"
        )
    colours = links.shape[-1]
    size = kind.dimension(colours)
    if size == 1:
        raise InputError(f"the {representation} representation of SU({colours}) does not feel the links")
    result = np.empty((*links.shape[:-2], size, size), float if kind.is_real(colours) else complex)
    _fill(kind, links, result)
    return result


def _fill(kind: Representation, links: np.ndarray, result: np.ndarray) -> None:
    if math.prod(links.shape[:-2]) <= _CHUNK:
        flat = np.ascontiguousarray(links, complex).reshape(-1, *links.shape[-2:])
        result[...] = kind.matrices(flat).reshape(result.shape)
    elif len(links) == 1:
        _fill(kind, links[0], result[0])
    else:
        for half in (slice(len(links) // 2), slice(len(links) // 2, None)):
            _fill(kind, links[half], result[half])
