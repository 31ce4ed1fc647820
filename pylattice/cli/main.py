"""The pylattice command: picks the subcommand, and sees that errors end all ranks with one message."""

import argparse
import io
import logging
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .. import __version__
from ..errors import InputError
from ..solver import startup
from . import launcher

COMMANDS = "sign run eigs flow info convert generate report merge forget reweight plot doctor bench".split()  # noqa: SIM905
EXIT_BAD_INPUT = 2
EXIT_UNDECIDED = 3


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def _print_message(self, message: str, file: object = None) -> None:
        if launcher.rank() == 0:
            sys.stdout.write(message)


def _parser(wanted: str | None) -> argparse.ArgumentParser:
    parser = _Parser(prog="pylattice", description="Real modes and certified signs of Wilson fermions.")
    parser.add_argument("--version", action="version", version=f"pylattice {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module = import_module(f"{__package__}.{name}")
        summary = (module.__doc__ or "").splitlines()[0]
        command = commands.add_parser(str(name), help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--quiet", action="store_true", help="no progress on standard error")
        command.set_defaults(run=module.run)
    return parser


def _is_slepc_option(word: str) -> bool:
    return len(word) > 2 and word[0] == "-" and word[1].isalpha() and word.lower() not in ("-inf", "-nan")


def split_slepc_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Our words, and PETSc's: each -option with one dash, and its value unless that names a file."""
    ours: list[str] = []
    theirs: list[str] = []
    for position, word in enumerate(words):
        if word == "--":
            return ours + list(words[position:]), theirs
        is_value = position > 0 and _is_slepc_option(words[position - 1]) and not word.startswith("--")
        (theirs if _is_slepc_option(word) or (is_value and not os.path.isfile(word)) else ours).append(word)
    return ours, theirs


def _run(words: Sequence[str]) -> int:
    ours, theirs = split_slepc_options(words)
    args = _parser(ours[0] if ours else None).parse_args(ours)
    startup.each_rank_alone = True
    args.slepc_options = theirs
    level = logging.WARNING if args.quiet else logging.INFO
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("pylattice").setLevel(level if launcher.rank() == 0 else logging.CRITICAL)
    if args.command != "doctor":  # which reports a mismatch itself
        launcher.check()
    if theirs:
        if not hasattr(args, "seed") or args.command == "generate":
            raise InputError(f"`pylattice {args.command}` takes no SLEPc options such as {theirs[0]}")
        from ..solver.slepc.environment import slepc_options

        with slepc_options(theirs):
            return args.run(args)
    return args.run(args)


def main(argv: Sequence[str] | None = None) -> int:
    # Ranks that each start a pool of BLAS threads crawl.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _run(sys.argv[1:] if argv is None else argv)
    except InputError as error:
        if launcher.rank() == 0:
            print(f"pylattice: error: {error}", file=sys.stderr)
        code = EXIT_BAD_INPUT
    except MemoryError:
        print("pylattice: error: out of memory; use more nodes, or lower --memory", file=sys.stderr)
        return launcher.abort(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        return launcher.abort(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return launcher.abort(141)
    except Exception:
        traceback.print_exc()
        return launcher.abort(1)
    launcher.leave_together()
    return code
