"""A whole job, from its list of files to its summary."""

from collections.abc import Iterator

from mpi4py import MPI

from ..errors import agreed
from ..polynomials.spectrum import Spectrum
from .alarm import Alarm
from .dispatch import Dispatcher, Leader
from .messages import Outcome
from .one_configuration import work_on
from .request import Job
from .worklist import Show, Summary, Worklist


def run_job(job: Job, show: Show, alarm: Alarm, comm: MPI.Intracomm | None = None) -> Summary:
    """Collective. Rank 0 alone writes the results file and calls `show`; all ranks get the summary."""
    comm = MPI.COMM_WORLD if comm is None else comm
    size = job.group_size(comm.size)
    worklist = None
    with agreed(comm):
        if comm.rank == 0:
            worklist = Worklist(job, size, alarm, show)
    mail, group = comm.Dup(), MPI.Intracomm(comm.Split(comm.rank // size))
    desk: Dispatcher | Leader | None = None
    if worklist is not None:
        desk = Dispatcher(mail, range(0, comm.size, size), worklist, alarm)
    elif group.rank == 0:
        desk = Leader(mail, alarm)

    def watch() -> str | None:
        if desk is not None:
            desk.poll()
        return alarm.reason()

    outcome: Outcome | None = None
    surveys: list[Spectrum] = []
    steps: Iterator[Outcome] = iter(())
    while (task := group.bcast(desk and desk.exchange(outcome))) is not None:
        if not (task.rest and outcome and (task.position, task.rest) == (outcome.position, outcome.rest)):
            steps = work_on(job, task, group, watch, surveys)  # else the group still holds the operator
        outcome = next(steps)
        if not outcome.rest:
            steps = iter(())
    if worklist is not None:
        worklist.close()
    summary = comm.bcast(worklist and worklist.summary)
    group.Free()
    mail.Free()
    return summary
