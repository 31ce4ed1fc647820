"""The Schrödinger functional, openQCD's boundary type 1: quarks live on t = 1 ... T - 1."""

import numpy as np

from ...errors import InputError
from .interface import Coefficients, TimeBoundary


def outer_links(phi_prime: tuple[float, float], shape: tuple[int, ...], colours: int) -> np.ndarray:
    """diag(exp(i phi'_j / L_k)) in direction k. No clover leaf reaches the time link."""
    if any(phi_prime) and colours != 3:
        raise InputError(f"--phi-prime has the angles of an SU(3) field, but this one is SU({colours})")
    angles = np.array([*phi_prime, -sum(phi_prime)]) if colours == 3 else np.zeros(colours)
    return np.array([np.diag(np.exp(1j * angles / extent)) for extent in shape])


def boundary(action: Coefficients, shape: tuple[int, ...], colours: int) -> TimeBoundary:
    outer = outer_links(action.phi_prime, shape, colours)
    return TimeBoundary(empty=(0,), cf={1: action.cf, shape[3] - 1: action.cf}, outer_links=outer)
