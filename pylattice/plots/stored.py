"""Picks from a results file what a picture shows."""

import logging
import os
from collections.abc import Sequence

import h5py

from ..analysis.naming import HOW_TO_STATE, find_chains
from ..errors import InputError
from ..results import tables
from ..results.reading import Results
from ..results.record import Answer, Record
from ..signs.result import EVEN_ODD, WHOLE, RealModes

log = logging.getLogger(__name__)
_MOST_CHAINS = 16


def is_results_file(path: str) -> bool:
    """As opposed to a gauge file, which may be HDF5 too."""
    try:
        with open(path, "rb") as stream, h5py.File(stream, "r") as file:
            return tables.attribute(file, "format") == tables.FORMAT
    except (OSError, KeyError):
        return False


def _finished(record: Record) -> list[RealModes]:
    """The sweep that reaches furthest, and a solve for each single kappa; none if there are no signs."""
    if record.error is not None or record.answer(record.kappas).disagreements:
        return []
    finished = [solve.result for solve in record.solves if solve.complete]
    finished.sort(key=lambda modes: (modes.kappa_max, modes.status == "certified"))
    best = {modes.kappa_max if modes.single else 0.0: modes for modes in finished}
    return [best[key] for key in sorted(best)]


def solved(results: Results, name: str | None = None) -> list[tuple[Record, list[RealModes]]]:
    """The configurations that have finished solves, with the sweep first; with a name, only that one."""
    records = [r for r in results if name is None or name in (r.file, r.path, os.path.basename(r.path))]
    if name is not None and len(records) != 1:
        raise InputError(f"{len(records)} configurations in the results are named {name}; one must be")
    found = [(record, solves) for record in records if (solves := _finished(record))]
    if not found:
        raise InputError("the results hold no finished solve to draw")
    if len(found) < len(records):
        log.warning(
            "warning: %d of %d configurations are undecided, and left out",
            len(records) - len(found),
            len(records),
        )
    return found


def without_overlap(solves: Sequence[RealModes]) -> list[RealModes]:
    """Of one configuration's, those that give each sign once: single kappas count only beyond the sweep."""
    reach = max((modes.kappa_max for modes in solves if not modes.single), default=0.0)
    return [modes for modes in solves if not modes.single or modes.kappa_max > reach]


def of_one_operator(
    configurations: Sequence[Sequence[RealModes]], kappas: Sequence[float], even_odd: bool = False
) -> list[RealModes]:
    """Solves whose eigenvalues can share a picture: all sweeps, or all for single kappas and of one operator.

    The kind that has most signs at the kappas is taken; with `even_odd`, that operator's.
    """
    kinds: dict[str | None, list[RealModes]] = {None: [], EVEN_ODD: [], WHOLE: []}
    for modes in (modes for solves in configurations for modes in solves):
        if not modes.single or modes.kappa_max in kappas:
            kinds[modes.single].append(modes)

    def reached(solves: list[RealModes]) -> tuple[int, bool]:
        return sum(1 if m.single else sum(k <= m.kappa_max for k in kappas) for m in solves), bool(solves)

    chosen = kinds[EVEN_ODD] if even_odd else max(kinds.values(), key=reached)
    if not chosen:
        whose = " of the even-odd operator" if even_odd else ""
        raise InputError(
            f"no stored solve{whose} answers kappa {max(kappas):.12g}; --even-odd answers its own alone"
        )
    if len(chosen) < len(configurations) * (len(kappas) if chosen[0].single else 1):
        log.warning("warning: solves of another operator or at another kappa are left out")
    return chosen


def histories(results: Results, kappa: float, stated: Sequence[str] = ()) -> dict[str, dict[int, Answer]]:
    """For each chain, the answers at one kappa by the configurations' numbers."""
    chains = find_chains(results.paths, stated)
    if not chains:
        raise InputError(f"the names of the configurations have no numbers; {HOW_TO_STATE}")
    if len(chains) > _MOST_CHAINS:
        raise InputError(
            f"a picture shows at most {_MOST_CHAINS} chains, not {len(chains)}; pick some with --chains"
        )
    found = {
        chain.pattern: {number: results[path].answer([kappa]) for path, number in chain.numbers.items()}
        for chain in chains
    }
    answers = [answer for chain in found.values() for answer in chain.values()]
    if not any(answer.decided for answer in answers):
        raise InputError(f"no configuration has a sign at kappa {kappa:.12g}: {answers[0].signs[0].reason}")
    if len(answers) < len(results):
        log.warning("warning: %d configurations are in no chain, and left out", len(results) - len(answers))
    return found
