"""One group's work on one configuration: read it, and solve unless its links have been solved before."""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from mpi4py import MPI

from ..dirac.wilson import WilsonDirac
from ..errors import InputError
from ..fit import check_fit
from ..formats.fingerprint import last_rows
from ..formats.reading import read_file
from ..polynomials.spectrum import Spectrum
from ..results import stamps
from ..results.collection import differences
from ..results.combining import changed_signs, combine, later_than, with_solves_of
from ..results.record import Record
from .messages import Outcome, Task
from .request import Job
from .solve_control import SolveControl
from .solving import cross_checked, solved


class _Interrupted(Exception):
    """The job was stopped during the set-up."""


def work_on(
    job: Job, task: Task, comm: MPI.Intracomm, watch: Callable[[], str | None], surveys: list[Spectrum]
) -> Iterator[Outcome]:
    """Collective over the group: an outcome for each solve, up to one without `rest`.

    Bad input becomes the record's error. `surveys` go from one configuration's solves to the next one's.
    """
    stamp, sample = comm.bcast((job.stamp(task.file), stamps.sample(task.file)) if comm.rank == 0 else None)
    record = Record(
        path=os.path.abspath(task.file),
        file=task.file,
        stamp=stamp,  # from before the file is read
        sample=sample,
        updated=later_than(known.updated for known in task.known),
        kappas=job.kappas,
        by_mass=job.by_mass,
    )
    try:
        yield from _work_on(job, task, record, SolveControl(comm, watch, job.checkpoint_every, surveys))
    except InputError as error:
        message = str(error) if str(error).startswith(f"{task.file}: ") else f"{task.file}: {error}"
        yield Outcome(task.position, replace(record, error=message, sample=""))


def _work_on(job: Job, task: Task, record: Record, control: SolveControl) -> Iterator[Outcome]:
    comm = control.comm
    start = time.monotonic()
    ignored = {"ignore_checksum": job.ignore_checksum, "ignore_mismatch": job.ignore_mismatch}
    file = read_file(task.file, comm=comm, grid=job.grid, lattice=job.lattice, **ignored)
    digits, follow = last_rows(file.gauge)
    timings = {"reading": time.monotonic() - start}
    record = replace(
        record,
        checksum=file.fingerprint,
        last_rows=digits,
        last_rows_follow=follow,
        lattice=file.gauge.lattice.shape,
        colours=file.gauge.colours,
        plaquette=file.plaquette,
        open_links=file.open_boundary,
    )
    action = job.action_on(record)
    if task.stored_action is not None and (found := differences(task.stored_action, action)):
        raise InputError(f"{job.output} holds results of another action ({found})")
    record = with_solves_of(replace(record, action=action), task.known)
    gauge = replace(file.gauge, u1=None) if job.neutral else file.gauge
    del file
    parts = list(map(job.at, task.rest)) or [p for p in job.parts(record) if not p.is_done(record, comm.size)]
    if not parts:
        check_fit(gauge, action, job.ignore_mismatch)  # as WilsonDirac would: its header may be another
        yield Outcome(task.position, record)
        return

    def interrupt() -> None:
        if control.stop_reason():
            raise _Interrupted

    start = time.monotonic()
    try:
        interrupt()
        dirac = WilsonDirac(
            gauge, ignore_mismatch=job.ignore_mismatch, interrupt=interrupt, **action.to_dict()
        )
    except _Interrupted:
        yield Outcome(task.position, record, stopped=control.stopped)
        return
    del gauge  # the operator keeps what it needs
    timings["setup"] = time.monotonic() - start
    with dirac:
        while True:
            outcome = _add_solve(parts.pop(0), Outcome(task.position, record), dirac, control, timings)
            record, timings = outcome.record, {}
            if not parts or outcome.stopped or any(solve.disagreements for solve in record.solves):
                break
            yield replace(outcome, rest=tuple(part.kappas[0] for part in parts))
    yield outcome


def _add_solve(
    job: Job, outcome: Outcome, dirac: WilsonDirac, control: SolveControl, timings: dict[str, float]
) -> Outcome:
    """`job` is one part."""
    record = outcome.record
    stored = job.own_answer(record)
    if stored.decided and len(stored.solves) == 1:  # only the cross-check or the overruling is new
        solve = stored.solves[0]
    else:
        solve = solved(job, record, dirac, control, timings)
    if control.stopped and not solve.complete:
        return replace(outcome, stopped=control.stopped, unfinished=solve)
    if job.cross_check:
        solve = cross_checked(job, record, dirac, solve, control)
        outcome = replace(outcome, stopped=control.stopped)  # then the next job does only the check
    solve = replace(
        solve,
        finished=later_than(earlier.finished for earlier in record.solves),
        recertified=solve.recertified or job.recertify,
    )
    updated = later_than([record.updated])
    after = combine(None, replace(record, solves=(*record.solves, solve), updated=updated))
    return replace(outcome, record=after, solved=True, warnings=tuple(changed_signs(record.solves, after)))
