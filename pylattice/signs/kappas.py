"""Values of kappa as users give them: numbers, ranges or masses."""

import math
from collections.abc import Iterable
from decimal import Decimal, DecimalException

from ..errors import InputError

MOST_IN_A_RANGE = 100_000


def checked_kappa(kappa: float) -> float:
    try:
        finite = math.isfinite(kappa)
    except (TypeError, OverflowError):
        raise InputError(f"kappa must be a number such as 0.17, not {kappa!r:.80}") from None
    if not (finite and kappa > 0):
        raise InputError(f"kappa must be positive and finite, not {kappa}")
    return float(kappa)


def kappa_of_mass(mass: float) -> float:
    if not (math.isfinite(mass) and mass > -4):
        raise InputError(f"the mass must be finite and above -4, so that kappa is positive, not {mass}")
    return 1 / (2 * mass + 8)


def _values(word: str | float, what: str) -> list[float]:
    """A number, or FIRST:LAST:STEP with both ends. Decimals keep 0.175 from being 0.17500000000000002."""
    try:
        parts = [Decimal(part) for part in str(word).replace("\N{MINUS SIGN}", "-").split(":")]
        if len(parts) == 1:
            return [float(parts[0])]
        first, last, step = parts
        if not all(part.is_finite() for part in parts):
            raise InputError(f"the {what} range {word} must be finite")
        steps = (last - first) / step if step else Decimal(-1)
    except InputError:
        raise
    except (DecimalException, ValueError):
        raise InputError(f"{what} must be a number such as 0.17, or FIRST:LAST:STEP, not {word!r}") from None
    if steps < 0:
        raise InputError(f"the step of the {what} range {word} does not lead from its start to its end")
    if steps > MOST_IN_A_RANGE:
        raise InputError(f"the {what} range {word} has more than {MOST_IN_A_RANGE} values")
    return [float(first + n * step) for n in range(math.ceil(steps))] + [float(last)]


def kappa_list(
    kappas: Iterable[str | float] | None, masses: Iterable[str | float] | None = None
) -> list[float]:
    """The kappas meant by these words, in the order given, each once."""
    found = [value for word in kappas or () for value in _values(word, "kappa")]
    found += [kappa_of_mass(value) for word in masses or () for value in _values(word, "mass")]
    return list(dict.fromkeys(map(checked_kappa, found)))
