"""The region Re p >= 1, whose eigenvalues Arnoldi takes before it reaches the anchor."""

import numpy as np
from numpy.typing import ArrayLike

from ..polynomials.polynomial import Polynomial
from .canvas import RED, Axes

_GREENS = ("#c7e9c0", "#a1d99b", "#74c476", "#31a354", "#006d2c")
_LEVELS = (1, 3, 10, 100, 1000)


def draw_region(
    axes: Axes,
    polynomial: Polynomial,
    outline: np.ndarray,
    eigenvalues: ArrayLike = (),
    variable: str = "z",
    margin: float = 0.2,
) -> None:
    """Darker green comes first. The margin round the outline is a share of its size."""
    left, right = min(outline.real.min(), polynomial.anchor), max(outline.real.max(), polynomial.anchor)
    room = margin * max(right - left, np.ptp(outline.imag))
    top = outline.imag.max() + room
    x, y = np.meshgrid(np.linspace(left - room, right + room, 500), np.linspace(-top, top, 401))
    height = np.arcsinh(np.nan_to_num(polynomial(x + 1j * y).real))  # stays smooth where p explodes
    bands = axes.contourf(x, y, height, [*np.arcsinh(_LEVELS), 1e3], colors=_GREENS)
    axes.contour(x, y, height, [np.arcsinh(1)], colors=_GREENS[-1], linewidths=0.5)
    bar = axes.figure.colorbar(bands, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=f"Re $p({variable})$")
    bar.set_ticks([float(np.arcsinh(level)) for level in _LEVELS], labels=list(map(str, _LEVELS)))
    closed = np.append(outline, outline[0])
    axes.plot(closed.real, closed.imag, color="black", lw=1.2, label="outline of the spectrum")
    values = np.asarray(eigenvalues, complex)
    if values.size:
        axes.plot(values.real, values.imag, "o", ms=2.5, mew=0, color=RED, label="computed")
    axes.plot(polynomial.anchor, 0, "|", ms=10, mew=1.5, color="black", label="start of the wanted half-line")
    axes.set(xlabel=f"Re ${variable}$", ylabel=f"Im ${variable}$", aspect="equal")
    axes.set(xlim=(x.min(), x.max()), ylim=(-top, top))
