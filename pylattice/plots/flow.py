"""The eigenflow: the eigenvalues of gamma_5 D nearest zero against kappa."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..signs.result import RealMode
from .canvas import BLUE, ORANGE, RED, Axes

if TYPE_CHECKING:
    from ..signs.flow import Flow


def levels(flow: Flow) -> tuple[np.ndarray, np.ndarray]:
    """The kappas, and one column per level; NaN where it is not among the eigenvalues computed.

    A level keeps its place in the ordered spectrum. Each crossing moves zero by one place, and a mode
    of positive chirality takes a level from above zero to below.
    """
    points = [point for point in flow.points if point.index is not None and point.eigenvalues]
    firsts = [(point.index or 0) - sum(value < 0 for value in point.eigenvalues) for point in points]
    firsts = [first - min(firsts) for first in firsts]
    width = max(
        (first + len(point.eigenvalues) for first, point in zip(firsts, points, strict=True)), default=0
    )
    table = np.full((len(points), width), np.nan)
    for row, first, point in zip(table, firsts, points, strict=True):
        row[first : first + len(point.eigenvalues)] = point.eigenvalues
    return np.array([point.kappa for point in points]), table


def draw_flow(axes: Axes, flow: Flow, modes: Sequence[RealMode] = ()) -> None:
    """With the real modes of a direct solve, at which the levels must cross zero."""
    kappas, table = levels(flow)
    for place, level in enumerate(table.T):
        axes.plot(kappas, level, "o-", ms=2.5, lw=1, color=BLUE, label=None if place else "eigenflow")
    axes.axhline(0, color="0.4", lw=0.6)
    first, last = flow.points[0].kappa, flow.points[-1].kappa
    crossings = [mode.kappa for mode in modes if mode.kappa <= last]
    if shown := [kappa for kappa in crossings if kappa >= first]:
        axes.plot(shown, np.zeros(len(shown)), "o", ms=8, mfc="none", mew=1.4, color=RED, label="real modes")
    label = "negative sign"
    for start, end in zip(crossings[::2], [*crossings[1::2], last], strict=False):
        if end > first:
            axes.axvspan(max(start, first), end, color=ORANGE, alpha=0.15, lw=0, label=label)
            label = ""
    axes.set(xlabel=r"$\kappa$", ylabel=r"eigenvalues of $\gamma_5 D$")
    axes.locator_params(axis="x", nbins=6)
