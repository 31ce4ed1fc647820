"""What is known about one configuration, and which questions that answers. Needs no MPI."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from itertools import combinations
from typing import Any

from ..dirac.action import Action
from ..errors import InputError
from ..signs.kappas import checked_kappa
from ..signs.result import STRIP, RealMode, RealModes, Sign

_PLAQUETTE_ROUNDING = 1e-13  # its sum runs in another order on other ranks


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
    disagreements: tuple[str, ...] = ()  # with the eigenflow
    recertified: bool = False  # it was asked to overrule solves with the strip certificate

    @property
    def complete(self) -> bool:
        return self.result.status in ("certified", "converged") and not self.disagreements

    @property
    def certified(self) -> bool:
        return self.complete and self.result.status == "certified"

    @property
    def by_strip(self) -> bool:
        """Whether it has the certificate of version 0.1.0, which can be wrong where modes merge."""
        return self.result.certificate == STRIP

    @property
    def single(self) -> bool:
        """Whether it answers one kappa alone. Otherwise it is a sweep, which answers all up to its own."""
        return self.result.single is not None

    def covers(self, kappa: float) -> bool:
        return kappa == self.result.kappa_max if self.single else kappa <= self.result.kappa_max

    def covers_all_of(self, other: Solve) -> bool:
        return self.covers(other.result.kappa_max) and (other.single or not self.single)

    @property
    def seed(self) -> int:
        """The one that was asked for."""
        return self.settings.get("seed", self.result.seed)

    @property
    def risk(self) -> float:
        """The bound on the chance of a missed mode; infinite where there is none."""
        bound = self.result.miss_probability
        return bound if self.certified and bound is not None and bound >= 0 else math.inf

    def decided(self, kappas: Iterable[float]) -> list[float]:
        """Those of the kappas at which it gives a sign."""
        return [k for k in kappas if self.complete and self.covers(k) and self.result.at(k).sign is not None]

    def contradicts(self, other: Solve, kappas: Iterable[float] = ()) -> list[float]:
        """Where both give a sign, and sign or index differ: among these kappas and those asked of either.

        Counts of negative modes are not compared, as either may be an upper bound. Nor is the strip's
        index held against a newer certificate: it can be wrong in a cluster whose sign is right.
        """
        end = min(self.result.kappa_max, other.result.kappa_max)
        asked = {end} if self.single or other.single else {*kappas, *self.kappas, *other.kappas, end}
        alike = self.by_strip == other.by_strip or not (self.certified and other.certified)
        pairs = ((self.result.at(k), other.result.at(k)) for k in self.decided(other.decided(sorted(asked))))
        return [a.kappa for a, b in pairs if a.sign != b.sign or (alike and a.index != b.index)]

    def says(self, kappa: float) -> str:
        """Its verdict at a kappa that it decides, in words."""
        sign, name = self.result.at(kappa), self.result.certificate
        standing = f"{name} certificate" if name else sign.status
        return f"sign {sign.sign:+d} and index {sign.index} (seed {self.seed}, {standing})"


@dataclass(frozen=True)
class Answer:
    """The signs of one configuration, with the solves that they come from."""

    signs: tuple[Sign, ...]
    modes: tuple[RealMode, ...] = ()  # those that cross below the largest kappa; none are known if `single`
    solves: tuple[Solve, ...] = ()
    contradictions: tuple[str, ...] = ()  # between stored solves
    sources: dict[float, Solve] = field(default_factory=dict, repr=False, compare=False)  # of each sign given

    @property
    def single(self) -> bool:
        """Whether it rests on a solve for one kappa, which does not tell where modes cross."""
        return any(solve.single for solve in self.solves)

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
        return risk if math.isfinite(risk) and not self.contradictions else None

    @property
    def certificate(self) -> str | None:
        """The weakest among the signs given, if all of them are certified."""
        if self.miss_probability is None:
            return None
        return max((s for s in self.solves if s.complete), key=lambda s: s.by_strip).result.certificate

    @property
    def disagreements(self) -> tuple[str, ...]:
        """Why no sign is given, if solves differ from the eigenflow or from each other."""
        return (*(text for solve in self.solves for text in solve.disagreements), *self.contradictions)


@dataclass(frozen=True)
class Record:
    """One configuration. All of its solves belong to its links, as `same_links` tells, and to `action`."""

    path: str  # absolute; it identifies the configuration
    file: str  # as the user gave it
    stamp: str = ""  # see stamps.py
    updated: float = 0.0  # Unix time
    error: str | None = None  # why the file could not be used when last tried; no sign is given meanwhile
    checksum: str = ""  # this and `last_rows`: see formats/fingerprint.py
    lattice: tuple[int, ...] = (0, 0, 0, 0)
    colours: int = 0
    plaquette: float = math.nan
    open_links: bool = False  # whether the links themselves select open boundaries
    action: Action | None = None
    kappas: tuple[float, ...] = ()  # all that were asked for
    by_mass: bool = False  # whether they were given as masses
    solves: tuple[Solve, ...] = ()
    last_rows: str = ""  # version 0.1.0 stored neither this nor the next two
    last_rows_follow: bool = False
    sample: str = ""  # see stamps.py
    withheld: str | None = None  # why `read_results` has left out the solves; never stored

    @property
    def field(self) -> tuple[str, tuple[int, ...], int]:
        """What all copies of a gauge field share."""
        return self.checksum, self.lattice, self.colours

    def same_links(self, other: Record) -> bool:
        """Whether a result for the one holds for the other."""
        if not self.checksum or self.field != other.field:
            return False
        if self.last_rows and other.last_rows:
            return self.last_rows == other.last_rows or (self.last_rows_follow and other.last_rows_follow)
        # Of all that version 0.1.0 stored, only the plaquette depends on the last rows.
        return abs(self.plaquette - other.plaquette) <= _PLAQUETTE_ROUNDING

    def contradictions(self, kappas: Sequence[float] = ()) -> tuple[str, ...]:
        """A sentence for each two solves that differ at one of these kappas, or at one asked for before."""
        return tuple(
            f"at kappa {where[0]:.12g}, one solve gives {one.says(where[0])}, another {other.says(where[0])}"
            for one, other in combinations(self.solves, 2)
            if (where := one.contradicts(other, (*kappas, *self.kappas)))
        )

    def answer(
        self, kappas: Sequence[float], miss_probability: float | None = None, seed: int | None = None
    ) -> Answer:
        """The best stored signs. With a miss probability, only solves certified to that bound count.

        Among certified solves, and among the others, one with the given seed is preferred.
        """
        if isinstance(kappas, str) or not isinstance(kappas, Iterable):
            raise InputError(f"answer takes a list of kappas, such as [0.17], not {kappas!r:.80}")
        kappas = list(map(checked_kappa, kappas))
        if (obstacle := self.error or self.withheld) is not None:
            return _refusal(kappas, obstacle)
        largest = max(kappas, default=0.0)
        if disputed := [solve for solve in self.solves if solve.disagreements]:
            modes = _modes(disputed[:1], largest)
            return Answer(_refusal(kappas, "the cross-check failed").signs, modes, tuple(disputed))
        if found := self.contradictions(kappas):
            return Answer(
                _refusal(kappas, "stored solves contradict each other").signs, (), self.solves, found
            )
        bound = math.inf if miss_probability is None else miss_probability
        usable = [solve for solve in self.solves if solve.risk <= bound or not solve.complete]
        if not usable:
            reason = f"no solve is certified to {bound:g}" if self.solves else "it is not solved yet"
            return _refusal(kappas, reason)
        usable.sort(
            key=lambda s: (
                *(math.isinf(s.risk), s.by_strip, s.seed != seed),
                *(s.single, -len(s.decided(kappas)), s.risk),
            )
        )
        signs, used, sources = [], {}, {}
        for kappa in kappas:
            if source := next((solve for solve in usable if solve.decided([kappa])), None):
                sources[kappa] = source
            else:  # the last one that tried to get so far has the best reason
                source = max(
                    usable, key=lambda s: (s.covers(kappa), min(s.result.kappa_max, kappa), s.finished)
                )
            signs.append(source.result.at(kappa))
            used[id(source)] = source
        solves = tuple(used.values())
        return Answer(tuple(signs), _modes(solves, largest), solves, sources=sources)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        return {**asdict(self), "action": self.action and self.action.to_dict()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Record:
        solves = [
            Solve(**{**_with_tuples(solve), "result": RealModes.from_dict(solve["result"])})
            for solve in data["solves"]
        ]
        action = data["action"] and Action.from_dict(data["action"])
        return cls(**{**_with_tuples(data), "action": action, "solves": tuple(solves)})


def _modes(solves: Sequence[Solve], below: float) -> tuple[RealMode, ...]:
    """The longest list. The modes of a solve for one kappa cross on another path, and are not D's."""
    if any(solve.single for solve in solves):
        return ()
    return max((tuple(m for m in s.result.modes if m.kappa < below) for s in solves), key=len, default=())


def _with_tuples(data: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in data.items()}


def _refusal(kappas: Sequence[float], reason: str) -> Answer:
    return Answer(tuple(Sign(kappa, None, None, None, "undecided", reason) for kappa in kappas))
