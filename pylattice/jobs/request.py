"""What a job is asked to do, and what of that is left. Needs no MPI."""

import json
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
from ..results.reading import work_folder
from ..results.record import Answer, Record
from ..solver.settings import Settings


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
        return stamps.stamp(file, self.lattice or "", int(self.ignore_checksum))

    def plain_settings(self) -> dict[str, Any]:
        """The settings as they come back from a results file."""
        return json.loads(json.dumps({**asdict(self.settings), "slepc": self.slepc_options}))

    def answer(self, record: Record) -> Answer:
        """What the record says, leaving out all that is less certain than this job asks."""
        return record.answer(
            self.kappas, self.settings.miss_probability if self.settings.certificate else None
        )

    def is_done(self, record: Record, ranks: int) -> bool:
        """Whether a solve would add nothing to the record, given that its links and action are right."""
        answer = self.answer(record)
        checked = {kappa for solve in answer.solves for kappa in solve.cross_checked}
        if self.cross_check and any(s.sign is not None and s.kappa not in checked for s in answer.signs):
            return False
        if answer.decided or (answer.disagreements and not self.cross_check):
            return True
        # The very same attempt would end the same way, and hold up the rest in every job of a chain.
        # Only the memory may differ unseen.
        return record.error is None and any(
            solve.settings == self.plain_settings()
            and "memory" not in (solve.result.reason or "")
            and solve.result.kappa_max == max(self.kappas)
            and set(solve.kappas) >= set(self.kappas)
            and (solve.ranks, solve.versions.get("pylattice")) == (ranks, __version__)
            for solve in record.solves
        )

    def action_on(self, record: Record) -> Action:
        """The action, with the time boundary that these links select if none was given."""
        boundary = self.action.time_boundary or ("open" if record.open_links else "antiperiodic")
        return replace(self.action, time_boundary=boundary)

    def can_skip(self, file: str, record: Record, ranks: int) -> bool:
        """Whether the stored record will do, without reading the file."""
        return (
            record.action == self.action_on(record)
            and stamps.unchanged(record.stamp, self.stamp(file))
            and self.is_done(record, ranks)
        )

    def checkpoint_place(self, record: Record) -> tuple[Path, str]:
        """The folder for a configuration's checkpoints, and the key of this job's solve in it."""
        assert self.output is not None
        links = digest(os.path.basename(record.path), record.checksum, record.lattice, record.colours)
        limits = ("max_applications", "max_iterations", "memory", "slepc")  # these may change on the way
        settings = {key: value for key, value in self.plain_settings().items() if key not in limits}
        key = digest(asdict(self.action_on(record)), max(self.kappas), settings, __version__)
        return work_folder(Path(os.path.realpath(self.output))) / "checkpoints" / links, key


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
