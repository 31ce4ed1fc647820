"""Print the signs in a results file, at the stored kappas or any others that its solves cover."""

from __future__ import annotations

import argparse
import csv
import logging
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import InputError, UndecidedError
from . import launcher, options
from . import signs_output as output
from .main import EXIT_BAD_INPUT, EXIT_UNDECIDED
from .reweight import add_chains
from .reweight_output import as_text

if TYPE_CHECKING:
    from ..results.reading import Results
    from ..results.record import Answer, Record

log = logging.getLogger(__name__)
_COLUMNS = (
    "kappa",
    "mass",
    "sign",
    "negative_modes",
    "index",
    "status",
    "reason",
    "certificate",
    "upper_bound",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", metavar="RUN.h5", help="the output of sign, run or merge")
    options.add_kappas(parser, required=False)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the lines of `sign --json`")
    form.add_argument("--csv", action="store_true", help="print one row per file and kappa")
    form.add_argument("--summary", action="store_true", help="print only the share of negative signs")
    form.add_argument("--modes", action="store_true", help="print each file as `sign` does, with its modes")
    form.add_argument("--cls", action="store_true", help="print the negative signs as CLS analyses read them")
    add_chains(parser)
    parser.add_argument("--timings", action="store_true", help="show where time and memory went")


def _csv_rows(record: Record, answer: Answer) -> list[Sequence[object]]:
    rows: list[Sequence[object]] = []
    for sign in answer.signs:
        mass = output.mass(sign.kappa, record.action)
        cells = {**vars(sign), "mass": mass, "reason": as_text(sign.reason or "")}
        cells |= {"certificate": output.certificate(answer, sign), "upper_bound": int(sign.upper_bound)}
        rows.append([as_text(record.file), *(cells[column] for column in _COLUMNS)])
    return rows


def _print_cls(results: Results, kappas: list[float], chains: list[str]) -> int:
    from ..analysis.export import cls_list

    if len(kappas) != 1:
        raise InputError(f"the list is for one kappa, not {len(kappas)}; give it with --kappa or --mass")
    try:
        sys.stdout.write(cls_list(results, kappas[0], chains=chains))
    except UndecidedError as error:
        print(f"pylattice: error: {error}", file=sys.stderr)
        return EXIT_UNDECIDED
    log.info("signs at kappa %.12g; %s", kappas[0], results.action and results.action.describe())
    return 0


def run(args: argparse.Namespace) -> int:
    from ..results.reading import read_results

    if args.chains and not args.cls:
        raise InputError("--chains belongs to --cls")
    results = read_results(args.results)
    asked = options.kappas(args, results.action)
    if launcher.rank() != 0:
        return 0
    kappas = asked or results.kappas
    if args.cls:
        return _print_cls(results, kappas, args.chains)
    by_mass = bool(args.mass) if asked else any(record.by_mass for record in results)
    shares, codes = output.Shares(), set()
    rows: list[Sequence[object]] = [
        ["file", *output.point_heading(by_mass), *output.SIGN_HEADING, "certificate"]
    ]
    table = csv.writer(sys.stdout, lineterminator="\n")
    if args.csv:
        table.writerow(["file", *_COLUMNS])
    for record in results:
        answer = record.answer(kappas)
        output.complain(record, answer)
        shares.add(answer.signs)
        if args.csv:
            table.writerows(_csv_rows(record, answer))
        if record.error is not None:
            codes.add(EXIT_BAD_INPUT)
            continue
        if not answer.decided:
            codes.add(output.EXIT_DISAGREEMENT if answer.disagreements else EXIT_UNDECIDED)
        if args.json:
            line = output.json_line(record, answer, by_mass, args.timings)
            output.print_json({**line, "warnings": results.warnings} if results.warnings else line)
        elif args.modes or (args.timings and not (args.csv or args.summary)):
            output.print_block(record, answer, by_mass, args.timings)
        elif not (args.csv or args.summary):
            rows += [
                [
                    record.file,
                    *output.point(s.kappa, by_mass, results.action),
                    *output.sign_cells(s),
                    output.certificate(answer, s),
                ]
                for s in answer.signs
            ]
    if not (args.json or args.csv):
        if len(rows) > 1:
            output.print_table(rows)
            print()
        action = "" if results.action is None else f"; {results.action.describe()}"
        print(f"{args.results}: {len(results)} configuration{'' if len(results) == 1 else 's'}{action}")
        shares.print(by_mass, results.action)
    for warning in results.warnings:
        log.warning("warning: %s", warning)
    return next(
        (code for code in (output.EXIT_DISAGREEMENT, EXIT_BAD_INPUT, EXIT_UNDECIDED) if code in codes), 0
    )
