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
from ..signs.result import RealModes

log = logging.getLogger(__name__)
_MOST_CHAINS = 16


def is_results_file(path: str) -> bool:
    """As opposed to a gauge file, which may be HDF5 too."""
    try:
        with open(path, "rb") as stream, h5py.File(stream, "r") as file:
            return tables.attribute(file, "format") == tables.FORMAT
    except (OSError, KeyError):
        return False


def _deepest(record: Record) -> RealModes | None:
    """The finished solve that reaches furthest; none where the record gives no signs."""
    if record.error is not None or record.answer(record.kappas).disagreements:
        return None
    finished = [solve.result for solve in record.solves if solve.complete]
    return max(finished, key=lambda modes: (modes.kappa_max, modes.status == "certified"), default=None)


def solved(results: Results, name: str | None = None) -> list[tuple[Record, RealModes]]:
    """The configurations that have a finished solve; with a name, only that one."""
    records = [r for r in results if name is None or name in (r.file, r.path, os.path.basename(r.path))]
    if name is not None and len(records) != 1:
        raise InputError(f"{len(records)} configurations in the results are named {name}; one must be")
    found = [(record, modes) for record in records if (modes := _deepest(record)) is not None]
    if not found:
        raise InputError("the results hold no finished solve to draw")
    if len(found) < len(records):
        log.warning(
            "warning: %d of %d configurations are undecided, and left out",
            len(records) - len(found),
            len(records),
        )
    return found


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
