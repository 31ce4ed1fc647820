"""-A, whose right end is the left end of A."""

from ...polynomials.polynomial import Workspace
from ..operator import Operator


class _NegatedWorkspace:
    def __init__(self, workspace: Workspace) -> None:
        self.load, self.store, self._step = workspace.load, workspace.store, workspace.step
        self.unit = getattr(workspace, "unit", 1.0)

    def step(self, target: int, a: float, b: float, add: int) -> None:
        self._step(target, -a, b, add)


class Negated:
    def __init__(self, operator: Operator) -> None:
        self.comm, self.size, self.local_size = operator.comm, operator.size, operator.local_size
        self.norm_bound, self.multiplicity = operator.norm_bound, operator.multiplicity
        self.metric, self.partner, self.release = operator.metric, operator.partner, operator.release
        self._operator = operator

    def workspace(self, precision: str) -> Workspace:
        return _NegatedWorkspace(self._operator.workspace(precision))
