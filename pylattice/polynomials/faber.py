"""The Faber polynomial of the spectrum's outline.

Psi(w) = c w + c_0 + c_1 / w + ... maps |w| > 1 conformally onto the outside of the outline, and F_n is
the polynomial part of the n-th power of its inverse. On a convex outline |F_n| is at most 2.
"""

import numpy as np
from numpy.typing import ArrayLike

from .placement import placed, unsaturated
from .polynomial import Polynomial
from .request import Request

_SAMPLES = 4096


def _graded(corners: np.ndarray) -> np.ndarray:
    """With more points on the sides that meet a sharp bend, where the charge piles up."""
    sides = np.diff(corners)
    with_mirrors = np.concatenate([-sides[:1].conj(), sides, -sides[-1:].conj()])
    sharp = np.abs(np.angle(with_mirrors[1:] / with_mirrors[:-1])) > 0.2
    close = np.flatnonzero(np.convolve(sharp, np.ones(4))[2:-2])
    added = close[:, None] + np.sin(np.linspace(0, np.pi / 2, 9)[1:-1]) ** 2
    places = np.arange(len(corners))
    return np.interp(np.sort(np.append(places, added)), places, corners)


def _charges(corners: np.ndarray) -> np.ndarray:
    """The share of a conductor's charge on each side of its upper half: the potential is constant."""
    sides = np.diff(corners)
    middles = corners[:-1] + sides / 2
    potentials = np.zeros((len(sides), len(sides)))
    for places in (middles, middles.conj()):
        for ends, sign in ((corners[1:], 1), (corners[:-1], -1)):
            u = (ends - places[:, None]) * np.abs(sides) / sides
            potentials += sign * (u * np.log(u + 1e-300) - u).real / np.abs(sides)  # the mean of log |u|
    system = np.block([[potentials, -np.ones((len(sides), 1))], [np.ones(len(sides)), 0.0]])
    # Least squares, since the two flanks of a vertical segment coincide.
    charges = np.maximum(np.linalg.lstsq(system, np.eye(len(system))[-1], rcond=1e-10)[0][:-1], 0)
    return charges / charges.sum()


def exterior_map(outline: np.ndarray) -> np.ndarray:
    """c, c_0, c_1, ... for an outline that runs anticlockwise from its right end, as a survey's does.

    Along it, the argument of w grows as the charge on a conductor of that shape does.
    """
    centre, size = outline.real.mean(), float(np.abs(outline - outline[0]).max())
    if size <= 1e-9 * abs(centre):  # one point
        return np.array([0.0, centre])
    corners = (outline[: len(outline) // 2 + 1] - centre) / size
    corners = _graded(corners[np.append(True, np.abs(np.diff(corners)) > 1e-12)])
    upper = np.interp(
        np.linspace(0, 1, _SAMPLES // 2 + 1), np.append(0, np.cumsum(_charges(corners))), corners
    )
    series = size * np.fft.irfft(upper)  # entry k belongs to w^-k
    series[0] += centre
    return np.append(series[-1], series[: _SAMPLES // 2])


def faber_zeros(series: ArrayLike, n: int) -> np.ndarray:
    """From z F_k = c F_k+1 + c_0 F_k + ... + c_k F_0 + k c_k, as the eigenvalues of that recurrence."""
    c, centre, *tail = np.asarray(series, float)
    terms = np.concatenate([[0.0], tail, np.zeros(n)])[:n]
    k = np.arange(n)
    recurrence = np.triu(terms[np.abs(k - k[:, None])]) + c * np.eye(n, k=-1)
    recurrence[0] += k * terms
    return centre + np.linalg.eigvals(recurrence).astype(complex)


def faber(request: Request) -> Polynomial:
    spectrum, anchor = request.spectrum, request.anchor
    series = exterior_map(spectrum.outline)

    def of_order(n: int) -> tuple[Polynomial, float]:
        zeros, stretch = placed(request, faber_zeros(series, n), spectrum.right)
        return Polynomial.from_zeros(
            zeros, anchor, "faber", capacity=float(series[0]), stretch=stretch
        ), stretch

    return unsaturated(request, of_order)
