"""The signs in the forms that other analyses read: a pyerrors Obs, and the list of CLS."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..results.reading import Results
from .averages import LEAST, pyerrors
from .flavours import Joined, Kappas, Signs, stored_signs
from .naming import HOW_TO_STATE, Chain, find_chains
from .rwms import Paths, files_by_chain
from .wording import listed

log = logging.getLogger(__name__)


def _chains(signs: Signs, stated: Sequence[str] | str) -> list[Chain]:
    chains = find_chains(signs.files, stated)
    numbered = {path for chain in chains for path in chain.numbers}
    if others := [signs.files[path] for path in signs.values if path not in numbered]:
        if not stated:
            raise InputError(f"there is no number in the names of {listed(others)}; {HOW_TO_STATE}")
        log.warning("warning: left out, as none of the stated chains has them: %s", listed(others))
    if not chains:
        raise InputError("the results hold no numbered configuration")
    return chains


def _run_names(chains: Sequence[Chain]) -> list[str]:
    """Such as H101r000. No replica's number is made up, but that of a single chain."""
    names = [
        chain.name if chain.name and not chain.name.isdecimal() else f"ensembler{chain.replica or 0:03d}"
        for chain in chains
    ]
    unknown = len(chains) > 1 and any(chain.name is None and chain.replica is None for chain in chains)
    if unknown or len(set(names)) < len(names) or any(len(name.split()) != 1 for name in names):
        raise InputError(
            f"the chains {listed(chains)} need a name of one word each, as in --chains 'H101r000=PATTERN'"
        )
    return names


def _warn(signs: Signs, paths: Sequence[str]) -> None:
    for text in signs.warnings_for(paths):
        log.warning("warning: %s", text)


def cls_list(results: Results, kappa: Kappas, *, join: Joined = (), chains: Sequence[str] | str = ()) -> str:
    """Six lines a replica. All that is not flagged is read as positive, so every sign must be decided."""
    signs = stored_signs(results, kappa, join)
    found = _chains(signs, chains)
    lines = []
    for chain, name in zip(found, _run_names(found), strict=True):
        numbers = list(chain.numbers.values())
        flagged = [n for n, sign in zip(numbers, signs.of(list(chain.numbers)), strict=True) if sign < 0]
        if numbers != list(range(1, len(numbers) + 1)):
            log.warning(
                "warning: the numbers of %s are not 1, 2, 3, ... without a gap; a reader may take "
                "them for positions, and takes those that are absent for positive",
                name,
            )
        lines += [
            f"Ensemble {name}",
            f"Configurations processed: {len(numbers)}",
            f"First: {numbers[0]}",
            f"Last: {numbers[-1]}",
            " ".join(["Flagged configurations:", *map(str, flagged)]),
            f"Number of flagged configurations: {len(flagged)}",
        ]
    _warn(signs, [path for chain in found for path in chain.numbers])
    return "\n".join(lines) + "\n"


def _renumbered(measured: range) -> dict[int, int]:
    """Own numbers under those of pyerrors' openQCD readers: divided by a step above 1, and then from 1."""
    if not (isinstance(measured, range) and measured and measured.step > 0):
        raise InputError(f"`measured` takes ascending ranges such as range(10, 1001, 10), not {measured!r}")
    first = measured.start // measured.step
    return dict(enumerate(measured, min(first, 1) if measured.step > 1 else first))


def _numbering(chain: Chain, run: str, measured: range | Mapping[str, range] | None) -> dict[int, int]:
    if isinstance(measured, Mapping) and run not in measured:
        raise InputError(f"`measured` has no range for the run {run}")
    if measured is not None:
        return _renumbered(measured[run] if isinstance(measured, Mapping) else measured)
    numbers = list(chain.numbers.values())
    if len(numbers) > 1 and np.diff(numbers).min() > 1:
        raise InputError(
            f"the numbers of {chain} are not consecutive, and pyerrors renumbers such from the first that "
            "was measured; give the ms1.dat files as `rwms`, or the measured numbers as `measured`"
        )
    return {number: number for number in numbers}


def sign_obs(
    results: Results,
    kappa: Kappas,
    *,
    rwms: Paths = (),
    measured: range | Mapping[str, range] | None = None,
    like: Any = None,
    join: Joined = (),
    chains: Sequence[str] | str = (),
) -> Any:
    """The signs as a pyerrors Obs, with the names and numbers that its openQCD readers give.

    Those depend on which configurations were measured: the ones in the `rwms` files, or the ones whose own
    numbers are `measured` (by run, or for all), or else every one. `like` is an Obs to whose replicas and
    configurations the result is cut. Multiply it into a weight with pyerrors.correlate, never with *.
    """
    if rwms and measured is not None:
        raise InputError("give either `rwms` or `measured`")
    if like is not None and not hasattr(like, "idl"):
        raise InputError(f"`like` takes a pyerrors Obs, not a {type(like).__name__}")
    signs = stored_signs(results, kappa, join)
    found = _chains(signs, chains)
    if rwms:
        runs = [
            (chain, file.run, dict(zip(file.renumbered, file.numbers, strict=True)))
            for chain, file in files_by_chain(rwms, found)
        ]
    else:
        runs = [
            (c, run, _numbering(c, run, measured)) for c, run in zip(found, _run_names(found), strict=True)
        ]
    # The readers cut a run's name before its first r, into ensemble and replica.
    replicas = {run.replace("r", "|r", 1): (chain, numbering) for chain, run, numbering in runs}
    if len(replicas) < len(runs):
        raise InputError(f"two replicas have one name: {listed([run for _, run, _ in runs])}")
    wanted = (
        {name: list(numbering) for name, (_, numbering) in replicas.items()} if like is None else like.idl
    )
    paths: dict[str, list[str]] = {}
    for name, places in wanted.items():
        if name not in replicas:
            raise InputError(f"`like` has the replica {name}, and the signs have {listed(replicas)}")
        chain, numbering = replicas[name]
        by_number = {number: path for path, number in chain.numbers.items()}
        if absent := [
            numbering.get(n, f"pyerrors' {n}") for n in places if numbering.get(n) not in by_number
        ]:
            raise InputError(f"the chain {chain} has no stored configuration {listed(absent)}")
        if len(places) < LEAST:
            raise InputError(f"{name} has {len(places)} configurations, and an Obs needs {LEAST}")
        paths[name] = [by_number[numbering[n]] for n in places]
    if len(ensembles := sorted({name.partition("|")[0] for name in paths})) > 1:
        raise InputError(
            f"pyerrors would take the runs for several ensembles ({listed(ensembles)}), not replicas"
        )
    samples = [np.array(signs.of(members), dtype=float) for members in paths.values()]
    _warn(signs, [path for members in paths.values() for path in members])
    return pyerrors().Obs(samples, list(paths), idl=[list(places) for places in wanted.values()])
