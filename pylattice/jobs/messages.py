"""What a group of ranks is told about one configuration, and what it reports back."""

from dataclasses import dataclass

from ..dirac.action import Action
from ..results.record import Record, Solve


@dataclass(frozen=True)
class Task:
    position: int  # in the job's list of files
    file: str
    known: tuple[Record, ...] = ()  # stored records that may be of these very links
    stored_action: Action | None = None
    rest: tuple[float, ...] = ()  # if it goes on with a file: the kappas that are still to solve


@dataclass(frozen=True)
class Outcome:
    position: int
    record: Record  # its `error` says if the file was bad
    solved: bool = False  # whether the record has a new solve
    stopped: str | None = None  # why the work on it ended early
    unfinished: Solve | None = None  # what was found until then; shown, but not stored
    warnings: tuple[str, ...] = ()
    rest: tuple[float, ...] = ()  # kappas that are still to solve, one by one
