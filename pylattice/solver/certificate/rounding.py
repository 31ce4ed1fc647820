"""All that the certificate assumes: how far rounding errors can exceed those that it measures."""

import math

import numpy as np

from ..vectors import COMPLEX_TYPES

SAFETY = 256.0  # double precision: a rounding error is at most this times the one measured
ALIGNMENT = 10.0  # single precision: its share along a given vector is at most this times that of chance
LONGEST_COMBINATION = 1.1  # of Arnoldi vectors, with coefficients of norm 1


def roundoff(precision: str) -> float:
    return float(np.finfo(COMPLEX_TYPES[precision]).eps)


def phases(count: int, *seed: int) -> np.ndarray:
    """Weights that let one combination of errors speak for all: its norm is about their Frobenius norm."""
    return np.exp(2j * np.pi * np.random.default_rng([*seed, count]).random(count))


def trial_error(precision: str, size: int, epsilon: float, solution: float, resolvent: float) -> float:
    """What rounding may take from |u† r|, for each unit of error in a step of the Arnoldi relation.

    In single precision the second term is for the solution's own share along u, which rounded links
    change in proportion.
    """
    if precision == "double":
        return SAFETY * solution
    return ALIGNMENT * (solution / math.sqrt(size) + epsilon * resolvent)
