"""What a job is asked to do, and what of that is left. Needs no MPI."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..dirac.action import Action
from ..errors import InputError
from ..results import stamps
from ..results.durable import digest
from ..results.reading import checkpoint_folder
from ..results.record import Answer, Record, Solve
from ..solver.settings import Settings

_CHECKPOINTS = "0.1.0"  # part of their keys; the solver tells whether it can use an older one's state


@dataclass(frozen=True)
class Job:
    files: tuple[str, ...]
    kappas: tuple[float, ...]
    action: Action = Action()
    settings: Settings = Settings()
    slepc_options: tuple[str, ...] = ()  # those in force; the job only records them
    by_mass: bool = False
    lattice: str | None = None
    grid: str | None = None
    ignore_checksum: bool = False
    cross_check: bool = False
    output: str | None = None
    shard: tuple[int, int] = (0, 1)
    ranks_per_config: int | None = None  # None: all ranks
    checkpoint_every: float = 900.0  # seconds
    ignore_mismatch: bool = False
    recertify: bool = False
    second_opinion: bool = False  # a seed was given, so solves with other seeds will not do
    even_odd: bool = False
    neutral: bool = False  # the quarks are known to have no charge, so a U(1) field is no mismatch

    @property
    def single(self) -> bool:
        """Whether each kappa gets a solve of its own, as opposed to one sweep for all."""
        return self.action.has_site_term and (self.even_odd or not self.action.linear)

    def parts(self, record: Record) -> list[Job]:
        """A job for each solve. That of a failed cross-check is first, as nothing counts until it passes."""
        disputed = [solve for solve in record.solves if solve.disagreements]
        if not self.single or not all(solve.single for solve in disputed):
            return [replace(self, even_odd=False)]
        kappas = dict.fromkeys([*(solve.result.kappa_max for solve in disputed), *self.kappas])
        return [self.at(kappa) for kappa in kappas]

    def at(self, kappa: float) -> Job:
        return replace(self, kappas=(kappa,))

    def share(self) -> list[str]:
        """This shard's files, each once. Shard N is shard 0, so job arrays may count from 0 or from 1."""
        once: dict[str, str] = {}
        for file in self.files:
            once.setdefault(os.path.abspath(file), file)
        index, count = self.shard
        return list(once.values())[index % count :: count]

    def group_size(self, ranks: int) -> int:
        size = ranks if self.ranks_per_config is None else self.ranks_per_config
        if size < 1 or ranks % size:
            raise InputError(
                f"--ranks-per-config {size} must be a positive divisor of the {ranks} ranks started"
            )
        return size

    def stamp(self, file: str) -> str:
        later = ["mismatch"] if self.ignore_mismatch else []  # without it, the stamp is that of version 0.1.0
        return stamps.stamp(file, self.lattice or "", int(self.ignore_checksum), *later)

    def plain_settings(self) -> dict[str, Any]:
        """The settings as they come back from a results file."""
        return json.loads(json.dumps({**asdict(self.settings), "slepc": self.slepc_options}))

    @property
    def bound(self) -> float:
        """The miss probability that it asks for; infinite if it asks for no certificate."""
        return self.settings.miss_probability if self.settings.certificate else math.inf

    def answer(self, record: Record) -> Answer:
        """What the record says, leaving out all that is less certain than this job asks."""
        if self.recertify and not record.contradictions(self.kappas):
            record = replace(record, solves=tuple(solve for solve in record.solves if not solve.by_strip))
        if not self.single and not record.contradictions(self.kappas):  # a sweep is to show its modes
            record = replace(
                record, solves=tuple(s for s in record.solves if s.disagreements or not s.single)
            )
        return record.answer(self.kappas, self.bound, self.settings.seed)

    def could_own(self, solve: Solve) -> bool:
        """Whether a stored solve can stand for this job's own, as far as it reaches."""
        if solve.single and not self.single:
            return False
        other_seed = self.second_opinion and solve.seed != self.settings.seed
        return solve.risk <= self.bound and not other_seed and not (self.recertify and solve.by_strip)

    def own_answer(self, record: Record) -> Answer:
        return self.answer(replace(record, solves=tuple(filter(self.could_own, record.solves))))

    def is_done(self, record: Record, ranks: int) -> bool:
        """Whether a solve would add nothing to the record, given that its links and action are right."""
        if self.single and len(self.kappas) > 1:
            return all(self.at(kappa).is_done(record, ranks) for kappa in self.kappas)
        if any(solve.disagreements for solve in record.solves) and record.error is None:
            return not self.cross_check
        answer = self.own_answer(record)
        checked = {kappa for solve in answer.solves for kappa in solve.cross_checked}
        if self.cross_check and any(s.sign is not None and s.kappa not in checked for s in answer.signs):
            return False
        overruling = self.recertify and any(solve.by_strip for solve in record.solves)
        if overruling and answer.decided and not all(solve.recertified for solve in answer.solves):
            return False
        if answer.decided or answer.contradictions:
            return True
        # The very same attempt would end the same way, and hold up the rest in every job of a chain.
        return record.error is None and bool(self.same_attempts(record, ranks))

    def same_attempts(self, record: Record, ranks: int) -> list[Solve]:
        """The solves that had this job's settings. Only the memory may differ unseen."""
        return [
            solve
            for solve in record.solves
            if solve.settings == self.plain_settings()
            and solve.single == self.single
            and "memory" not in (solve.result.reason or "")
            and solve.result.kappa_max == max(self.kappas)
            and set(solve.kappas) >= set(self.kappas)
            and (solve.ranks, solve.versions.get("pylattice")) == (ranks, __version__)
        ]

    def action_on(self, record: Record) -> Action:
        """The action, with the time boundary that these links select if none was given."""
        return self.action.resolved(record.open_links)

    def can_skip(self, file: str, record: Record, ranks: int) -> bool:
        """Whether the stored record will do, without reading the file."""
        return (
            record.action == self.action_on(record)
            and stamps.unchanged(record.stamp, self.stamp(file))
            and self.is_done(record, ranks)
        )

    def checkpoint_place(self, record: Record) -> tuple[Path, str]:
        """The folder for a configuration's checkpoints, and the key in it of a part's solve."""
        assert self.output is not None
        limits = ("max_applications", "max_iterations", "memory", "slepc")  # these may change on the way
        settings = {key: value for key, value in self.plain_settings().items() if key not in limits}
        kind = "single" if self.single else _CHECKPOINTS
        key = digest(self.action_on(record).to_dict(), max(self.kappas), settings, kind)
        return checkpoint_folder(self.output, record), key


def shard(text: str) -> tuple[int, int]:
    """(I, N) from I/N."""
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
    if match is None or int(match[1]) > int(match[2]) or int(match[2]) < 1:
        raise InputError(f"the shard must be I/N with I from 0 to N-1, or from 1 to N, not {text!r}")
    return int(match[1]), int(match[2])


def seconds(text: str, what: str) -> float:
    """From a number of seconds, 90m, 1h30m, or the schedulers' [DAYS-]HH:MM:SS and MM:SS."""
    number = r"([0-9]{1,9}(?:\.[0-9]+)?)"
    forms = (
        rf"(?:{number}d)?(?:{number}h)?(?:{number}m(?:in)?)?(?:{number}s)?",
        rf"(?:(?:{number}-)?{number}:)?{number}:{number}",
        rf"()()(){number}",
    )
    for form in forms:
        if match := re.fullmatch(form, text.strip().lower()):
            units = zip(match.groups(), (86400, 3600, 60, 1), strict=True)
            if (total := sum(float(count or 0) * unit for count, unit in units)) > 0:
                return total
    raise InputError(f"{what} must be a positive time such as 3600, 90m, 1h30m or 11:50:00, not {text!r}")
