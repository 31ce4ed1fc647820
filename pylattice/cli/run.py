"""Do what `sign` does, with the files and options in a TOML run file."""

import argparse
import os
from typing import Any

from ..errors import InputError, agreed
from ..jobs.alarm import Alarm
from . import sign


def _options() -> tuple[argparse.ArgumentParser, dict[str, argparse.Action]]:
    """A parser of sign's options, and those by their keys in a run file."""
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    sign.add_options(parser, required=False)
    return parser, {action.option_strings[0][2:].replace("-", "_"): action for action in parser._actions}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run_file", metavar="RUN.toml", help="`files`, and any option below as a key")
    sign.add_options(parser, required=False)
    parser.epilog = "An option given here overrides the run file. The exit codes are those of `sign`."
    for action in parser._actions[1:]:  # None marks what was not given
        action.help = action.help and action.help.replace("%(default)s", str(action.default))
        action.default = None


def _words(key: str, value: Any, action: argparse.Action) -> list[str]:
    """The key and its value as they would stand on the command line."""
    from ..jobs.runfile import MOST_VALUES

    option = action.option_strings[0]
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{key} is true or false, without quotes, not {value!r}")
        return [option] if value else []
    items = value if isinstance(value, list) else [value]
    if not items or any(isinstance(item, bool | dict) for item in items):
        raise InputError(f"{key} takes a value, as {option} does, not {str(value).lower()}")
    words = [",".join(map(str, item)) if isinstance(item, list) else str(item).strip() for item in items]
    if action.nargs is not None:
        parts = [part for word in words for part in word.split() or [""]]
        if len(parts) > MOST_VALUES:
            raise InputError(f"{key} has more than the limit of {MOST_VALUES:,} values")
        return [option, *parts]
    if len(words) > 1 and key not in ("lattice", "grid"):
        raise InputError(f"{key} takes one value, not the list {value}")
    return [f"{option}={'x'.join(words)}"]


def settings_from(path: str) -> argparse.Namespace:
    """The arguments of the `sign` command that a run file stands for."""
    from ..jobs.runfile import read_run_file

    parser, actions = _options()
    values = read_run_file(path, ["files", *actions])
    if "kappa" in values and "mass" in values:
        raise InputError(f"{path} gives both kappa and mass")
    if "action" in values:
        if not isinstance(values["action"], str) or not values["action"].strip():
            raise InputError(f"{path}: action must be the name of a file, in quotes")
        values["action"] = os.path.join(os.path.dirname(path), os.path.expanduser(values["action"]))
        own = os.path.abspath(values["action"])  # a pattern may match it
        values["files"] = [file for file in values["files"] if os.path.abspath(file) != own]
    settings = parser.parse_args([], argparse.Namespace(files=values.pop("files"), needs_kappa=True))
    for key, value in values.items():
        try:
            if parser.parse_known_args(_words(key, value, actions[key]), settings)[1]:
                raise InputError(f"{key} cannot be {value!r}")
        except argparse.ArgumentError as error:
            raise InputError(f"{path}: {key}: {error.message}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return settings


def run(args: argparse.Namespace) -> int:
    alarm = Alarm()
    with alarm.listening():
        from mpi4py import MPI

        world = MPI.COMM_WORLD
        settings = argparse.Namespace()
        with agreed(world):
            if world.rank == 0:  # so that all have one list, also of a folder that is still filling
                settings = settings_from(args.run_file)
        settings = world.bcast(settings)
        if args.kappa or args.mass:
            settings.kappa = settings.mass = None
        if args.even_odd or args.sweep:
            settings.even_odd = settings.sweep = False
        vars(settings).update({key: value for key, value in vars(args).items() if value is not None})
        if not (settings.kappa or settings.mass or settings.action_file):
            raise InputError(f"{args.run_file} needs the key kappa or mass, or action")
        return sign.carry_out(settings, alarm)
