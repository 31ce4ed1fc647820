"""How often the one-sigma interval of a reweighted number covers the truth, on chains with known answers.

The sign is -1 where a Gaussian process x lies below a threshold, so that it comes in runs. The weight is
w = exp(sigma y), and the observable O = 1 + 0.3 sign + 0.5 y + 0.5 z, with processes y and z of their own.
Then <O w sign>/<w sign> = 1 + 0.3/<sign> + 0.5 sigma. Each trial goes through the function that gives
`reweight` its numbers and its warnings about errors.

A trial counts if it draws no warning. Where at least 500 count, 60 to 76% of them must cover the truth, or
the exit code is 1. Some minutes on one core:

    python drivers/validation/reweighting_coverage.py
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from pylattice.analysis.averages import Chains
from pylattice.analysis.estimates import Estimates, estimates

BAND = (0.60, 0.76)
ENOUGH = 500


@dataclass(frozen=True)
class Scenario:
    name: str
    lengths: Sequence[int]  # of the replicas, before the gaps
    negative: float = 0.15  # the share of negative signs
    tau_sign: float = 4.0  # the exponential autocorrelation time of x
    tau_weight: float = 2.0  # that of y and z
    sigma: float = 0.3
    lost: float = 0.0  # the share of configurations that is missing, one by one
    holes: int = 0  # in each replica, each a twentieth of it


SCENARIOS = (
    Scenario("nearly independent", [300], tau_sign=0.3, tau_weight=0.3),
    Scenario("one replica", [1000]),
    Scenario("two replicas", [500] * 2),
    Scenario("four unequal replicas", [600, 250, 100, 50]),
    Scenario("three small replicas", [150, 100, 50], 0.2, tau_sign=1.5, tau_weight=1.0, lost=0.1),
    Scenario("eight replicas", [125] * 8),
    Scenario("eight short replicas", [40] * 8),
    Scenario("10% missing", [400] * 3, lost=0.1),
    Scenario("20% missing", [500] * 3, lost=0.2),
    Scenario("40% missing", [500] * 3, lost=0.4),
    Scenario("long holes", [600] * 2, holes=4),
    Scenario("slow weights", [500] * 4, tau_weight=15.0),
    Scenario("slow weights, short chains", [300] * 2, tau_weight=20.0),
    Scenario("wide weights", [500] * 2, sigma=1.0),
    Scenario("wild weights", [500] * 2, sigma=1.5),
    Scenario("mean sign 0.3", [500] * 2, negative=0.35),
    Scenario("long runs", [500] * 4, negative=0.1, tau_sign=25.0),
    Scenario("long runs, short chain", [500], negative=0.1, tau_sign=25.0),
    Scenario("rare long runs", [1000] * 2, negative=0.02, tau_sign=30.0),
    Scenario("slow replicas", [250] * 8, negative=0.25, tau_sign=100.0),
    Scenario("nearly frozen replicas", [100] * 8, negative=0.25, tau_sign=200.0),
)


def process(rng: np.random.Generator, count: int, tau: float) -> np.ndarray:
    """Stationary, with unit variance and the autocorrelation exp(-t/tau)."""
    memory = np.exp(-1 / tau)
    return lfilter(
        [np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count), zi=[memory * rng.normal()]
    )[0]


def trial(scenario: Scenario, rng: np.random.Generator) -> Estimates:
    places, series = [], []
    for replica, count in enumerate(scenario.lengths):
        taus = (scenario.tau_sign, scenario.tau_weight, scenario.tau_weight)
        kept = rng.random(count) >= scenario.lost
        for start in rng.integers(count, size=scenario.holes):
            kept[start : start + count // 20] = False
        places += [(f"r{replica}", 4 * n) for n in np.flatnonzero(kept).tolist()]
        series.append([process(rng, count, tau)[kept] for tau in taus])
    x, y, z = np.concatenate(series, axis=1)
    signs = np.where(x < ndtri(scenario.negative), -1.0, 1.0)
    return estimates(
        Chains(places), {"O": 1 + 0.3 * signs + 0.5 * (y + z)}, signs, np.exp(scenario.sigma * y)
    )


def study(scenario: Scenario, trials: int, seed: int) -> np.ndarray:
    """For each trial: whether it drew a warning, whether O is covered, and whether <sign> is."""
    rng, mean_sign = np.random.default_rng(seed), 1 - 2 * scenario.negative
    truth, rows = 1 + 0.3 / mean_sign + 0.5 * scenario.sigma, []
    for _ in range(trials):
        found = trial(scenario, rng)
        pairs = ((found.observables["O"], truth), (found.sign, mean_sign))
        covered = [e.value is not None and abs(e.value - right) <= (e.error or 0.0) for e, right in pairs]
        rows.append([bool(found.warnings), *covered])
    return np.array(rows)


def shares(rows: np.ndarray) -> str:
    return " | ".join(f"{share:.0%}" for share in rows[:, 1:].mean(axis=0)) if len(rows) else "- | -"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print("| Scenario | Warned | Not warned | O covered | Sign covered | O, of all | Sign, of all |")
    print("|---" * 7 + "|")
    failed, unwarned = [], []
    for place, scenario in enumerate(SCENARIOS):
        rows = study(scenario, args.trials, 1000 * args.seed + place)
        warned = rows[:, 0].mean()
        unwarned.append(quiet := rows[~rows[:, 0]])
        print(
            f"| {scenario.name} | {warned:.0%} | {len(quiet)} | {shares(quiet)} | {shares(rows)} |",
            flush=True,
        )
        if len(quiet) >= ENOUGH and not all(
            BAND[0] <= share <= BAND[1] for share in quiet[:, 1:].mean(axis=0)
        ):
            failed.append(scenario.name)
    print(f"| all | | {sum(map(len, unwarned))} | {shares(np.concatenate(unwarned))} | | |")
    if failed:
        print(f"outside {BAND[0]:.0%} to {BAND[1]:.0%}: {', '.join(failed)}")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
