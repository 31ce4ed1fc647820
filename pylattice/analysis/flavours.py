"""The product of the stored signs of some flavours, for each configuration."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..dirac.action import Action
from ..errors import InputError, UndecidedError
from ..results.reading import Results, read_results
from ..results.record import Record
from ..signs.kappas import checked_kappa
from ..signs.result import Sign
from .wording import listed

Kappas = float | Sequence[float]  # several are multiplied, and one that is repeated counts each time
Joined = Sequence[tuple[Results | str | os.PathLike[str], Kappas]]  # other results of the same fields


@dataclass(frozen=True)
class Flavour:
    """One determinant or Pfaffian in the weight."""

    kappa: float
    action: Action | None
    joined_from: str | None = None  # the other results, if the signs come from there


@dataclass(frozen=True)
class Signs:
    """The dictionaries are by path, and each path is either in `values` or in `reasons`."""

    flavours: tuple[Flavour, ...]
    files: dict[str, str]  # as they were given to the job
    values: dict[str, int]
    reasons: dict[str, str]
    uncertified: frozenset[str]
    warnings: tuple[str, ...]

    def undecided(self, paths: Iterable[str]) -> tuple[str, ...]:
        """Those of the paths that have no sign, each with the reason."""
        return tuple(f"{self.files[path]} ({self.reasons[path]})" for path in paths if path in self.reasons)

    def lack(self, undecided: Sequence[str]) -> str:
        kappas = ", ".join(f"{flavour.kappa:.12g}" for flavour in self.flavours)
        return f"no sign at kappa {kappas} for {listed(undecided)}"

    def of(self, paths: Sequence[str]) -> list[int]:
        if undecided := self.undecided(paths):
            raise UndecidedError(self.lack(undecided))
        return [self.values[path] for path in paths]

    def warnings_for(self, paths: Iterable[str]) -> list[str]:
        names = [self.files[path] for path in paths if path in self.uncertified]
        return [*self.warnings, *([f"the signs of {listed(names)} have no certificate"] if names else [])]


class _Source:
    """The signs of one results file. It notes what was asked of the jobs, to tell a mistyped kappa."""

    def __init__(self, results: Results, kappas: Kappas, name: str | None = None) -> None:
        if not isinstance(results, Results):
            raise InputError(
                f"the results must come from read_results, and not be a {type(results).__name__}"
            )
        if isinstance(kappas, str):
            raise InputError(f"kappa must be a number, or a list of numbers, not {kappas!r:.80}")
        try:
            self.kappas = [checked_kappa(k) for k in (kappas if isinstance(kappas, Iterable) else [kappas])]
        except TypeError:
            raise InputError(f"kappa must be a number, or a list of numbers, not {kappas!r:.80}") from None
        if not self.kappas:
            raise InputError("no kappa is given")
        self.results, self.name = results, name
        self.asked: set[float] = set()

    def signs(self, record: Record) -> tuple[Sign, ...]:
        self.asked.update(record.kappas)
        return record.answer(self.kappas).signs

    def warnings(self) -> list[str]:
        found = list(self.results.warnings)
        low, high = min(self.asked, default=0.0), max(self.asked, default=math.inf)
        for kappa in dict.fromkeys(self.kappas):
            if not low * (1 - 1e-9) <= kappa <= high * (1 + 1e-9):
                span = f"{low:.12g}" + (f" to {high:.12g}" if high > low else "")
                found.append(f"the signs were computed for kappa {span}; is {kappa:.12g} meant?")
        return [text if self.name is None else f"{self.name}: {text}" for text in found]


class _Joined(_Source):
    """Its configurations are found by their links, as names may differ between two jobs."""

    def __init__(self, results: Results | str | os.PathLike[str], kappas: Kappas, place: int) -> None:
        if isinstance(results, Results):
            super().__init__(results, kappas, f"joined results {place}")
        else:
            super().__init__(read_results(results), kappas, os.fspath(results))
        self.by_checksum = defaultdict(list)
        for record in self.results:
            self.by_checksum[record.checksum].append(record.path)

    def signs(self, record: Record) -> tuple[Sign, ...]:
        twins = [self.results[path] for path in self.by_checksum[record.checksum] if record.checksum]
        answers = [_Source.signs(self, twin) for twin in twins if twin.same_links(record)]
        reason = "it has no configuration with these links"
        if answers:
            decided = [signs for signs in answers if all(sign.sign for sign in signs)]
            if len({tuple(sign.sign for sign in signs) for signs in decided}) == 1:
                return decided[0]
            reasons = (sign.reason or "" for sign in answers[0] if sign.sign is None)
            reason = "it has two different signs for these links" if decided else next(reasons)
        return (Sign(self.kappas[0], None, None, None, "undecided", f"{self.name}: {reason}"),)


def stored_signs(results: Results, kappa: Kappas, join: Joined = ()) -> Signs:
    if not (
        isinstance(join, list | tuple) and all(isinstance(p, list | tuple) and len(p) == 2 for p in join)
    ):
        raise InputError(f"join takes a list of pairs, such as [('other.h5', 0.17)], not {join!r:.80}")
    joined = [_Joined(other, kappas, place) for place, (other, kappas) in enumerate(join, 1)]
    sources = [_Source(results, kappa), *joined]
    files, values, reasons, uncertified = {}, {}, {}, set()
    for record in results:
        files[record.path] = record.file
        signs = [sign for source in sources for sign in source.signs(record)]
        if lacking := [sign for sign in signs if sign.sign is None]:
            reasons[record.path] = lacking[0].reason or "undecided"
            continue
        values[record.path] = math.prod(sign.sign or 0 for sign in signs)
        if any(sign.status != "certified" for sign in signs):
            uncertified.add(record.path)
    flavours = tuple(
        Flavour(k, source.results.action, source.name) for source in sources for k in source.kappas
    )
    warnings = tuple(text for source in sources for text in source.warnings())
    return Signs(flavours, files, values, reasons, frozenset(uncertified), warnings)
