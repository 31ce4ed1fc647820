"""<O s>/<s> with errors from the Gamma method of pyerrors, which allows for autocorrelation."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..names import natural

LEAST = 5  # pyerrors takes no shorter chain


@dataclass(frozen=True)
class Estimate:
    """The error is None if there are too few configurations, and so is the value of a ratio over zero."""

    value: float | None
    error: float | None = None
    tau_int: float | None = None  # in units of the usual distance between configurations


class Chains:
    """The Monte Carlo order of some samples, from each one's chain and its number in it."""

    def __init__(self, places: Sequence[tuple[str, int]]) -> None:
        members = defaultdict(list)
        for sample in sorted(range(len(places)), key=lambda n: (natural(places[n][0]), places[n][1])):
            members[places[sample][0]].append(sample)
        self.samples = list(members.values())
        self.times = [_times([places[n][1] for n in chain]) for chain in self.samples]
        if any(len(chain) < LEAST for chain in self.samples):  # then one after the other, as one chain
            self.samples = [[sample for chain in self.samples for sample in chain]]
            self.times = [list(range(1, len(places) + 1))]

    def mean(self, values: np.ndarray) -> Estimate:
        if len(values) < LEAST:
            return Estimate(float(values.mean()))
        return _estimate(self._observable(values))

    def reweighted(self, values: np.ndarray, signs: np.ndarray) -> Estimate:
        if signs.sum() == 0:
            return Estimate(None)
        if len(values) < LEAST:
            return Estimate(float(values @ signs / signs.sum()))
        return _estimate(self._observable(values * signs) / self._observable(signs))

    def _observable(self, values: np.ndarray) -> Any:
        try:
            from pyerrors import Obs
        except ImportError as error:
            raise InputError(f"reweighting needs pyerrors, from pip install '.[reweight]': {error}") from None
        names = [f"ensemble|r{n}" for n in range(len(self.samples))]
        return Obs([values[chain] for chain in self.samples], names, idl=self.times)


def _times(numbers: list[int]) -> list[int]:
    """Numbers in units of their usual distance, so that a gap stays a gap; one of any length will do."""
    gaps = np.diff(np.array(numbers, dtype=float))
    usual = max(np.sort(gaps)[(len(gaps) - 1) // 2], 1) if len(gaps) else 1
    steps = np.clip(np.rint(gaps / usual), 1, len(numbers))
    return [1, *(1 + np.cumsum(steps)).astype(int).tolist()]


def _estimate(observable: Any) -> Estimate:
    observable.gamma_method()
    return Estimate(float(observable.value), float(observable.dvalue), float(observable.e_tauint["ensemble"]))
