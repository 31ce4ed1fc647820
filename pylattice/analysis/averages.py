"""<O w>/<w> with errors from the Gamma method of pyerrors, which allows for autocorrelation.

pyerrors takes fluctuations about each replica's own mean, and so misses replicas that differ. Here they are
taken about the mean of all, as in Wolff's paper (hep-lat/0306017). For one replica the two are the same.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import fdtrc

from ..errors import InputError
from ..names import natural

LEAST = 5  # pyerrors takes no shorter chain
DISAGREE_BELOW = 0.01  # of Estimate.agreement


@dataclass(frozen=True)
class Estimate:
    """The error is None if there are too few configurations, and so is the value of a ratio over zero."""

    value: float | None
    error: float | None = None
    tau_int: float | None = None  # in units of the usual distance between configurations
    agreement: float | None = None  # the chance that replicas of one ensemble differ so much; None for one


def pyerrors() -> Any:
    try:
        import pyerrors
    except ImportError as error:
        raise InputError(f"reweighting needs pyerrors, from pip install '.[reweight]': {error}") from None
    return pyerrors


class Chains:
    """The Monte Carlo order of some samples, from each one's chain and its number in it."""

    def __init__(self, places: Sequence[tuple[str, int]]) -> None:
        members = defaultdict(list)
        for sample in sorted(range(len(places)), key=lambda n: places[n][1]):
            members[places[sample][0]].append(sample)
        chains = [members[name] for name in sorted(members, key=natural)]
        self.samples = [np.array(chain) for chain in chains if len(chain) >= LEAST]
        self.times = [_times([places[n][1] for n in chain]) for chain in self.samples]
        short = [chain for chain in chains if len(chain) < LEAST]
        self.short = len(short)  # these go one after the other, as one chain
        if short:
            self.samples.append(np.concatenate(short))
            self.times.append(range(1, len(self.samples[-1]) + 1))

    def mean(self, values: np.ndarray) -> Estimate:
        return self.reweighted(values, np.ones(len(values)))

    def reweighted(self, values: np.ndarray, weights: np.ndarray) -> Estimate:
        if weights.sum() == 0:
            return Estimate(None)
        value, deltas = linearised(values, weights)
        if len(values) < LEAST:
            return Estimate(value)
        scale = float(np.abs(deltas).max())  # taken out, as the squares of a correlator's tail may underflow
        if scale == 0:
            return Estimate(value, 0.0, 0.5)
        if not math.isfinite(scale):
            raise InputError("the values are too large to be averaged")
        parts = [deltas[chain] / scale for chain in self.samples]
        whole = self._analysed(parts)
        error, agreement = float(whole.dvalue), None
        if len(parts) > 1:
            agreement = self._agreement(parts)
            # Under much noise an offset between replicas escapes the Gamma method's window.
            if agreement < DISAGREE_BELOW:
                error = max(error, math.hypot(*(part.sum() for part in parts)) / len(values))
        return Estimate(value, scale * error, float(whole.e_tauint["ensemble"]), agreement)

    def changes(self, values: np.ndarray) -> int:
        """How often a value differs from the one before it in its chain."""
        return sum(np.count_nonzero(np.diff(values[chain])) for chain in self.samples)

    def _analysed(self, parts: list[np.ndarray]) -> Any:
        names = [f"ensemble|r{n}" for n in range(len(parts))]
        # Given means, an Obs takes the samples for fluctuations, and subtracts nothing.
        observable = pyerrors().Obs(parts, names, idl=self.times, means=[0.0] * len(parts))
        observable.gamma_method(S=2.0, tau_exp=0.0)
        return observable

    def _agreement(self, parts: list[np.ndarray]) -> float:
        """An F test of the scatter between the replicas' means against the error found within them."""
        within = self._analysed([part - part.mean() for part in parts])
        between = sum(part.sum() ** 2 / len(part) for part in parts) / (len(parts) - 1) / within.N
        if not within.dvalue > 0:
            return 0.0
        freedom = 0.5 * (within.dvalue / within.ddvalue) ** 2  # of a variance whose root has that error
        return float(fdtrc(len(parts) - 1, freedom, between / within.dvalue**2))


def linearised(values: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """The ratio F = <O w>/<w>, and each sample's part in its fluctuation, w (O - F)/<w>."""
    if (values == values[0]).all():  # rounding must not pass for a fluctuation
        return float(values[0]), np.zeros(len(values))
    value = float(values @ weights / weights.sum())
    return value, (values - value) * (weights / weights.mean())


def covariance(columns: Sequence[np.ndarray], weights: np.ndarray, errors: Sequence[float]) -> np.ndarray:
    """Of the ratios: their correlation on equal configurations, scaled to their errors, as pyerrors does.

    Unlike a sum over Monte Carlo time, that is positive semidefinite, which a fit needs.
    """
    rows = np.zeros((len(columns), len(weights)))
    for row, values, error in zip(rows, columns, errors, strict=True):
        deltas = linearised(values, weights)[1]
        if error > 0:
            deltas /= np.abs(deltas).max()
            row[:] = deltas * (error / np.linalg.norm(deltas))
    return rows @ rows.T


def _times(numbers: list[int]) -> Sequence[int]:
    """Numbers in units of their usual distance, so that a gap stays a gap; one of any length will do."""
    gaps = np.diff(np.array(numbers, dtype=float))
    usual = max(np.sort(gaps)[(len(gaps) - 1) // 2], 1)
    steps = np.clip(np.rint(gaps / usual), 1, len(numbers))
    if (steps == 1).all():
        return range(1, len(numbers) + 1)
    return [1, *(1 + np.cumsum(steps)).astype(int).tolist()]
