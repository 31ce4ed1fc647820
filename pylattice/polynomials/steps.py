"""The steps a A v + b w that apply a polynomial's factors.

A kernel in single precision rounds a and b. That moves the zeros, and changes p near its anchor by some 1e-5:
an error which, unlike other rounding, lies along the very eigenvectors that matter. So each step is scaled
until both numbers are exact there, and the factor that is least sensitive undoes the scalings.
"""

import math
from fractions import Fraction
from functools import lru_cache

Step = tuple[float, float]  # a and b
_LARGEST = 2**24 - 1  # single precision holds all whole numbers up to this


def _scaling(a: float, b: float) -> float:
    """Near 1, and such that its products with a and b lose next to nothing in single precision."""
    if not (a and math.isfinite(a) and math.isfinite(b / a)):
        return 1.0
    whole = Fraction(math.frexp(b / a)[0]).limit_denominator(_LARGEST).denominator
    mantissa = math.frexp(whole / math.frexp(abs(a))[0])[0]
    return mantissa if mantissa > math.sqrt(0.5) else 2 * mantissa


@lru_cache(maxsize=32)
def factor_steps(
    zeros: tuple[complex, ...], anchor: float, value: float, unit: float | None
) -> tuple[tuple[Step, ...], ...]:
    """One step for a real zero, and two for a pair: A (A - 2 Re zero) v + |zero|^2 v.

    With a `unit`, they are for a kernel that rounds `a * unit` and b to single precision.
    """
    farthest = max(range(len(zeros)), key=lambda place: abs(anchor - zeros[place]), default=0)
    steps: dict[int, tuple[Step, ...]] = {}
    scaling = 1.0
    for place in sorted(range(len(zeros)), key=lambda place: place == farthest):
        zero, exact = zeros[place], 0.0 if place == farthest else unit or 0.0
        scale = (value if place == 0 else 1.0) / scaling
        if zero.imag:
            scale /= abs(anchor - zero) ** 2
            first = _scaling(exact, -2 * zero.real)
            steps[place], a, b = ((first, -2 * zero.real * first),), scale / first, scale * abs(zero) ** 2
        else:
            scale /= anchor - zero.real
            steps[place], a, b = (), scale, -scale * zero.real
        scaling = _scaling(a * exact, b)
        steps[place] += ((a * scaling, b * scaling),)
    return tuple(steps[place] for place in range(len(zeros)))
