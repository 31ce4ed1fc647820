"""Histograms of the lowest real eigenvalue."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..signs.result import EVEN_ODD, RealModes
from .canvas import COLOURS, Axes


def lowest_eigenvalues(solves: Sequence[RealModes], kappa: float, even_odd: bool) -> np.ndarray:
    """1 - kappa h, or 1 - (kappa h)^2, of the first mode of each finished solve that has one.

    A solve for one kappa counts at that kappa alone.
    """
    solves = [modes for modes in solves if not modes.single or modes.kappa_max == kappa]
    finished = [modes for modes in solves if modes.status != "undecided" and modes.modes]
    return 1 - (kappa / np.array([modes.modes[0].kappa for modes in finished])) ** (2 if even_odd else 1)


def draw_lowest(
    axes: Axes, solves: Sequence[RealModes], kappas: Sequence[float], even_odd: bool = False
) -> None:
    """A solve knows nothing of modes beyond its kappa_max, so a dotted line marks where each count is cut."""
    single = solves[0].single  # the same for all
    even_odd = single == EVEN_ODD if single else even_odd
    samples = [lowest_eigenvalues(solves, kappa, even_odd) for kappa in kappas]
    reach = min(modes.kappa_max for modes in solves)
    cuts = [0 if single else 1 - (kappa / reach) ** (2 if even_odd else 1) for kappa in kappas]
    everything = np.concatenate([*samples, cuts, [0]])
    # Zero is an edge, so that no bin mixes the two signs.
    bins = MaxNLocator(int(np.clip(3 * np.sqrt(len(samples[0])), 8, 60))).tick_values(
        everything.min() - 1e-3, everything.max() + 1e-3
    )
    for place, (kappa, sample, cut) in enumerate(zip(kappas, samples, cuts, strict=True)):
        colour = COLOURS[place % len(COLOURS)]
        counts = np.histogram(sample, bins)[0]
        axes.stairs(counts, bins, fill=True, color=colour, alpha=0.2)
        label = rf"$\kappa={kappa:.6g}$: {np.sum(sample < 0)} negative"
        axes.stairs(counts, bins, color=colour, lw=1.4, label=label)
        axes.axvline(cut, color=colour, ls=":", lw=1.2)
    axes.plot([], [], ":", color="0.3", label="end of the search")
    axes.axvline(0, color="0.4", lw=0.6)
    operator = r"$1-\kappa^2 H_\mathrm{eo}H_\mathrm{oe}$" if even_odd else "$D$"
    operator = "the even-odd operator" if single == EVEN_ODD else operator
    axes.set(xlabel=f"lowest real eigenvalue of {operator}", ylabel="configurations")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1) * 1.4)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    heading = f"{len(samples[0])} of {len(solves)} have a real mode"
    if single:
        heading = f"{sum(map(len, samples))} of {len(solves)} solves have a negative one"
    axes.legend(title=heading, fontsize="small", title_fontsize="small", loc="upper left", framealpha=1)
