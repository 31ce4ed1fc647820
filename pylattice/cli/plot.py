"""Draw a spectrum, a polynomial, the lowest eigenvalues, the signs, their history or the eigenflow."""

from __future__ import annotations

import argparse
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..dirac.action import Action
from ..errors import InputError, agreed
from . import launcher, options
from .main import EXIT_UNDECIDED
from .reweight import add_chains

if TYPE_CHECKING:
    from ..dirac.wilson import WilsonDirac
    from ..plots.canvas import Figure
    from ..results.record import Answer, Record
    from ..signs.flow import Flow
    from ..signs.result import RealModes

log = logging.getLogger(__name__)
PICTURES = ("spectrum", "region", "lowest", "signs", "history", "flow")
_MOST_HISTOGRAMS = 4
_FLOW_STEPS = 12


@dataclass
class _Data:
    kappas: list[float]
    action: Action
    solves: list[RealModes] = field(default_factory=list)
    further: list[complex] = field(default_factory=list)  # eigenvalues h beside those of the solves
    flow: Flow | None = None
    histories: dict[str, dict[int, Answer]] = field(default_factory=dict)
    troubles: list[str] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("picture", choices=PICTURES, metavar="PICTURE", help=", ".join(PICTURES))
    add("files", nargs="+", metavar="FILE", help="one results file, or gauge files, which are solved first")
    options.add_kappas(parser, required=False)
    add("--output", type=Path, metavar="OUT.pdf", help="or .png, .svg, ... (default: PICTURE.png)")
    add("--config", metavar="NAME", help="one configuration of a results file (region and flow: the first)")
    add("--count", type=int, default=8, metavar="N", help="eigenvalues to compute (default: %(default)s)")
    add("--even-odd", action="store_true", help="lowest: that of the even-odd operator")
    add("--title", metavar="TEXT", help="plain text above the picture")
    add_chains(parser)
    options.add_action(parser)
    options.add_reading(parser)
    options.add_solver(parser)
    parser.epilog = "Exit codes: 0 done, 2 bad input, 3 saved, but a solve for it did not finish."


@contextmanager
def _dirac(
    path: str, action: Action, args: argparse.Namespace, record: Record | None = None
) -> Iterator[WilsonDirac]:
    """`record` has the stored results of the file."""
    from ..dirac.wilson import WilsonDirac
    from ..formats.reading import read_file

    reading = options.reading(args)
    if record is not None:
        reading["lattice"] = record.lattice
    file = read_file(path, ignore_mismatch=args.ignore_mismatch, **reading)
    if record is not None and record.checksum != file.fingerprint:
        raise InputError(f"{path}: its links are no longer those that the results belong to")
    gauge = options.seen_by_quarks(args, action, file.gauge)
    with WilsonDirac(gauge, ignore_mismatch=args.ignore_mismatch, **action.to_dict()) as dirac:
        yield dirac


def _follow(data: _Data, dirac: WilsonDirac, args: argparse.Namespace) -> None:
    """Over the kappas given; for a single one, up to it from a little before the first crossing."""
    from ..signs.flow import eigenflow

    kappas = data.kappas
    if len(kappas) == 1 or not (args.kappa or args.mass):
        last = max(kappas)
        first = 0.95 * min(
            [last, *(mode.kappa for mode in data.solves[0].modes if not data.solves[0].single)]
        )
        kappas = [first + (last - first) * step / _FLOW_STEPS for step in range(_FLOW_STEPS + 1)]
    data.flow = eigenflow(dirac, kappas, options.settings(args), count=args.count)
    data.troubles += [point.reason for point in data.flow.points if point.reason][:1]


def _from_results(args: argparse.Namespace) -> _Data:
    from ..plots.stored import histories, of_one_operator, solved, without_overlap
    from ..results.reading import check_action, read_results

    if len(args.files) > 1:
        raise InputError("a picture shows one results file; join several with `pylattice merge`")
    results = read_results(args.files[0])
    if options.action(args) != Action():
        check_action(results, options.action(args), args.files[0], "the options name")
    for warning in results.warnings:
        log.warning("warning: %s", warning)
    asked = options.kappas(args, results.action)
    if args.picture == "history":
        if len(kappas := asked or results.kappas) != 1:
            raise InputError(
                f"the history is that at one kappa, not {len(kappas)}; give it with --kappa or --mass"
            )
        return _Data(kappas, results.action or Action(), histories=histories(results, kappas[0], args.chains))
    found = solved(results, args.config)[: 1 if args.picture in ("region", "flow") else None]
    each = [solves for _, solves in found]
    reach = max(modes.kappa_max for solves in each for modes in solves)
    kappas = asked or [k for k in results.kappas if k <= reach] or [reach]
    if args.picture != "spectrum" and max(kappas) > reach:
        raise InputError(f"the stored solves cover kappa only up to {reach}")
    data = _Data(kappas, results.action or Action())
    if args.picture == "signs":
        data.solves = [modes for solves in each for modes in without_overlap(solves)]
        for kappa in asked:
            if not any(kappa == m.kappa_max if m.single else kappa <= m.kappa_max for m in data.solves):
                raise InputError(f"no stored solve answers kappa {kappa:.12g}; each answers its own alone")
    elif args.picture == "flow":
        data.solves = each[0]
        with _dirac(found[0][0].path, data.action, args, found[0][0]) as dirac:
            _follow(data, dirac, args)
    elif args.picture == "lowest":
        data.solves = of_one_operator(each, kappas, args.even_odd and data.action.has_site_term)
    else:
        data.solves = of_one_operator(each, [max(kappas)])
    return data


def _from_gauge_files(args: argparse.Namespace) -> _Data:
    from ..plots.stored import of_one_operator
    from ..signs.eigenvalues import eigenvalues
    from ..signs.modes import real_modes
    from ..signs.single import sign

    data, settings = _Data(options.kappas(args), options.action(args)), options.settings(args)
    if args.picture == "history":
        raise InputError("the history is drawn from a results file, which `pylattice sign --output` writes")
    if args.config is not None:
        raise InputError("--config picks a configuration of a results file")
    if args.picture in ("region", "flow") and len(args.files) > 1:
        raise InputError(f"the picture {args.picture} shows one configuration")
    each = []
    for path in args.files:
        with _dirac(path, data.action, args) as dirac:
            if not data.kappas:
                raise InputError(f"{path} is a gauge file, so --kappa or --mass is needed")
            kappa = max(data.kappas)
            if args.picture not in ("lowest", "signs"):
                solves = [real_modes(dirac.at(kappa), kappa, settings, kappas=data.kappas)]
            elif not data.action.linear or (args.even_odd and data.action.has_site_term):
                solves = [sign(dirac, single, settings).solve for single in data.kappas]
            else:
                solves = [real_modes(dirac, kappa, settings, kappas=data.kappas)]
            data.solves += solves
            each.append(solves)
            reasons = [modes.reason for modes in solves]
            if args.picture == "spectrum":
                near = eigenvalues(dirac, kappa, settings, count=args.count)
                data.further += ((1 - near.converged) / kappa).tolist()
                reasons.append(near.reason)
            elif args.picture == "flow":
                _follow(data, dirac, args)
            data.troubles += [f"{path}: {reason}" for reason in reasons if reason]
    if args.picture == "lowest":
        data.solves = of_one_operator(each, data.kappas, args.even_odd and data.action.has_site_term)
    return data


def _figure(data: _Data, args: argparse.Namespace) -> Figure:
    from ..plots import pictures

    has_even_odd = not data.action.has_site_term
    if data.histories:
        return pictures.history(data.histories, data.kappas[0])
    if data.flow is not None:
        return pictures.flow(data.flow, data.solves[0])
    if args.picture == "spectrum":
        return pictures.spectrum(data.solves, max(data.kappas), data.further)
    if args.picture == "region":
        return pictures.region(data.solves[0], has_even_odd)
    finished = [modes for modes in data.solves if modes.status != "undecided"]
    if not finished:
        raise InputError(f"no solve finished, so there is nothing to draw: {data.troubles[0]}")
    if args.picture == "signs":
        return pictures.signs(finished, data.kappas)
    kappas = sorted(data.kappas)
    if len(kappas) > _MOST_HISTOGRAMS and not (args.kappa or args.mass):
        kappas = [kappas[0], kappas[len(kappas) // 2], kappas[-1]]
    return pictures.lowest(finished, kappas, args.even_odd)


def run(args: argparse.Namespace) -> int:
    from mpi4py import MPI

    from ..plots import canvas
    from ..plots.stored import is_results_file

    output = args.output or Path(f"{args.picture}.png")
    if args.even_odd and args.picture != "lowest":
        raise InputError("--even-odd belongs to the picture lowest")
    if args.chains and args.picture != "history":
        raise InputError("--chains belongs to the picture history")
    if args.config is not None and args.picture == "history":
        raise InputError("the history is of whole chains; pick some with --chains, not with --config")
    if args.count < 1:
        raise InputError(f"the count must be at least 1, not {args.count}")
    if args.picture == "lowest" and len(options.kappas(args)) > _MOST_HISTOGRAMS:
        raise InputError(f"the picture lowest shows at most {_MOST_HISTOGRAMS} kappas")
    with agreed(MPI.COMM_WORLD):
        canvas.check_output(output)
        if output.exists() and any(os.path.samefile(output, file) for file in args.files):
            raise InputError(f"{output}: the picture would replace an input file")
    data = _from_results(args) if any(map(is_results_file, args.files)) else _from_gauge_files(args)
    with agreed(MPI.COMM_WORLD):
        if launcher.rank() == 0:
            figure = _figure(data, args)
            if args.title:
                canvas.heading(figure, args.title)
            canvas.save(figure, output)
            print(f"saved {output}")
    for trouble in data.troubles:
        log.warning("pylattice: the picture is incomplete: %s", trouble)
    return EXIT_UNDECIDED if data.troubles else 0
