"""Eigenvalues of D = 1 - kappa H over the region that they fill in the free theory."""

import numpy as np
from numpy.typing import ArrayLike

from .canvas import BLUE, RED, Axes


def free_region(re_h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the largest |Im h| at each Re h in [-8, 8], for h = 2 sum cos p ± 2i |sin p|.

    The largest has four equal momenta; the least has three of them at 0 or pi.
    """
    cosines = re_h / 2
    rest = cosines - np.clip(2 * np.floor(cosines / 2) + 1, -3, 3)
    return 2 * np.sqrt(np.maximum(1 - rest**2, 0)), np.sqrt(np.maximum(16 - cosines**2, 0))


def draw_spectrum(
    axes: Axes,
    kappa: float,
    computed: ArrayLike,
    real: ArrayLike = (),
    whole: ArrayLike = (),
    zoom: bool = False,
    real_label: str = "real modes",
) -> None:
    """The arguments are eigenvalues h of H: those computed, the real modes, and the whole spectrum."""
    re_h = np.linspace(-8, 8, 1601)
    inner, outer = free_region(re_h)
    for side, label in ((kappa, "free theory"), (-kappa, None)):
        axes.fill_between(1 - kappa * re_h, side * inner, side * outer, color="0.87", lw=0, label=label)
    axes.axvline(0, color="0.4", lw=0.6)
    whole, computed, real = (1 - kappa * np.asarray(h, complex) for h in (whole, computed, real))
    size = 1.6 if zoom else 1
    if whole.size:
        style: dict = {"s": 9 if zoom else 0.8, "lw": 0, "rasterized": True}
        axes.scatter(whole.real, whole.imag, color=BLUE, label="all eigenvalues", **style)
    if computed.size:
        axes.plot(computed.real, computed.imag, "o", ms=2.2 * size, mew=0, color=RED, label="computed")
    if real.size:
        axes.plot(
            real.real, real.imag, "o", ms=5 * size, mfc="none", mew=0.9, color="black", label=real_label
        )
    axes.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    if zoom:
        shown = np.concatenate([computed, real, [0]])
        margin = max(0.15 * np.ptp(shown.real), 0.02)
        height = max(1.25 * np.abs(shown.imag).max(), 0.05)
        axes.set(xlim=(shown.real.min() - margin, shown.real.max() + margin), ylim=(-height, height))
    else:
        axes.set_aspect("equal", adjustable="datalim")
