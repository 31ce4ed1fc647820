"""M = gamma_5 (t - H), which is gamma_5 D / kappa at t = 1 / kappa, in the form that the solver takes."""

import numpy as np

from .hopping import EVEN, ODD, Kernels
from .operators import FullWorkspace
from .wilson import WilsonDirac


class _HermitianWorkspace(FullWorkspace):
    def __init__(self, kernels: Kernels, precision: str, gamma5: np.ndarray, position: list[float]) -> None:
        super().__init__(kernels, precision)
        self._position = position
        self.load(gamma5 * (1 + 1j))
        self._gamma5 = self._fields[0][EVEN][0].copy()  # in the kernel's order, and alike in every block

    def step(self, target: int, a: float, b: float, add: int) -> None:
        """a M v + b w = gamma_5 (-a H v + a t v + b gamma_5 w)."""
        source, out, shift = self._fields[1 - target], self._fields[target], a * self._position[0]
        for parity in (EVEN, ODD):
            if add == target and b:
                out[parity] *= b * self._gamma5
                out[parity] += shift * source[parity]
            else:
                np.multiply(source[parity], shift + b * self._gamma5, out=out[parity])
        super().step(target, -a, 1.0, target)
        for field in out:
            field *= self._gamma5


class HermitianOperator:
    """Vectors are those of `dirac.full`. The metric is dM/dt = gamma_5."""

    def __init__(self, dirac: WilsonDirac) -> None:
        full = dirac.full
        self.comm, self.size, self.local_size = full.comm, full.size, full.local_size
        self.multiplicity, self.metric, self.partner = full.multiplicity, full.metric, full.partner
        self._full, self.release = full, full.release
        self._position = [0.0]  # t, shared with the workspaces
        self.move_to(0.0)

    def move_to(self, t: float) -> None:
        self._position[0] = t
        self.norm_bound = abs(t) + self._full.norm_bound

    def workspace(self, precision: str) -> FullWorkspace:
        gamma5 = self.metric(np.ones(self.local_size))
        return _HermitianWorkspace(self._full.kernels, precision, gamma5, self._position)
