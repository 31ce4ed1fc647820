"""The share of negative signs against kappa."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..signs.result import RealModes
from .canvas import BLUE, Axes

_BAND = "68% interval, if independent"


def negative_share(solves: Sequence[RealModes], kappas: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """At each kappa, how many solves give the sign -1, and how many give a sign at all."""
    kappas = np.asarray(kappas, float)
    negative, decided = np.zeros((2, len(kappas)), int)
    for modes in solves:
        if modes.status == "undecided":
            continue
        known = kappas == modes.kappa_max if modes.single else kappas <= modes.kappa_max
        for mode in modes.modes + modes.beyond:
            known &= np.abs(kappas - mode.kappa) > mode.error
        decided += known
        negative += known & (np.searchsorted([mode.kappa for mode in modes.modes], kappas) % 2 == 1)
    return negative, decided


def _interval(negative: np.ndarray, decided: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The share, and the ends of Wilson's score interval, which stays sensible at a share of 0."""
    n = np.where(decided > 0, decided, np.nan)
    middle, spread = (negative + 0.5) / (n + 1), np.sqrt(negative * (n - negative) / n + 0.25) / (n + 1)
    return negative / n, middle - spread, middle + spread


def draw_shares(axes: Axes, solves: Sequence[RealModes], kappas: Sequence[float] = ()) -> None:
    """Points at the kappas given, and the whole curve if all solves are sweeps, which answer every kappa."""
    if any(modes.single for modes in solves):
        kappas = kappas or sorted({modes.kappa_max for modes in solves})
        negative, decided = negative_share(solves, kappas)
        share, low, high = _interval(negative, decided)
        axes.vlines(kappas, low, high, color=BLUE, alpha=0.4, lw=3, label=_BAND)
        axes.plot(kappas, share, "o", ms=4, color=BLUE, label=f"{decided.max()} configurations")
    else:
        high = _draw_curve(axes, solves, kappas)
    axes.axhline(0.5, color="0.4", lw=0.6, ls="--")
    axes.set(xlabel=r"$\kappa$", ylabel=f"share of negative {solves[0].sign_of.replace('pf', 'Pf')}s")
    axes.set_ylim(-0.02, min(max(np.nan_to_num(high).max() + 0.2, 0.7), 1.05))
    axes.locator_params(axis="x", nbins=6)
    axes.legend(fontsize="small", loc="upper left", frameon=False)


def _draw_curve(axes: Axes, solves: Sequence[RealModes], kappas: Sequence[float]) -> np.ndarray:
    """Returns the upper edge of its band."""
    last = max(modes.kappa_max for modes in solves)
    first = min([mode.kappa for modes in solves for mode in modes.modes] + [*kappas, 0.99 * last])
    grid = np.linspace(max(first - 0.1 * (last - first), first / 2), last, 2000)
    negative, decided = negative_share(solves, grid)
    share, low, high = _interval(negative, decided)
    axes.plot(grid, share, color=BLUE, lw=1.4, label=f"{decided.max()} configurations")
    axes.fill_between(grid, low, high, color=BLUE, alpha=0.18, lw=0, label=_BAND)
    if 0 < len(kappas) <= 40:
        axes.plot(kappas, _interval(*negative_share(solves, kappas))[0], "o", ms=4, color=BLUE, clip_on=False)
    return high
