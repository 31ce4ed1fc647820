"""All the averages that one weight gives, with the doubts about their errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .averages import Chains, Estimate
from .doubts import doubts


@dataclass(frozen=True)
class Estimates:
    observables: dict[str, Estimate]  # <O w sign>/<w sign>
    unweighted: dict[str, Estimate]  # <O>
    sign: Estimate  # <sign>
    weight: Estimate  # <w sign>
    warnings: tuple[str, ...]


def estimates(
    chains: Chains, columns: Mapping[str, np.ndarray], signs: np.ndarray, w: np.ndarray
) -> Estimates:
    weights = w * signs
    observables = {name: chains.reweighted(values, weights) for name, values in columns.items()}
    unweighted = {name: chains.mean(values) for name, values in columns.items()}
    sign = chains.mean(signs)
    whole, weight = ("<sign>", sign) if (w == 1).all() else ("<w sign>", chains.mean(weights))
    # A slow mode shows best in the plain average, where the sign adds no noise.
    plain = {f"unweighted {name}": estimate for name, estimate in unweighted.items()}
    warnings = doubts(chains, signs, weights, {**observables, **plain, "<sign>": sign, whole: weight}, whole)
    return Estimates(observables, unweighted, sign, weight, tuple(warnings))
