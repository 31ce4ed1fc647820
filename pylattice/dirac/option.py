"""How an option of the action is declared, and the checks of single values. Needs no MPI."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from ..errors import InputError

Check = Callable[[str, Any], Any]  # takes the name and a value; returns the value in its one standard form

LARGEST = 1e6  # no coefficient of an action comes near it, and powers of the operator's norm stay finite
MOST_STOUT_STEPS = 1000


@dataclass(frozen=True)
class Option:
    check: Check
    help: str
    words: tuple[str, ...]  # names for the numbers that follow the flag
    choices: tuple[str, ...] = ()


def option(default: Any, check: Check, words: str, help: str) -> Any:
    """A field of the Action that holds numbers. Its flag is its name, with hyphens."""
    return field(default=default, metadata={"option": Option(check, help, tuple(words.split()))})


def choice(default: str | None, choices: Collection[str], help: str) -> Any:
    """A field of the Action that holds one of a few words."""

    def check(name: str, value: Any) -> str:
        if not (isinstance(value, str) and value in choices):
            raise InputError(f"the {name.replace('_', ' ')} is one of {', '.join(choices)}, not {value!r}")
        return value

    return field(default=default, metadata={"option": Option(check, help, (), tuple(choices))})


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def number(name: str, value: Any) -> float:
    if not isinstance(value, Real) and getattr(value, "shape", None) != ():
        raise InputError(f"{name} must be a number, not {value!r}")
    if not abs(value) <= LARGEST:
        raise InputError(f"{name} must be finite, and at most {LARGEST:g} in size, not {value}")
    return float(value) + 0.0  # never -0.0


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return float(value)


def whole(low: int, high: int) -> Check:
    def check(name: str, value: Any) -> int:
        if not (low <= number(name, value) <= high and value == int(value)):
            raise InputError(f"{name} must be a whole number from {low} to {high}, not {value:g}")
        return int(value)

    return check


def _items(name: str, value: Any, count: int) -> tuple[Any, ...]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != count:
        raise InputError(f"{name} takes {count} numbers, not {value!r}")
    return tuple(value)


def numbers(count: int) -> Check:
    return lambda name, value: tuple(number(name, item) for item in _items(name, value, count))


def stout(name: str, value: Any) -> tuple[float, int] | None:
    """Rho and the number of steps, or None if they leave the links as they are."""
    rho, steps = _items(name, value, 2)
    if not (isinstance(rho, Real) and math.isfinite(rho) and float(rho) >= 0):
        raise InputError(f"the stout parameter rho must be finite and not negative, not {rho}")
    if not (isinstance(steps, Real) and 0 <= float(steps) <= MOST_STOUT_STEPS and steps == int(float(steps))):
        raise InputError(
            f"the number of stout steps must be a whole number from 0 to {MOST_STOUT_STEPS}, not {steps}"
        )
    return (number("rho", rho), int(float(steps))) if rho and steps else None
