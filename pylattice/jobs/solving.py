"""One solve of a job, as a sweep or for a single kappa, and its cross-check. All is collective."""

import logging
import time
from dataclasses import replace

from mpi4py import MPI

from ..dirac.wilson import WilsonDirac
from ..results.record import Record, Solve
from ..signs.memory import predicted_memory
from ..signs.modes import real_modes
from ..signs.result import EVEN_ODD, RealModes
from ..signs.single import operator_at, solve_at
from ..solver import memory
from .checkpoint import Checkpoints
from .request import Job
from .solve_control import SolveControl
from .versions import versions

log = logging.getLogger(__name__)


def solved(
    job: Job, record: Record, dirac: WilsonDirac, control: SolveControl, timings: dict[str, float]
) -> Solve:
    """`job` is one of `Job.parts`, and `timings` are those of the work before the solve."""
    comm = control.comm
    result = (_single if job.single else _sweep)(job, record, dirac, control)
    control.checkpoints = None
    shape, even_odd = dirac.lattice.shape, result.single == EVEN_ODD
    return Solve(
        result=replace(result, timings={**timings, **result.timings}),
        kappas=job.kappas,
        settings=job.plain_settings(),
        versions=versions(),
        finished=time.time(),
        ranks=comm.size,
        peak_memory=comm.allreduce(memory.peak_bytes(), MPI.MAX),
        predicted_memory=predicted_memory(
            shape, record.colours, dirac.action, job.settings, comm.size, even_odd
        ),
    )


def _sweep(job: Job, record: Record, dirac: WilsonDirac, control: SolveControl) -> RealModes:
    if job.output is not None:
        control.checkpoints = Checkpoints(*job.checkpoint_place(record), dirac.lattice, dirac.operator)
    return real_modes(dirac, max(job.kappas), job.settings, kappas=job.kappas, control=control)


def _single(job: Job, record: Record, dirac: WilsonDirac, control: SolveControl) -> RealModes:
    (kappa,) = job.kappas
    start = time.monotonic()
    with operator_at(dirac, kappa, job.settings) as operator:
        seconds = time.monotonic() - start
        if operator.power == 2:
            log.info("  kappa %.12g, with the even-odd operator", kappa)
        else:
            log.info("  kappa %.12g, with the whole operator, as the site term is not positive enough", kappa)
        if job.output is not None:
            folder, key = job.checkpoint_place(record)
            control.checkpoints = Checkpoints(folder, f"{key}.{operator.power}", dirac.lattice, operator)
        result = solve_at(operator, kappa, job.settings, control)
    return replace(result, timings={"site term": seconds, **result.timings})


def cross_checked(job: Job, record: Record, dirac: WilsonDirac, solve: Solve, control: SolveControl) -> Solve:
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
