"""What is known about one configuration, and which questions that answers. Needs no MPI."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ..dirac.action import Action
from ..signs.result import RealMode, RealModes, Sign


@dataclass(frozen=True)
class Solve:
    """One solve: its result, what was asked of it, and what it cost."""

    result: RealModes
    kappas: tuple[float, ...]
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    finished: float = 0.0  # Unix time
    ranks: int = 1
    peak_memory: int = 0  # bytes, on the rank that took most
    predicted_memory: int = 0
    cross_checked: tuple[float, ...] = ()  # the kappas at which the eigenflow was compared
    disagreements: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return self.result.status in ("certified", "converged") and not self.disagreements

    @property
    def risk(self) -> float:
        """The bound on the chance of a missed mode; infinite where there is none."""
        bound = self.result.miss_probability
        certified = self.complete and self.result.status == "certified"
        return bound if certified and bound is not None and bound >= 0 else math.inf

    def decided(self, kappas: Sequence[float]) -> list[float]:
        """Those of the kappas at which it gives a sign."""
        return [k for k in kappas if self.complete and self.result.at(k).sign is not None]


@dataclass(frozen=True)
class Answer:
    """The signs of one configuration, with the solves that they come from."""

    signs: tuple[Sign, ...]
    modes: tuple[RealMode, ...] = ()  # those that cross below the largest kappa
    solves: tuple[Solve, ...] = ()

    @property
    def decided(self) -> bool:
        return all(sign.sign is not None for sign in self.signs)

    @property
    def applications(self) -> int:
        return sum(solve.result.applications for solve in self.solves)

    @property
    def miss_probability(self) -> float | None:
        """A bound that holds for each sign given, if all of them are certified."""
        risk = max((solve.risk for solve in self.solves if solve.complete), default=math.inf)
        return risk if math.isfinite(risk) else None

    @property
    def disagreements(self) -> tuple[str, ...]:
        return tuple(text for solve in self.solves for text in solve.disagreements)


@dataclass(frozen=True)
class Record:
    """One configuration. All of its solves belong to the links that `checksum` names, and to `action`."""

    path: str  # absolute; it identifies the configuration
    file: str  # as the user gave it
    stamp: str = ""  # see stamps.py
    updated: float = 0.0  # Unix time
    error: str | None = None  # why the file could not be used when last tried; no sign is given meanwhile
    checksum: str = ""
    lattice: tuple[int, ...] = (0, 0, 0, 0)
    colours: int = 0
    plaquette: float = math.nan
    open_links: bool = False  # whether the links themselves select open boundaries
    action: Action | None = None
    kappas: tuple[float, ...] = ()  # all that were asked for
    by_mass: bool = False  # whether they were given as masses
    solves: tuple[Solve, ...] = ()

    def same_links(self, other: Record) -> bool:
        mine, theirs = ((r.checksum, r.lattice, r.colours) for r in (self, other))
        return bool(self.checksum) and mine == theirs

    def answer(self, kappas: Sequence[float], miss_probability: float | None = None) -> Answer:
        """The best stored signs. With a miss probability, only solves certified to that bound count."""
        if self.error is not None:
            return _refusal(kappas, self.error)
        largest = max(kappas, default=0.0)
        if disputed := [solve for solve in self.solves if solve.disagreements]:
            modes = tuple(mode for mode in disputed[0].result.modes if mode.kappa < largest)
            return Answer(_refusal(kappas, "the cross-check failed").signs, modes, tuple(disputed))
        bound = math.inf if miss_probability is None else miss_probability
        usable = [solve for solve in self.solves if solve.risk <= bound or not solve.complete]
        if not usable:
            reason = f"no solve is certified to {bound:g}" if self.solves else "it is not solved yet"
            return _refusal(kappas, reason)
        usable.sort(key=lambda s: (math.isinf(s.risk), -len(s.decided(kappas)), s.risk))
        signs, used = [], {}
        for kappa in kappas:
            source = next((solve for solve in usable if solve.decided([kappa])), None)
            # Where none decides, the last one that tried to get so far has the best reason.
            source = source or max(usable, key=lambda s: (min(s.result.kappa_max, kappa), s.finished))
            signs.append(source.result.at(kappa))
            used[id(source)] = source
        found = [tuple(m for m in solve.result.modes if m.kappa < largest) for solve in used.values()]
        return Answer(tuple(signs), max(found, key=len, default=()), tuple(used.values()))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Record:
        solves = [
            Solve(**{**_with_tuples(solve), "result": RealModes.from_dict(solve["result"])})
            for solve in data["solves"]
        ]
        action = data["action"] and Action(**data["action"])
        return cls(**{**_with_tuples(data), "action": action, "solves": tuple(solves)})


def _with_tuples(data: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in data.items()}


def _refusal(kappas: Sequence[float], reason: str) -> Answer:
    return Answer(tuple(Sign(kappa, None, None, None, "undecided", reason) for kappa in kappas))
