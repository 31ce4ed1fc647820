"""Follow the eigenvalues of gamma_5 D nearest zero, count their crossings, and give the signs."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..dirac.action import Action
from ..lattice.grid import label
from ..solver.settings import Settings, byte_count
from . import options
from .main import EXIT_UNDECIDED
from .signs_output import identity, mass, point, point_heading, print_json, print_table

if TYPE_CHECKING:
    from ..signs.flow import Flow, FlowPoint


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a gauge file, in any known format")
    options.add_kappas(parser)
    add = parser.add_argument
    add("--count", type=int, default=8, metavar="N", help="eigenvalues per kappa (default: %(default)s)")
    add("--signs-only", action="store_true", help="solve only where the counting needs it")
    add("--json", action="store_true", help="print one line of JSON")
    options.add_action(parser)
    options.add_reading(parser)
    add = parser.add_argument_group(
        "solver", "SLEPc's options take a prefix, as in -flow_eps_view."
    ).add_argument
    add("--max-applications", type=int, metavar="N", help="the most applications of the operator")
    add("--memory", metavar="SIZE", help="per rank, such as 4G (default: a share of what is free)")
    add("--seed", type=int, default=Settings.seed, help="of all random vectors (default: %(default)s)")
    parser.epilog = "Exit codes: 0 all signs decided, 2 bad input, 3 a sign is undecided."


def _row(at: FlowPoint, by_mass: bool, action: Action) -> list[object]:
    nearest = sorted(sorted(at.eigenvalues, key=abs)[:4])
    return [
        *point(at.kappa, by_mass, action),
        "?" if at.sign is None else f"{at.sign:+d}",
        at.crossings,
        at.index,
        " ".join(f"{value:+.6f}" for value in nearest) or None,
        at.status if at.reason is None else f"{at.status}: {at.reason}",
    ]


def _print_tables(flow: Flow, by_mass: bool, action: Action, seed: int) -> None:
    heading = [*point_heading(by_mass), "sign", "crossings", "index", "nearest zero", "status"]
    print_table([heading, *(_row(at, by_mass, action) for at in flow.points)], "  ")
    if flow.crossings:
        rows = [[f"{c.kappa_low:.7f}", f"{c.kappa_high:.7f}", f"{c.change:+d}"] for c in flow.crossings]
        print_table([["crossing from kappa", "to kappa", "change of index"], *rows], "  ")
    print(f"  {flow.applications} applications in {flow.solves} solves, seed {seed}", flush=True)


def run(args: argparse.Namespace) -> int:
    kappas, action, by_mass = options.kappas(args), options.action(args), bool(args.mass)
    memory = None if args.memory is None else byte_count(args.memory)
    settings = Settings(seed=args.seed, max_applications=args.max_applications, memory=memory)

    from ..dirac.wilson import WilsonDirac
    from ..formats.reading import read_file
    from ..signs.flow import eigenflow

    file = read_file(args.file, ignore_mismatch=args.ignore_mismatch, **options.reading(args))
    lattice = file.gauge.lattice
    gauge = options.seen_by_quarks(args, action, file.gauge)
    with WilsonDirac(gauge, ignore_mismatch=args.ignore_mismatch, **action.to_dict()) as dirac:
        flow = eigenflow(dirac, kappas, settings, count=args.count, signs_only=args.signs_only)
    if lattice.comm.rank == 0 and args.json:
        line: dict[str, Any] = {
            **identity(args.file, file, dirac.action),
            "sign_of": flow.sign_of,
            "applications": flow.applications,
            "solves": flow.solves,
            "seed": settings.seed,
            "crossings": list(map(asdict, flow.crossings)),
            "signs": [
                asdict(at) | ({"mass": mass(at.kappa, action)} if by_mass else {}) for at in flow.points
            ],
        }
        print_json(line)
    elif lattice.comm.rank == 0:
        print(
            f"{args.file}: {label(lattice.shape)}, SU({file.gauge.colours}), plaquette {file.plaquette:.9f}"
        )
        name = "Pfaffian" if flow.sign_of == "pfaffian" else "determinant"
        print(f"  eigenflow for the sign of the {name}; {dirac.action.describe()}")
        _print_tables(flow, by_mass, action, settings.seed)
    return EXIT_UNDECIDED if any(at.sign is None for at in flow.points) else 0
