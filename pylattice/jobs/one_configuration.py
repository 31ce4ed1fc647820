"""One group's work on one configuration: read it, and solve unless its links have been solved before."""

import os
import time
from collections.abc import Callable
from dataclasses import replace

from mpi4py import MPI

from ..dirac.wilson import WilsonDirac
from ..errors import InputError
from ..fit import check_fit
from ..formats.fingerprint import last_rows
from ..formats.reading import read_file
from ..results import stamps
from ..results.collection import differences
from ..results.combining import changed_signs, combine, later_than, with_solves_of
from ..results.record import Record, Solve
from ..signs.memory import predicted_memory
from ..signs.modes import real_modes
from ..solver.memory import peak_bytes
from .checkpoint import Checkpoints
from .messages import Outcome, Task
from .request import Job
from .solve_control import SolveControl
from .versions import versions


def work_on(job: Job, task: Task, comm: MPI.Intracomm, watch: Callable[[], str | None]) -> Outcome:
    """Collective over the group. Bad input becomes the record's error."""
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
        return _work_on(job, task, record, SolveControl(comm, watch, job.checkpoint_every))
    except InputError as error:
        message = str(error) if str(error).startswith(f"{task.file}: ") else f"{task.file}: {error}"
        return Outcome(task.position, replace(record, error=message, sample=""))


def _work_on(job: Job, task: Task, record: Record, control: SolveControl) -> Outcome:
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
    outcome = Outcome(task.position, record)
    if job.is_done(record, comm.size):
        check_fit(file.gauge, action, job.ignore_mismatch)  # as WilsonDirac would: its header may be another
        return outcome
    if control.stop_reason():
        return replace(outcome, stopped=control.stopped)

    start = time.monotonic()
    with WilsonDirac(file.gauge, ignore_mismatch=job.ignore_mismatch, **action.to_dict()) as dirac:
        del file
        timings["setup"] = time.monotonic() - start
        if job.output is not None:
            control.checkpoints = Checkpoints(*job.checkpoint_place(record), dirac.lattice, dirac.operator)
        stored = job.own_answer(record)
        if stored.decided and len(stored.solves) == 1:  # only the cross-check or the overruling is new
            solve = stored.solves[0]
        else:
            solve = _solve(job, record, dirac, control, timings)
        if control.stopped and not solve.complete:
            return replace(outcome, stopped=control.stopped, unfinished=solve)
        if job.cross_check:
            control.checkpoints = None  # they are the solve's
            solve = _cross_checked(job, record, dirac, solve, control)
            outcome = replace(outcome, stopped=control.stopped)  # then the next job does only the check
    solve = replace(
        solve,
        finished=later_than(earlier.finished for earlier in record.solves),
        recertified=solve.recertified or job.recertify,
    )
    solved = combine(None, replace(record, solves=(*record.solves, solve)))
    return replace(outcome, record=solved, solved=True, warnings=tuple(changed_signs(record.solves, solved)))


def _solve(
    job: Job, record: Record, dirac: WilsonDirac, control: SolveControl, timings: dict[str, float]
) -> Solve:
    comm = control.comm
    result = real_modes(dirac, max(job.kappas), job.settings, kappas=job.kappas, control=control)
    return Solve(
        result=replace(result, timings={**timings, **result.timings}),
        kappas=job.kappas,
        settings=job.plain_settings(),
        versions=versions(),
        finished=time.time(),
        ranks=comm.size,
        peak_memory=comm.allreduce(peak_bytes(), MPI.MAX),
        predicted_memory=predicted_memory(
            dirac.lattice.shape, record.colours, dirac.action, job.settings, comm.size
        ),
        # After a checkpoint, a fresh start may do better. It gets one try, as it may be interrupted too.
        final=not control.resumed or bool(job.same_attempts(record, comm.size)),
    )


def _cross_checked(
    job: Job, record: Record, dirac: WilsonDirac, solve: Solve, control: SolveControl
) -> Solve:
    """The solve with the verdict of the eigenflow, or as it was if the job is stopped first."""
    from ..signs.flow import cross_check

    # Only a check at the kappas of an earlier disagreement can settle that.
    disputed = [
        kappa for earlier in record.solves if earlier.disagreements for kappa in earlier.cross_checked
    ]
    kappas = solve.decided(sorted({*job.kappas, *disputed}))
    if not kappas:
        return solve
    start = time.monotonic()
    disagreements = tuple(cross_check(dirac, solve.result, kappas, job.settings.seed, control))
    if control.stopped:
        return solve
    result = replace(solve.result, timings={**solve.result.timings, "cross_check": time.monotonic() - start})
    if disagreements:
        result = replace(result, status="undecided", reason="the cross-check failed")
        result = replace(result, miss_probability=None, certificate=None)
    else:
        kappas = sorted({*kappas, *solve.cross_checked})
    return replace(solve, result=result, cross_checked=tuple(kappas), disagreements=disagreements)
