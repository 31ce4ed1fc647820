"""The fermions' representations of SU(N). Each is one module, named in REPRESENTATIONS."""

from typing import Protocol

import numpy as np

from . import adjoint, antisymmetric, fundamental, symmetric


class Representation(Protocol):
    def dimension(self, colours: int) -> int: ...

    def is_real(self, colours: int) -> bool:
        """If so, `matrices` must use a basis in which they are real: the Kramers pairs rest on it."""

    def matrices(self, links: np.ndarray) -> np.ndarray:
        """R(U) for contiguous complex128 links [link, N, N]. The norm bound needs |R(U)| <= max(1, |U|²)."""


REPRESENTATIONS: dict[str, Representation] = {
    "fundamental": fundamental,
    "adjoint": adjoint,
    "symmetric": symmetric,
    "antisymmetric": antisymmetric,
}
