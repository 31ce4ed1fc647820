"""Options that several commands share, and what they turn into."""

from __future__ import annotations

import argparse
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..dirac.action import OPTIONS, Action
from ..dirac.option import flag
from ..errors import InputError
from ..signs.kappas import kappa_list
from ..solver.settings import PRECISIONS, Settings, byte_count, peeling_step

if TYPE_CHECKING:
    from ..gauge.field import GaugeField
    from ..inputs import Simulation

MOST_KAPPAS = 200_000
MOST_PEELING_STEPS = 100
_NEGATIVE = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument("--lattice", metavar="XxYxZxT", help="the size, for files that carry none")
    group.add_argument("--grid", metavar="XxYxZxT", help="ranks per direction (default: least halo)")
    group.add_argument("--ignore-checksum", action="store_true", help="read a file whose checksum is wrong")


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for read_gauge and read_file."""
    return {"lattice": args.lattice, "grid": args.grid, "ignore_checksum": args.ignore_checksum}


def add_action(parser: argparse.ArgumentParser) -> None:
    """One flag for each field of the Action. A flag that is not given stays None."""
    group = parser.add_argument_group("action")
    group.add_argument(
        "--action", dest="action_file", metavar="FILE", help="take it, and kappa, from the simulation's input"
    )
    for name, declared in OPTIONS.items():
        words = declared.words
        if declared.choices:
            group.add_argument(flag(name), choices=declared.choices, help=declared.help)
        elif len(words) == 1:
            group.add_argument(flag(name), type=float, metavar=words[0], help=declared.help)
        else:
            group.add_argument(flag(name), type=float, nargs=len(words), metavar=words, help=declared.help)
    group.add_argument(
        "--ignore-mismatch", action="store_true", help="go on although the gauge file contradicts the action"
    )
    parser._negative_number_matcher = _NEGATIVE


def given_action(args: argparse.Namespace) -> dict[str, Any]:
    """The options of the action that the user gave, each checked, by their names in the Action.

    They contradict another action `stated` if `dataclasses.replace(stated, **given) != stated`.
    """
    given = {name: getattr(args, name) for name in OPTIONS if getattr(args, name, None) is not None}
    for name, value in given.items():
        OPTIONS[name].check(name, value)
    return given


def simulation(args: argparse.Namespace) -> Simulation | None:
    """What the file of --action says, if there is one. Collective the first time, when it is read."""
    if getattr(args, "action_file", None) is None:
        return None
    if "simulation" not in args:
        from .action_file import read_on_all_ranks

        args.simulation = read_on_all_ranks(args.action_file)
    return args.simulation


def actions(args: argparse.Namespace) -> list[Action]:
    """One, unless the flavours in the file of --action differ in more than kappa."""
    if (stated := simulation(args)) is None:
        return [Action(**given_action(args))]
    from .action_file import chosen_actions

    return chosen_actions(stated, given_action(args))


def action(args: argparse.Namespace) -> Action:
    if (stated := simulation(args)) is None:
        return actions(args)[0]
    from .action_file import one_action

    return one_action(stated, actions(args))


def is_neutral(args: argparse.Namespace, action: Action) -> bool:
    """Whether the charge 0 is meant, and not just forgotten: by --charge 0, or beside charged quarks."""
    stated = simulation(args)
    charged = stated is not None and any(f.action.charge for f in stated.flavours + stated.others)
    return not action.charge and (charged or args.charge == 0)


def seen_by_quarks(args: argparse.Namespace, action: Action, gauge: GaugeField) -> GaugeField:
    """Neutral quarks do not see a U(1) field."""
    return replace(gauge, u1=None) if is_neutral(args, action) else gauge


def add_kappas(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """If they are required, `kappas` sees to that, since --action can stand in for them."""
    parser.set_defaults(needs_kappa=required)
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--kappa", nargs="+", action="extend", metavar="K", help="values, or FIRST:LAST:STEP with both ends"
    )
    group.add_argument(
        "--mass",
        nargs="+",
        action="extend",
        metavar="M",
        help="bare masses: kappa = 1/(2 m + 8) if isotropic",
    )
    # argparse takes -0.3:-0.1:0.05 and -1e-2 for options unless told what a negative number is.
    parser._negative_number_matcher = _NEGATIVE


def kappas(args: argparse.Namespace, of: Action | None = None) -> list[float]:
    """The kappas asked for, in the order given, each once; without any, those that --action names.

    What a mass means depends on the spatial hop of the action `of`, which by default is that of the options.
    """
    if (stated := simulation(args)) is not None:
        of = of or action(args)
    found: list[float] = []
    for word in args.kappa or args.mass or ():  # one by one, as each may be a long range
        found += kappa_list([word]) if args.kappa else kappa_list(None, [word])
        if len(found) > MOST_KAPPAS:
            raise InputError(f"there are more than the limit of {MOST_KAPPAS:,} kappas or masses")
    found = list(dict.fromkeys(found))
    if not found and stated is not None:
        found = list(dict.fromkeys(stated.kappas_of(of or Action())))
    if not found and getattr(args, "needs_kappa", False):
        cause = "" if stated is None else f"no flavour of {stated.path} needs a sign, so "
        raise InputError(f"{cause}--kappa or --mass is required")
    of = of or Action(spatial_hop=given_action(args).get("spatial_hop", 1.0))
    if args.mass and of.spatial_hop != 1:
        return [of.kappa_of_mass(round(Action().mass_of_kappa(kappa), 14)) for kappa in found]
    return found


def add_solver(parser: argparse.ArgumentParser, certificate: bool = True) -> None:
    defaults = Settings()
    group = parser.add_argument_group(
        "solver", "None of these is needed. SLEPc's own options, such as -eps_view, pass through."
    )
    add = group.add_argument
    add(
        "--polynomial",
        default=defaults.polynomial,
        metavar="FAMILY",
        help="peeling (default), none, power, chebyshev, faber or least-squares",
    )
    add("--order", type=int, metavar="N", help="the polynomial's degree")
    add("--powers", type=int, nargs="+", metavar="N", help="peel as in the paper, with these powers n_k")
    add("--steps", nargs="+", metavar="N,SIGMA,R", help="explicit peeling steps (z/r + sigma)^n")
    add("--rule", metavar="RULE", help="how peeling steps are designed: bounded, lobe or angle")
    add("--vectors" if certificate else "--basis", dest="basis", type=int, metavar="N", help="Krylov vectors")
    add("--tolerance", type=float, metavar="EPS", help="the eigensolve's relative residual")
    add("--max-iterations", type=int, metavar="N", help="the most Krylov-Schur restarts")
    add("--max-applications", type=int, metavar="N", help="the most applications of the operator")
    add("--memory", metavar="SIZE", help="per rank, such as 4G (default: a share of what is free)")
    add("--precision", choices=PRECISIONS, default=defaults.precision, help="of the polynomial")
    add("--seed", type=int, default=defaults.seed, help="of all random vectors (default: %(default)s)")
    if certificate:
        add("--no-certificate", action="store_true", help="skip the proof that no mode was missed")
        add(
            "--miss-probability",
            type=float,
            default=defaults.miss_probability,
            metavar="P",
            help="the most that the certificate may risk (default: %(default)s)",
        )


def settings(args: argparse.Namespace) -> Settings:
    if len(args.powers or args.steps or ()) > MOST_PEELING_STEPS:
        raise InputError(f"there can be at most {MOST_PEELING_STEPS} peeling steps")
    return Settings(
        polynomial=args.polynomial,
        order=args.order,
        powers=args.powers and tuple(args.powers),
        steps=args.steps and tuple(map(peeling_step, args.steps)),
        rule=args.rule,
        vectors=args.basis,
        tolerance=args.tolerance,
        max_iterations=args.max_iterations,
        max_applications=args.max_applications,
        memory=None if args.memory is None else byte_count(args.memory),
        precision=args.precision,
        certificate=not getattr(args, "no_certificate", False),
        miss_probability=getattr(args, "miss_probability", Settings.miss_probability),
        seed=args.seed,
    )
