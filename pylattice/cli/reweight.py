"""Reweight measured observables with the stored signs: <O sign>/<sign>, with errors."""

from __future__ import annotations

import argparse
import logging
import math
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from ..errors import InputError, UndecidedError
from . import launcher, options
from . import signs_output as output
from .main import EXIT_UNDECIDED

if TYPE_CHECKING:
    from ..analysis.averages import Estimate
    from ..analysis.reweighting import Reweighted

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", metavar="RUN.h5", help="the output of sign, run or merge")
    add("table", metavar="OBSERVABLES.csv", help="one row per configuration, with its name or number")
    options.add_kappas(parser, required=False)
    add("--key", metavar="COLUMN", help="the column that names the configuration (default: by its heading)")
    add("--columns", nargs="+", default=(), metavar="COLUMN", help="the observables (default: all)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="point or comma, where the table leaves doubt")
    add("--allow-missing", action="store_true", help="name the rows that have no sign, and leave them out")
    add("--json", action="store_true", help="print one line of JSON per kappa")


def _cells(estimate: Estimate) -> list[str | None]:
    """The value and its error, to the error's second digit."""
    value, error = estimate.value, estimate.error
    if value is None or not error or not math.isfinite(error):
        return [None if value is None else f"{value:.10g}", None if error is None else f"{error:g}"]
    digits = math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error)) + 2
    return [text.removesuffix(".") for text in (f"{value:#.{min(digits, 15)}g}", f"{error:#.2g}")]


def _print(found: Reweighted, by_mass: bool) -> None:
    pairs = zip(output.point_heading(by_mass), output.point(found.kappa, by_mass), strict=True)
    where = ", ".join(map(" ".join, pairs))
    print(f"{where}: {found.configurations} configurations, {found.negative} with a negative sign")
    rows: list[list[object]] = [["", "reweighted", "error", "tau_int", "unweighted", "error"]]
    for name, estimate in found.observables.items():
        tau = estimate.tau_int and f"{estimate.tau_int:.2f}"
        rows.append([name, *_cells(estimate), tau, *_cells(found.unweighted[name])])
    output.print_table(rows, "  ")
    value, error = _cells(found.sign)
    print(f"  <sign> = {value}" + ("" if error is None else f" +- {error}"))


def run(args: argparse.Namespace) -> int:
    from ..analysis.reweighting import reweight
    from ..analysis.table import read_table
    from ..results.reading import read_results

    if launcher.rank() != 0:
        return 0
    results = read_results(args.results)
    kappas = options.kappas(args)
    if not kappas and len(kappas := results.kappas) != 1:
        raise InputError(f"{args.results} holds {len(kappas)} values of kappa; give --kappa or --mass")
    table = read_table(args.table, args.key, args.columns, args.decimal)
    code = 0
    for kappa in kappas:
        try:
            found = reweight(results, table, kappa, args.allow_missing)
        except UndecidedError as error:
            print(f"pylattice: error: {error}", file=sys.stderr)
            code = EXIT_UNDECIDED
            continue
        if args.json:
            output.print_json({**asdict(found), **({"mass": output.mass(kappa)} if args.mass else {})})
        else:
            _print(found, bool(args.mass))
        for warning in found.warnings:
            log.warning("warning: %s", warning)
    return code
