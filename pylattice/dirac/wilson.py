"""The Wilson-Dirac operator D = 1 - kappa H on a gauge field."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..gauge.field import GaugeField
from ..gauge.representation import represent
from ..lattice.geometry import Lattice
from .action import Action
from .hopping import Kernels
from .operators import EvenOddOperator, FullOperator
from .option import flag


def _resolved(action: Action, gauge: GaugeField) -> Action:
    if gauge.has_open_boundary():
        if action.time_boundary not in (None, "open"):
            raise InputError(
                f"the last time links are zero, so the boundary is open, not {action.time_boundary}"
            )
        action = replace(action, time_boundary="open")
    if action.time_boundary is None:
        action = replace(action, time_boundary="antiperiodic")
    if action.cf != 1 and action.time_boundary != "open":
        raise InputError(
            f"cf is the coefficient of open boundaries, but the boundary is {action.time_boundary}"
        )
    if action.time_boundary == "open" and gauge.lattice.shape[3] < 4:
        raise InputError(
            "open boundaries need at least 4 time slices, as quarks vanish on the first and last"
        )
    return action


def _kernels(gauge: GaugeField, action: Action) -> Kernels:
    lattice = gauge.lattice
    if action.stout is not None:
        from ..gauge.stout import stout_smear

        gauge = stout_smear(gauge, *action.stout)
    links, clover = np.ascontiguousarray(represent(gauge.links, action.representation)), None
    if action.csw != 0 or action.cf != 1:
        from .clover import site_term

        clover = site_term(lattice, links, action)
    if action.time_boundary == "open":
        links = _cut_off_boundary(lattice, links)
    return Kernels(lattice, links, -1 if action.time_boundary == "antiperiodic" else 1, clover)


def _cut_off_boundary(lattice: Lattice, links: np.ndarray) -> np.ndarray:
    """Without the links that touch the first and last slice, H is zero there and acts as it should inside."""
    links = links.copy()
    t, last = lattice.coordinate(3).ravel(), lattice.shape[3] - 1
    links[(t == 0) | (t == last)] = 0
    links[t == last - 1, :, :, :, 3] = 0
    return links


class WilsonDirac:
    """The hopping term H of an action on a gauge field; it does not depend on kappa.

    Construction and every method are collective. The gauge field must not change while in use.
    """

    def __init__(
        self,
        gauge: GaugeField,
        representation: str = "fundamental",
        time_boundary: str | None = None,
        stout: tuple[float, int] | None = None,
        csw: float = 0.0,
        cf: float = 1.0,
        **options: Any,
    ) -> None:
        self.lattice = gauge.lattice
        first = Action(representation, time_boundary, stout, csw, cf).to_dict()
        self.action = _resolved(Action.from_dict({**first, "stout": stout, **options}), gauge)
        unbuilt = [name for name in self.action.to_dict() if name not in first]
        unbuilt += ["representation"] * (representation not in ("fundamental", "adjoint"))
        unbuilt += ["time_boundary"] * (time_boundary in ("sf", "open-sf"))
        if unbuilt:
            raise InputError(f"{flag(unbuilt[0])} {getattr(self.action, unbuilt[0])} is not supported")
        self._kernels = _kernels(gauge, self.action)
        self.colours = self._kernels.links.shape[-1]  # of the fermions
        # |H| <= 8 for unitary links, and each of the six planes adds at most csw; 1% is for inexact links.
        norm = 1.01 * (8 + 6 * abs(csw) + 4 * abs(cf - 1))
        shared = (self.lattice, self._kernels, self.colours, representation == "adjoint")
        self.full = FullOperator(*shared, norm)
        # With a site term, the even-odd operator would depend on kappa.
        self.even_odd = EvenOddOperator(*shared, norm**2) if self._kernels.clover is None else None
        self.operator: FullOperator | EvenOddOperator = self.even_odd or self.full

    def hopping(self, spinor: np.ndarray, precision: str = "double") -> np.ndarray:
        """H on this rank's part of a spinor field, indexed [t, z, y, x, spin, colour]."""
        shape = (*self.lattice.local_shape[::-1], 4, self.colours)
        if spinor.shape != shape:
            raise InputError(f"a spinor field has the shape {shape} here, not {spinor.shape}")
        vector = self.full.from_sites(spinor).astype(complex, copy=False)
        workspace = self.full.workspace(precision)
        workspace.load(vector)
        workspace.step(1, 1, 0, 0)
        workspace.store(1, vector)
        return self.full.to_sites(vector)

    def apply(self, kappa: float, spinor: np.ndarray) -> np.ndarray:
        """D(kappa) on a spinor field."""
        return spinor - kappa * self.hopping(spinor)

    def close(self) -> None:
        """Release the kernel's copies of the links and its MPI requests."""
        self._kernels.close()

    def __enter__(self) -> WilsonDirac:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
