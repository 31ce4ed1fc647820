"""When the errors of reweighted numbers cannot be trusted.

drivers/validation/reweighting_coverage.py measures how often the errors hold where none of this applies.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from .averages import DISAGREE_BELOW, LEAST, Chains, Estimate
from .wording import listed

FEWEST_CHANGES = 30  # of the sign
FEWEST_TAUS = 30  # configurations per tau_int
FEWEST_TAUS_IN_A_CHAIN = 12  # the window takes about 6 tau_int, and ends at half of the longest chain
MOST_GAPS = 0.25  # of the steps along the chains
ZERO_WITHIN = 2.0  # standard errors


def doubts(
    chains: Chains, signs: np.ndarray, weights: np.ndarray, estimates: Mapping[str, Estimate], whole: str
) -> Iterator[str]:
    """`weights` include the signs, and `whole` names their mean among the estimates."""
    if len(signs) < LEAST:
        yield f"errors need at least {LEAST} configurations, and there are {len(signs)}"
    else:
        yield from _of_replicas(chains, estimates)
        yield from _of_changes(chains.changes(signs), signs)
        yield from _of_lengths(chains, {name: each.tau_int or 0.0 for name, each in estimates.items()})
        yield from _of_weights(np.abs(weights))
    mean = estimates[whole]
    if not abs(mean.value or 0.0) > ZERO_WITHIN * (mean.error or 0.0):
        spread = "" if mean.error is None else f" +- {mean.error:.2g}"
        stated = f"{whole} = {mean.value:.3g}{spread}"
        yield f"{stated} is compatible with zero: the reweighted values mean nothing"


def _of_replicas(chains: Chains, estimates: Mapping[str, Estimate]) -> Iterator[str]:
    if chains.short > 1:
        yield (
            f"{chains.short} chains have fewer than {LEAST} configurations each, and are taken as one, "
            "in the order of their names; if that is not their order, state the chains with --chains"
        )
    bound = DISAGREE_BELOW / len(estimates)  # among many columns, some disagree by chance
    if apart := [name for name, e in estimates.items() if e.agreement is not None and e.agreement < bound]:
        yield f"the replicas disagree on {listed(apart)}: the errors include their scatter, but are rough"


def _of_changes(changes: int, signs: np.ndarray) -> Iterator[str]:
    if (signs == signs[0]).all():
        yield (
            f"the sign is {signs[0]:+.0f} throughout, so its error is not known: "
            "the errors leave out runs of the other sign that the chains have not met"
        )
    elif changes < FEWEST_CHANGES:
        yield (
            f"the sign changes too seldom for its error to be known ({changes} times along the chains, "
            f"where {FEWEST_CHANGES} are needed): the errors may be too small"
        )


def _of_lengths(chains: Chains, taus: Mapping[str, float]) -> Iterator[str]:
    lengths = list(map(len, chains.samples))
    most = min(sum(lengths) / FEWEST_TAUS, max(lengths) / FEWEST_TAUS_IN_A_CHAIN)
    if slow := [name for name, tau in taus.items() if not tau <= most]:
        yield (
            f"the chains are too short for the tau_int of {listed(slow)}, which is up to "
            f"{max(taus.values()):.2g}: the errors may be too small"
        )
    # pyerrors sums the autocorrelation as if no neighbour were missing.
    gaps = sum(np.count_nonzero(np.diff(times) > 1) for times in chains.times) / sum(lengths)
    if gaps > MOST_GAPS and max(taus.values()) > 1:
        yield f"a gap follows {gaps:.0%} of the configurations: the errors may be too large"


def _of_weights(sizes: np.ndarray) -> Iterator[str]:
    """A sample that lacks the rare large weights is the one that misleads, so the bulk must tell of them.

    For log-normal weights the 90% quantile is exp(1.28 sigma) times the median, and the squared skewness of
    their mean is about exp(3 sigma^2)/N.
    """
    sizes = sizes / sizes.max()
    median, high = np.quantile(sizes, [0.5, 0.9])
    sigma = np.log(high / median) / 1.28 if median > 0 else np.inf
    effective = sizes.sum() ** 2 / (sizes @ sizes)
    if 3 * sigma**2 > np.log1p(len(sizes) / 25) or effective < 0.1 * len(sizes):
        yield (
            f"the weights spread too widely, and about {effective:.0f} of the {len(sizes)} configurations "
            "carry them: the errors may be too small"
        )
