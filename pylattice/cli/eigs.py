"""Find the eigenvalues of D near the real axis, from one end of the spectrum."""

from __future__ import annotations

import argparse
import math
import os
import sys
from typing import TYPE_CHECKING, Any

from ..dirac.action import Action
from ..errors import InputError, agreed
from ..lattice.grid import label
from . import options
from .main import EXIT_UNDECIDED
from .signs_output import identity, mass, print_json, print_table

if TYPE_CHECKING:
    from ..signs.eigenvalues import Eigenvalues


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a gauge file, in any known format")
    options.add_kappas(parser)
    add = parser.add_argument
    add("--count", type=int, metavar="N", help="stop after N eigenvalues (default: up to 10 from the rim)")
    add("--below", "--above", dest="limit", type=float, metavar="X", help="stop at the real part X")
    add("--imag", type=float, default=0.05, metavar="EPS", help="only |Im| < EPS (default: %(default)s)")
    add("--largest", action="store_true", help="from the largest real part down, not from the lowest up")
    add("--even-odd", action="store_true", help="those of the even-odd preconditioned operator")
    add("--vectors", metavar="OUT.h5", help="write the eigenvectors")
    add("--json", action="store_true", help="print one line of JSON")
    options.add_action(parser)
    options.add_reading(parser)
    options.add_solver(parser, certificate=False)
    parser.epilog = "Exit codes: 0 done, 2 bad input, 3 the solve did not finish."


def _print_table(found: Eigenvalues, args: argparse.Namespace, action: Action) -> None:
    reduced = "C_e^-1 K_eo C_o^-1 K_oe" if action.has_site_term else "H_eo H_oe"
    operator = f"1 - kappa^2 {reduced}" if found.even_odd else "D"
    region = f"|Im| < {args.imag:g}"
    if found.limit is not None:
        region += f" and Re {'>' if args.largest else '<'} {found.limit:g}"
    where = f"kappa {found.kappa:.12g}" + (f" (mass {mass(found.kappa, action):.12g})" if args.mass else "")
    print(f"  eigenvalues of {operator} at {where} with {region}")
    rows = [
        [n + 1, f"{value.real:+.10f}", f"{value.imag:+z.10f}", f"{chirality:+z.4f}", f"{residual:.1e}"]
        for n, (value, chirality, residual) in enumerate(
            zip(found.values, found.chiralities, found.residuals, strict=True)
        )
    ]
    if rows:
        print_table([["n", "Re", "Im", "chirality", "residual"], *rows], "  ")
    print(
        f"  {len(rows)} found, {found.status}, {found.applications} applications, seed {args.seed}",
        flush=True,
    )


def run(args: argparse.Namespace) -> int:
    kappas, action, settings = options.kappas(args), options.action(args), options.settings(args)
    if len(kappas) != 1:
        hint = "; the eigenvalues 1 - kappa h at any other follow from it" if action.linear else ""
        raise InputError("eigs takes one kappa" + hint)

    from ..dirac.wilson import WilsonDirac
    from ..formats.reading import read_file
    from ..signs.eigenvalues import check_request, eigenvalues
    from ..signs.eigenvector_file import try_path, write_eigenvectors

    check_request(args.count, args.limit, args.imag)
    file = read_file(args.file, ignore_mismatch=args.ignore_mismatch, **options.reading(args))
    lattice = file.gauge.lattice
    if args.vectors is not None:
        with agreed(lattice.comm):
            if os.path.exists(args.vectors) and os.path.samefile(args.vectors, args.file):
                raise InputError(f"{args.vectors}: the eigenvectors would replace the gauge file")
        expected = args.count if args.count and args.limit is None else 1  # a limit may end the list early
        try_path(args.vectors, lattice, expected, action.fermion_colours(file.gauge.colours))
    request = {name: getattr(args, name) for name in ("count", "limit", "imag", "largest", "even_odd")}
    gauge = options.seen_by_quarks(args, action, file.gauge)
    with WilsonDirac(gauge, ignore_mismatch=args.ignore_mismatch, **action.to_dict()) as dirac:
        found = eigenvalues(dirac, kappas[0], settings, vectors=args.vectors is not None, **request)
    line: dict[str, Any] = {
        **identity(args.file, file, dirac.action),
        "kappa": found.kappa,
        **({"mass": mass(found.kappa, action)} if args.mass else {}),
        **request,
        "even_odd": found.even_odd,
        "limit": found.limit,
        "imag": args.imag if math.isfinite(args.imag) else None,
        "seed": settings.seed,
        "applications": found.applications,
        "status": found.status,
        "reason": found.reason,
    }
    if lattice.comm.rank == 0:
        if args.json:
            values = [[value.real, value.imag] for value in found.values.tolist()]
            measured = {"residuals": found.residuals.tolist(), "chiralities": found.chiralities.tolist()}
            print_json({**line, "eigenvalues": values, **measured})
        else:
            group = f"SU({file.gauge.colours})"
            print(f"{args.file}: {label(lattice.shape)}, {group}, plaquette {file.plaquette:.9f}")
            print(f"  {dirac.action.describe()}")
            _print_table(found, args, action)
        if args.even_odd and not found.even_odd:
            cause = "the site term is not positive enough for --even-odd, so these are eigenvalues of D"
            print(f"pylattice: {args.file}: {cause}", file=sys.stderr)
        if found.reason is not None:
            print(f"pylattice: {args.file}: the list may be incomplete: {found.reason}", file=sys.stderr)
    if args.vectors is not None:
        write_eigenvectors(found, lattice, args.vectors, line)
    return EXIT_UNDECIDED if found.reason else 0
