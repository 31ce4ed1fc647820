"""The pylattice command: picks the subcommand, and sees that errors end all ranks with one message."""

import argparse
import errno
import gc
import io
import logging
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn, TextIO

from .. import __version__
from ..errors import InputError, agreed
from ..solver import startup
from . import launcher
from .words import refuse_slips, refuse_unknown_slepc_options, split_slepc_options, with_files_last

COMMANDS = "sign run eigs flow info convert generate report merge forget reweight plot doctor bench".split()  # noqa: SIM905
WITHOUT_MPI = ("report", "merge", "forget", "reweight")
EXIT_BAD_INPUT = 2
EXIT_UNDECIDED = 3


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def _print_message(self, message: str, file: object = None) -> None:
        if launcher.rank() == 0:
            print(message, end="", flush=True)


def _parser(wanted: str | None) -> argparse.ArgumentParser:
    """That of the command, or else the one that lists the commands."""
    parser = _Parser(prog="pylattice", description="Real modes and certified signs of Wilson fermions.")
    parser.add_argument("--version", action="version", version=f"pylattice {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module = import_module(f"{__package__}.{name}")
        summary = (module.__doc__ or "").splitlines()[0]
        command = commands.add_parser(str(name), help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--quiet", action="store_true", help="no progress on standard error")
        command.set_defaults(run=module.run, command=name)
    return command if wanted in COMMANDS else parser


def _check_slepc_options(args: argparse.Namespace, parser: argparse.ArgumentParser) -> None:
    """Collective."""
    from mpi4py import MPI

    startup.start_petsc(MPI.COMM_WORLD)
    from ..solver.slepc.known_options import known_options

    with agreed(MPI.COMM_WORLD):
        if MPI.COMM_WORLD.rank == 0:
            refuse_unknown_slepc_options(args.slepc_options, known_options(), parser)


def _prepare_ranks(args: argparse.Namespace, words: list[str]) -> None:
    """Collective: what one rank alone could stumble over later, while the others wait for it."""
    launcher.start()
    from mpi4py import MPI

    from .. import native
    from ..solver import memory

    # These are short, and come to no harm if each process does them by itself.
    if args.command not in ("info", "plot") and not getattr(args, "dry_run", False):
        launcher.check(getattr(args, "shard", None))
    launcher.check_same_command(words)
    native.agreed_simd(MPI.COMM_WORLD)
    memory.meet_neighbours(MPI.COMM_WORLD)


def _run(words: list[str]) -> int:
    ours, theirs = split_slepc_options(words)
    command = ours[0] if ours and ours[0] in COMMANDS else None
    if launcher.is_alone():
        launcher.detach()
    if command in WITHOUT_MPI:
        if launcher.rank() != 0:
            _say(
                f"pylattice: rank {launcher.rank()} leaves `{command}` to rank 0; {launcher.ALONE}=1 runs it"
            )
            return 0
        launcher.detach()  # reading a gauge file to see if it has changed starts MPI, on this rank only
    elif command not in (None, "doctor") and launcher.launched()[1] > 1:
        launcher.start()  # so that a slip is reported once, and before the launcher ends the job

    parser = _parser(command)
    if command is not None:
        refuse_slips(words[1:], parser)
        ours = with_files_last(ours[1:], parser)
    args = parser.parse_args(ours)
    args.slepc_options = theirs
    if theirs and (not hasattr(args, "seed") or command == "generate"):
        raise InputError(f"`pylattice {command}` takes no SLEPc options such as {theirs[0]}")

    startup.ask_for_funneled()
    startup.each_rank_alone = True
    if command not in (*WITHOUT_MPI, "doctor"):  # the doctor reports these faults itself
        _prepare_ranks(args, words)
    level = logging.WARNING if args.quiet else logging.INFO
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("pylattice").setLevel(level if launcher.rank() == 0 else logging.CRITICAL)
    if not theirs:
        return args.run(args)
    _check_slepc_options(args, parser)
    from ..solver.slepc.environment import slepc_options

    with slepc_options(theirs):
        return args.run(args)


def _say(line: str) -> None:
    with suppress(OSError):
        print(line, file=sys.stderr)
    _flush(sys.stderr)


def _flush(stream: TextIO) -> None:
    """What cannot be written is dropped, or Python would try again on exit, and change the exit code."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _end_all(code: int, message: str | None = None) -> int:
    """For what may have befallen this rank alone."""
    _flush(sys.stdout)
    if message is not None:
        _say(message)
    return launcher.abort(code)


def main(argv: Sequence[str] | None = None) -> int:
    # Ranks that each start a pool of BLAS threads crawl.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()  # None, if closed
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except InputError as error:
        _flush(sys.stdout)
        if launcher.rank() == 0:
            _say(f"pylattice: error: {error}")
        code = EXIT_BAD_INPUT
    except MemoryError:
        return _end_all(EXIT_BAD_INPUT, "pylattice: error: out of memory; use more nodes, or lower --memory")
    except KeyboardInterrupt:
        return _end_all(130)
    except BrokenPipeError:
        return _end_all(141)
    except OSError as error:
        writing = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        where = error.filename or ("cannot write the output" if writing else "the system refuses")
        return _end_all(EXIT_BAD_INPUT, f"pylattice: error: {where}: {error.strerror or error}")
    except Exception:
        return _end_all(1, traceback.format_exc().rstrip())
    _flush(sys.stderr)
    launcher.leave_together()
    if argv is None:  # the process ends now, and need not take its modules apart object by object
        gc.freeze()
    return code
