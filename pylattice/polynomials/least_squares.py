"""The polynomial with p(anchor) = 1 that makes p(A) r least for a random r: that of GMRES."""

from collections.abc import Callable

import numpy as np

from .polynomial import Polynomial
from .request import Request
from .spectrum import Spectrum


def residual_zeros(hessenberg: np.ndarray, anchor: float) -> np.ndarray:
    """The zeros of the GMRES polynomial: the harmonic Ritz values about the anchor."""
    steps = hessenberg.shape[1]
    square = hessenberg[:-1].copy()
    last = np.eye(steps)[-1]
    square[:, -1] += abs(hessenberg[-1, -1]) ** 2 * np.linalg.solve(
        (square - anchor * np.eye(steps)).conj().T, last
    )
    return np.linalg.eigvals(square)


def linear(spectrum: Spectrum, anchor: float) -> Polynomial:
    """A plain shift, which rises from any anchor."""
    width = max(np.ptp(spectrum.outline.real), np.ptp(spectrum.outline.imag), 1e-3 * abs(anchor)) or 1.0
    zero = min((spectrum.left + spectrum.right) / 2, anchor - width / 4)
    return Polynomial.from_zeros([zero], anchor, "least-squares")


def least_squares(
    request: Request, fits: Callable[[Polynomial], bool] = Polynomial.rises_from_anchor
) -> Polynomial:
    """Of the highest degree, up to the order, that fits: by default, that has no dip along the half-line."""
    hessenberg, anchor = request.spectrum.hessenberg, request.anchor
    if hessenberg is None:
        raise ValueError("a least-squares polynomial needs the Arnoldi steps of a survey")
    for degree in range(min(request.order, hessenberg.shape[1]), 1, -1):
        try:
            zeros = residual_zeros(hessenberg[: degree + 1, :degree], anchor)
        except np.linalg.LinAlgError:  # the anchor is a Ritz value
            continue
        polynomial = Polynomial.from_zeros(zeros, anchor, "least-squares")
        if fits(polynomial):
            return polynomial
    return linear(request.spectrum, anchor)
