"""The Wilson-Dirac operator D = C - kappa K on a gauge field, as 1 - kappa H."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..fit import check_fit
from ..gauge.field import GaugeField
from ..gauge.stout import stout_smear
from ..gauge.unitarity import squared_norm_bound
from . import checks
from .action import Action
from .boundaries import TIME_BOUNDARIES
from .clover import SiteTerm, diagonal, largest_norm
from .hopping import Kernels
from .links import hop_links
from .operators import EvenOddOperator, FullOperator
from .option import positive
from .preconditioned import PreconditionedOperator, preconditioned

_MARGIN = 1.01  # on the norm: it covers rounding, and nearly all links that are not quite unitary


class WilsonDirac:
    """An action on a gauge field. The keywords are the fields of `Action`.

    An action that the field contradicts is refused, or with `ignore_mismatch` only warned of.
    `interrupt` is called between steps of smearing, and may raise on all ranks to end the set-up.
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
        *,
        ignore_mismatch: bool = False,
        interrupt: Callable[[], None] = lambda: None,
        **options: Any,
    ) -> None:
        if not isinstance(gauge, GaugeField):
            raise TypeError(
                "WilsonDirac takes a GaugeField, as from read_gauge or gauge_from_array, "
                f"not a {type(gauge).__name__}"
            )
        if isinstance(representation, Action):
            raise TypeError("WilsonDirac takes an Action as keywords: WilsonDirac(gauge, **action.to_dict())")
        options.update(
            representation=representation, time_boundary=time_boundary, stout=stout, csw=csw, cf=cf
        )
        action = Action.from_dict(options)
        checks.check_arrays(gauge, action)
        thin = replace(gauge, links=np.ascontiguousarray(gauge.links, complex))
        # Smearing keeps the norm of a link, a representation at most squares it, and a leaf has four.
        growth = max(_MARGIN, 1.001 * squared_norm_bound(thin) ** 4)
        self.lattice = lattice = gauge.lattice
        self.action = action = checks.resolved(thin, action)
        self.warnings = check_fit(thin, action, ignore_mismatch)
        self.colours = action.fermion_colours(gauge.colours)  # of the fermions
        self.pairs = action.has_pairs(gauge.colours)  # whether eigenvalues come in Kramers pairs
        self.only_kappa: float | None = None  # set by `at`: the one kappa at which 1 - kappa H is D

        boundary = TIME_BOUNDARIES[str(action.time_boundary)](action, lattice.shape, gauge.colours)
        smeared, (rho, steps) = thin, action.stout or (0.0, 0)
        for _ in range(steps):
            interrupt()
            smeared = stout_smear(smeared, rho, 1, action.smear)
        links, factors = hop_links(smeared, action, boundary)
        self._new_kernels = partial(Kernels, lattice, links, boundary.sign, factors=factors)
        self._hop_norm = growth * (2 + 6 * action.spatial_hop)  # each direction adds twice its link's norm
        self._kernels = self._new_kernels(None)
        self._site_term: SiteTerm | None = None
        self._full: FullOperator | None = None
        self._applied: WilsonDirac | None = None
        self.even_odd: EvenOddOperator | None = None  # with a site term it would depend on kappa
        if not action.has_site_term:
            shared = (lattice, self._kernels, self.colours, self.pairs)
            self._full = FullOperator(*shared, self._hop_norm)
            self.even_odd = EvenOddOperator(*shared, self._hop_norm**2)
            return
        self._site_term = SiteTerm(
            thin if action.clover_links == "thin" else smeared, action, boundary, growth
        )
        if action.linear:
            self._add_site_term(self._site_term.of_hopping, self._site_term.norm_bound())

    def _add_site_term(self, blocks: Callable[[], np.ndarray], norm: float) -> None:
        self._kernels = self._new_kernels(blocks)
        self._full = FullOperator(
            self.lattice, self._kernels, self.colours, self.pairs, self._hop_norm + norm
        )

    @property
    def full(self) -> FullOperator:
        """H on the whole lattice. Not collective."""
        if self._full is None:
            raise InputError(
                f"with the {self.action.clover} clover term D is not linear in kappa, so no one operator H "
                "serves every kappa: use pl.sign(dirac, kappa) for a sign, or dirac.at(kappa) for its H"
            )
        return self._full

    @property
    def operator(self) -> FullOperator | EvenOddOperator:
        """The smallest operator whose real eigenvalues give the crossings at all kappa. Not collective."""
        return self.even_odd or self.full

    def _checked(self, kappa: float) -> float:
        if self.only_kappa not in (None, kappa):
            raise InputError(f"this operator was made for kappa {self.only_kappa}, and is not D at {kappa}")
        return positive("kappa", kappa)

    def site_blocks(self, kappa: float) -> np.ndarray | None:
        """A new array of C(kappa), packed as in clover.py, or None if C is 1 everywhere."""
        return None if self._site_term is None else self._site_term.at(self._checked(kappa))

    def preconditioned(self, kappa: float) -> PreconditionedOperator | None:
        """The even-odd operator with the site term at this kappa.

        It is None if there is no site term, or one that is not positive. `at(kappa).operator` then serves.
        """
        if self._site_term is None:
            return None
        blocks = partial(self._site_term.at, self._checked(kappa))
        return preconditioned(self._kernels, blocks, kappa, self.pairs, self._hop_norm)

    def at(self, kappa: float) -> WilsonDirac:
        """An operator whose 1 - kappa H is D at this kappa: itself, if the action is linear in kappa.

        Otherwise H = K + (1 - C(kappa)) / kappa, and its crossings at other kappas are not those of D.
        """
        if self.action.linear:
            return self
        kappa = self._checked(kappa)
        if self.only_kappa is not None:
            return self
        site_term = self._site_term
        assert site_term is not None

        def of_hopping() -> np.ndarray:
            blocks = site_term.at(kappa)
            diagonal(blocks)[...] -= 1
            blocks /= -kappa
            return blocks

        fixed = copy.copy(self)
        fixed.only_kappa, fixed._applied = kappa, None
        norm = max(self.lattice.comm.allgather(largest_norm(of_hopping())))
        fixed._add_site_term(of_hopping, _MARGIN * norm)
        return fixed

    def hopping(self, spinor: np.ndarray, precision: str = "double") -> np.ndarray:
        """H on this rank's part of a spinor field, indexed [t, z, y, x, spin, colour]."""
        shape = (*self.lattice.local_shape[::-1], 4, self.colours)
        if not isinstance(spinor, np.ndarray):
            raise TypeError(f"a spinor field is a NumPy array, not a {type(spinor).__name__}")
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
        if self._full is not None:
            return spinor - kappa * self.at(kappa).hopping(spinor)
        if self._applied is None or self._applied.only_kappa != kappa:
            self._applied = self.at(kappa)
        return self._applied.apply(kappa, spinor)

    def close(self) -> None:
        """Release the kernel's copies of the links and its MPI requests."""
        self._kernels.close()
        self._applied = None

    def __enter__(self) -> WilsonDirac:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
