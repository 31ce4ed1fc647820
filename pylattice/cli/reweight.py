"""Reweight measured observables with the stored signs and other factors: <O w sign>/<w sign>, with errors."""

from __future__ import annotations

import argparse
import logging
import os
import sys
from typing import TYPE_CHECKING

from ..errors import InputError, UndecidedError
from ..signs.kappas import kappa_list
from . import launcher, options
from . import reweight_output as output
from .main import EXIT_UNDECIDED

if TYPE_CHECKING:
    from ..analysis.reweighting import Reweighted
    from ..results.reading import Results

log = logging.getLogger(__name__)


def add_chains(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--chains",
        nargs="+",
        action="extend",
        default=[],
        metavar="[NAME=]PATTERN",
        help="the Markov chains, such as 'r{replica}/conf.{number}' (default: by the files' names)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", metavar="RUN.h5", help="the output of sign, run or merge")
    add("table", metavar="OBSERVABLES.csv", help="one row per configuration, with its name or number")
    options.add_kappas(parser, required=False)

    weight = parser.add_argument_group("the weight")
    weight.add_argument("--product", action="store_true", help="multiply the signs at the kappas given")
    weight.add_argument(
        "--join",
        nargs="+",
        action="append",
        default=[],
        metavar=("OTHER.h5", "KAPPA"),
        help="multiply in the signs of other results of the same fields",
    )
    for flag, word, kind, text in (
        ("--weight", "COLUMN", str, "further factors, from the table"),
        ("--rwms", "FILE", str, "further factors, from openQCD's ms1.dat files: one for each replica"),
        ("--rwms-factors", "N", int, "which factors of those files, counted from 0 (default: all)"),
    ):
        weight.add_argument(flag, nargs="+", action="extend", default=[], type=kind, metavar=word, help=text)

    table = parser.add_argument_group("the table")
    add = table.add_argument
    add("--key", metavar="COLUMN", help="the column that names the configuration (default: by its heading)")
    add(
        "--replica", metavar="COLUMN", help="the column that names the replica, or none (default: by heading)"
    )
    add("--slice", metavar="COLUMN", help="the time slice, if each has a row (default: by its heading)")
    add("--columns", nargs="+", default=(), metavar="COLUMN", help="the observables (default: all)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="point or comma, where the table leaves doubt")
    add("--allow-missing", action="store_true", help="name the rows that have no sign, and leave them out")
    add_chains(table)

    printed = parser.add_argument_group("output")
    form = printed.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print one line of JSON per kappa")
    form.add_argument("--csv", action="store_true", help="print one row per kappa and observable")
    printed.add_argument("--covariance", metavar="OUT.csv", help="write the observables' covariance matrix")


def _only_kappa(results: Results, name: str, advice: str) -> list[float]:
    if len(kappas := results.kappas) != 1:
        raise InputError(f"{name} holds {len(kappas)} values of kappa; give {advice}")
    return kappas


def _kappas(args: argparse.Namespace, results: Results) -> list[list[float]]:
    """For each result, the kappas whose signs are multiplied."""
    if not args.product:
        asked = options.kappas(args, results.action)
        return [
            [kappa]
            for kappa in asked
            or _only_kappa(results, args.results, "--kappa or --mass, with --product to multiply the signs")
        ]
    if not (args.kappa or args.mass):
        raise InputError("--product needs the kappa of each flavour, from --kappa or --mass")
    # Word by word, as a kappa that is given twice stands for two flavours.
    singly = [argparse.Namespace(kappa=[word], mass=None) for word in args.kappa or ()]
    singly += [argparse.Namespace(kappa=None, mass=[word]) for word in args.mass or ()]
    return [[kappa for each in singly for kappa in options.kappas(each, results.action)]]


def run(args: argparse.Namespace) -> int:
    from ..analysis.reweighting import reweight
    from ..analysis.table import read_table
    from ..results.reading import read_results

    if launcher.rank() != 0:
        return 0
    inputs = [args.results, args.table, *args.rwms, *(words[0] for words in args.join)]
    if args.covariance and os.path.realpath(args.covariance) in map(os.path.realpath, inputs):
        raise InputError(f"{args.covariance}: the covariance would replace an input file")
    results = read_results(args.results)
    products = _kappas(args, results)
    join = []
    for name, *words in args.join:
        kappas = [kappa for word in words for kappa in kappa_list([word])]
        join.append((name, kappas or _only_kappa(read_results(name), name, f"--join {name} KAPPA")))
    roles = {"weights": args.weight, "replica": args.replica, "time_slice": args.slice}
    table = read_table(args.table, args.key, args.columns, args.decimal, **roles)
    further = {"rwms": args.rwms, "rwms_factors": args.rwms_factors, "join": join, "chains": args.chains}
    code, by_mass = 0, bool(args.mass)
    finished: list[Reweighted] = []
    for kappas in products:
        try:
            found = reweight(
                results, table, kappas, args.allow_missing, covariance=bool(args.covariance), **further
            )
        except UndecidedError as error:
            print(f"pylattice: error: {error}", file=sys.stderr)
            code = EXIT_UNDECIDED
            continue
        if args.json:
            output.print_json(found, by_mass)
        elif args.csv:
            print("\n".join(output.summary(found, by_mass)), file=sys.stderr)
            output.print_csv(found, table, heading=not finished)
        else:
            output.print_text(found, by_mass)
        sys.stdout.flush()
        finished.append(found)
        for warning in found.warnings:
            log.warning("warning: %s", warning)
    if args.covariance and finished:
        output.write_covariance(args.covariance, finished)
    return code
