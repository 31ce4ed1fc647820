"""The whole figures of `pylattice plot`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..polynomials.polynomial import Polynomial
from ..signs.result import EVEN_ODD, RealModes
from .canvas import Figure, legend_below, panels, printable
from .flow import draw_flow
from .history import draw_history
from .lowest import draw_lowest
from .region import draw_region
from .shares import draw_shares
from .spectrum import draw_spectrum

if TYPE_CHECKING:
    from ..results.record import Answer
    from ..signs.flow import Flow


def _computed(modes: RealModes) -> np.ndarray:
    """The converged h and their conjugates, which are eigenvalues too."""
    h = np.array([complex(*pair) for pair in modes.eigenvalues], complex)
    return np.concatenate([h, h.conj()])


def spectrum(solves: Sequence[RealModes], kappa: float, further: ArrayLike = ()) -> Figure:
    """The whole plane, and the part that was computed. `further` are more eigenvalues h."""
    computed = np.concatenate([*map(_computed, solves), np.asarray(further, complex)])
    real = [1 / mode.kappa for modes in solves for mode in modes.modes + modes.beyond]
    figure, (overview, detail) = panels(2)
    single = solves[0].single if solves else None  # the same for all
    label = "real eigenvalues" if single else "real modes"
    draw_spectrum(overview, kappa, computed, real, real_label=label)
    draw_spectrum(detail, kappa, computed, real, zoom=True, real_label=label)
    operator = "$C^{-1}D$ at " if single == EVEN_ODD else ""  # whose eigenvalues follow from that operator's
    overview.text(0.03, 0.93, rf"{operator}$\kappa={kappa:.6g}$", transform=overview.transAxes)
    legend_below(detail, 3)
    return figure


def region(modes: RealModes, even_odd: bool) -> Figure:
    """In the plane of the operator that was solved: mu = h^2 if that was the even-odd one, else h."""
    if "outline" not in modes.polynomial.get("parameters", {}):
        raise InputError("this solve has no polynomial to show, as it ended before one was designed")
    polynomial = Polynomial.from_dict(modes.polynomial)
    upper = np.array([complex(*pair) for pair in polynomial.parameters["outline"]])
    figure, (axes,) = panels(size=(5.6, 5.2))
    outline = np.append(upper, upper[::-1].conj())
    if modes.single == EVEN_ODD:  # that operator includes kappa^2
        draw_region(axes, polynomial, outline, (modes.kappa_max * _computed(modes)) ** 2, r"\mu")
    else:
        draw_region(
            axes, polynomial, outline, _computed(modes) ** (2 if even_odd else 1), r"\mu" if even_odd else "h"
        )
    axes.plot([], [], " ", label=f"{polynomial.family} polynomial of order {polynomial.degree}")
    legend_below(axes)
    return figure


def lowest(solves: Sequence[RealModes], kappas: Sequence[float], even_odd: bool = False) -> Figure:
    figure, (axes,) = panels()
    draw_lowest(axes, solves, kappas, even_odd)
    return figure


def signs(solves: Sequence[RealModes], kappas: Sequence[float] = ()) -> Figure:
    figure, (axes,) = panels()
    draw_shares(axes, solves, kappas)
    return figure


def history(chains: Mapping[str, Mapping[int, Answer]], kappa: float) -> Figure:
    """Two panels for each chain, from its answers at that kappa by the configurations' numbers."""
    figure, axes = panels(rows=2 * len(chains), size=(8.0, 1.4))
    axes[0].get_gridspec().set_height_ratios([1, 2.5] * len(chains))
    for (name, answers), upper, lower in zip(chains.items(), axes[::2], axes[1::2], strict=True):
        lower.sharex(upper)
        draw_history(upper, lower, answers)
        upper.set_title(printable(name), loc="left", fontsize="medium", parse_math=False)
    axes[0].set_title(rf"$\kappa={kappa:.8g}$", loc="right", fontsize="medium")
    return figure


def flow(found: Flow, modes: RealModes) -> Figure:
    figure, (axes,) = panels(size=(5.2, 4.2))
    draw_flow(axes, found, modes.modes if modes.status != "undecided" and not modes.single else ())
    legend_below(axes, 3)
    return figure
