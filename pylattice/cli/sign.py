"""Find the real modes of gauge files, and the sign of the determinant or Pfaffian."""

from __future__ import annotations

import argparse
import logging
import shlex
import sys
from collections import Counter
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from ..errors import InputError, agreed
from ..jobs.alarm import Alarm
from ..lattice.grid import extents, label
from ..solver.settings import Settings, size_text
from ..solver.startup import start_petsc
from . import options
from . import signs_output as output
from .main import EXIT_BAD_INPUT, EXIT_UNDECIDED

if TYPE_CHECKING:
    from ..dirac.action import Action
    from ..jobs.request import Job
    from ..jobs.worklist import Summary
    from ..results.record import Answer, Record
    from ..signs.result import Sign

log = logging.getLogger(__name__)
# A stop comes first, so that a chain of jobs goes on; its last job reports the rest again.
_CODES = (output.EXIT_STOPPED, output.EXIT_DISAGREEMENT, EXIT_BAD_INPUT, EXIT_UNDECIDED)
_FASTER_UP_TO = 2  # kappas, for which --even-odd beats a sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="gauge files, in any known format")
    add_options(parser)
    parser.epilog = (
        "Exit codes: 0 all signs decided, 2 bad input, 3 a sign is undecided, "
        f"{output.EXIT_STOPPED} stopped with work left, {output.EXIT_DISAGREEMENT} results disagree."
    )


def add_options(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """All but the files. Each of these is also a key of run files."""
    options.add_kappas(parser, required)
    add = parser.add_argument
    add("--json", action="store_true", help="print one line of JSON per file")
    add("--timings", action="store_true", help="show where time and memory went")
    add("--even-odd", action="store_true", help="a faster solve for each kappa alone, with a site term")
    add("--sweep", action="store_true", help="one solve for all kappas, as is the default without --action")
    add("--cross-check", action="store_true", help="also follow the eigenflow, and fail if it disagrees")
    add("--recertify", action="store_true", help="solve anew what has the certificate of version 0.1.0")
    options.add_action(parser)
    add = parser.add_argument_group("ensembles").add_argument
    add("--output", metavar="RUN.h5", help="store results and checkpoints, and skip what is stored")
    add("--wall-time", metavar="TIME", help="stop cleanly after seconds, 90m or HH:MM:SS")
    add("--checkpoint-every", default="15m", metavar="TIME", help="within a solve (default: %(default)s)")
    add("--ranks-per-config", type=int, metavar="N", help="work on several files at once (default: one)")
    add("--shard", metavar="I/N", help="take every N-th file; I counts from 0 or from 1")
    add("--dry-run", action="store_true", help="print the plan and the memory per rank, and do nothing")
    options.add_reading(parser)
    options.add_solver(parser)
    seed = parser._option_string_actions["--seed"]
    seed.help = f"of all random vectors (default: {seed.default}); a new one solves stored files again"
    seed.default = None


def _job(args: argparse.Namespace, action: Action) -> Job:
    from ..jobs.request import Job, seconds, shard

    for name in ("lattice", "grid"):  # one message for a mistyped option, not one for each file
        if getattr(args, name) is not None:
            extents(getattr(args, name), name)
    if args.output == "":
        raise InputError("the name of the output is empty")
    if args.recertify and args.no_certificate:
        raise InputError("--recertify asks for a certificate, and --no-certificate for none")
    if args.sweep and args.even_odd:
        raise InputError("--sweep asks for one solve for all kappas, and --even-odd for one for each")
    if args.sweep and not action.linear:
        raise InputError(f"the {action.clover} clover term is not linear in kappa, so there is no --sweep")
    seed = Settings.seed if args.seed is None else args.seed
    return Job(
        files=tuple(args.files),
        kappas=tuple(options.kappas(args, action)),
        action=action,
        even_odd=args.even_odd or (args.action_file is not None and not args.sweep),
        neutral=options.is_neutral(args, action),
        settings=options.settings(argparse.Namespace(**{**vars(args), "seed": seed})),
        second_opinion=args.seed is not None,
        slepc_options=tuple(getattr(args, "slepc_options", ())),
        by_mass=bool(args.mass),
        cross_check=args.cross_check,
        recertify=args.recertify,
        ignore_mismatch=args.ignore_mismatch,
        output=args.output,
        shard=(0, 1) if args.shard is None else shard(args.shard),
        ranks_per_config=args.ranks_per_config,
        checkpoint_every=seconds(args.checkpoint_every, "the time between checkpoints"),
        **options.reading(args),
    )


def _jobs(args: argparse.Namespace) -> list[Job]:
    """One for each action. Since a results file holds one action, several get a numbered output each."""
    if args.kappa or args.mass:
        return [_job(args, options.action(args))]
    jobs = [_job(args, action) for action in options.actions(args)]
    if len(jobs) == 1 or args.output is None:
        return jobs
    from .action_file import numbered

    if args.output.endswith("/"):
        raise InputError(f"the output {args.output} must be a file, not a folder")
    return [replace(job, output=numbered(args.output, n)) for n, job in enumerate(jobs, 1)]


def _say_how_to_multiply(jobs: list[Job]) -> None:
    first, *others = jobs
    words = ["pylattice", "reweight", str(first.output), "TABLE", "--kappa", *map(repr, first.kappas)]
    words += ["--product"] * (len(first.kappas) > 1)
    for job in others:
        words += ["--join", str(job.output), *map(repr, job.kappas)]
    log.info("the weight has the product of these signs: %s", shlex.join(words))


def run(args: argparse.Namespace) -> int:
    alarm = Alarm()
    with alarm.listening():  # before the slow imports, so that an early signal is a clean stop too
        return carry_out(args, alarm)


def carry_out(args: argparse.Namespace, alarm: Alarm) -> int:
    """Collective: the whole command, and its exit code."""
    from mpi4py import MPI

    from ..jobs.request import seconds

    jobs = _jobs(args)
    alarm.wall_time = None if args.wall_time is None else seconds(args.wall_time, "the wall time")
    world, codes = MPI.COMM_WORLD, set()
    if not args.dry_run:
        _log_by_group(world.rank, jobs[0].group_size(world.size), world.size, args.quiet)
        if args.output is not None or len(args.files) > 1:
            start_petsc(world)  # few solves need it, but an ensemble should not meet a fault after hours
    for job in jobs:
        if len(jobs) > 1 and world.rank == 0:
            log.info("%s: %s", job.output or "action", job.action.describe())
        codes.add(_dry_run(job, args.json) if args.dry_run else _carry_out(job, args, alarm))
        if output.EXIT_STOPPED in codes:
            return output.EXIT_STOPPED
    flavours = 0 if args.kappa or args.mass else sum(len(job.kappas) for job in jobs)
    if flavours > 1 and args.output and world.rank == 0:
        _say_how_to_multiply(jobs)
    return next((code for code in _CODES if code in codes), 0)


def _carry_out(job: Job, args: argparse.Namespace, alarm: Alarm) -> int:
    from mpi4py import MPI

    from ..jobs.main_loop import run_job

    world = MPI.COMM_WORLD
    would_gain = job.action.has_site_term and not job.single and len(job.kappas) <= _FASTER_UP_TO
    if would_gain and not args.sweep and world.rank == 0:
        log.info("hint: --even-odd is faster, if you need the sign at no other kappa")
    shown: dict[str, tuple[Sign, ...]] = {}

    def show(record: Record, answer: Answer) -> None:
        output.complain(record, answer)
        if record.error is None:
            shown[record.path] = answer.signs
            if args.json:
                output.print_json(output.json_line(record, answer, job.by_mass, args.timings, job.single))
            else:
                output.print_block(record, answer, job.by_mass, args.timings)

    summary = run_job(job, show, alarm)
    if world.rank == 0:
        if not args.json and summary.decided + summary.undecided + summary.disputed > 1:
            shares = output.Shares()
            for path, signs in shown.items():
                shares.add(() if path in summary.repeated else signs)
            shares.print(job.by_mass, job.action)
        _conclude(job, summary)
    if summary.failure is not None:
        raise InputError(summary.failure)
    counts = summary.left, summary.disputed, summary.bad, summary.undecided
    return next((code for count, code in zip(counts, _CODES, strict=True) if count), 0)


def _log_by_group(rank: int, size: int, ranks: int, quiet: bool) -> None:
    """Where several groups work, each one's first rank reports, under the group's number."""
    if size < ranks and rank % size == 0:
        logging.getLogger("pylattice").setLevel(logging.WARNING if quiet else logging.INFO)

        def labelled(entry: logging.LogRecord) -> bool:
            if not entry.name.endswith((".worklist", ".merging", ".sign")):
                entry.msg = f"  group {rank // size}: {str(entry.msg).lstrip()}"
            return True

        for handler in logging.getLogger().handlers:
            handler.addFilter(labelled)


def _conclude(job: Job, summary: Summary) -> None:
    sys.stdout.flush()
    counts = {
        "decided": summary.decided,
        "undecided": summary.undecided,
        "bad": summary.bad,
        "in disagreement": summary.disputed,
        "left": summary.left,
    }
    if sum(counts.values()) != 1:
        log.info(
            "files: %s", ", ".join(f"{n} {name}" for name, n in counts.items() if n) or "none in this shard"
        )
    if summary.stopped is not None and summary.failure is None:
        advice = "the same command goes on from here" if job.output else "without --output nothing was saved"
        log.warning("pylattice: stopped, as %s; %s", summary.stopped, advice)


def _dry_run(job: Job, as_json: bool) -> int:
    from mpi4py import MPI

    from ..jobs.dry_run import plan

    world = MPI.COMM_WORLD
    # On a login node, --ranks-per-config stands for the ranks that the job will have.
    ranks = job.group_size(max(job.ranks_per_config or 1, 1) if world.size == 1 else world.size)
    steps = []
    with agreed(world):
        if world.rank == 0:
            steps = list(plan(job, ranks))
    rows: list[list[object]] = [["file", "lattice", "grid", "memory per rank", "plan"]]
    for step in steps:
        if step.lattice is None or step.grid is None or step.memory_per_rank is None:
            print(f"pylattice: error: {step.error}", file=sys.stderr)
        elif as_json:
            output.print_json({key: value for key, value in asdict(step).items() if key != "error"})
        else:
            memory = size_text(step.memory_per_rank)
            rows.append([step.file, label(step.lattice), label(step.grid), memory, step.work])
    if world.rank == 0 and not as_json:
        output.print_table(rows)
        work = ", ".join(f"{n} to {name}" for name, n in Counter(step.work for step in steps).items())
        span = f"{len(job.kappas)} from {min(job.kappas):.12g} to " if len(job.kappas) > 1 else ""
        print(f"\nfiles:  {work or 'none in this shard'}")
        print(f"kappa:  {span}{max(job.kappas):.12g}")
        print(f"action: {job.action.describe()}")
        print(f"solves: {'one for each kappa' if job.single else 'one sweep'}")
        print(f"ranks:  {ranks} per configuration")
        print(f"output: {job.output or 'none, so nothing is stored'}")
    return world.bcast(EXIT_BAD_INPUT if any(step.error for step in steps) else 0)
