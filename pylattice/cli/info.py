"""Check gauge files, and show their format, size and plaquette."""

import argparse
import json
import sys
from dataclasses import fields
from typing import Any

from ..errors import InputError
from ..lattice.grid import extents, label
from . import options
from .main import EXIT_BAD_INPUT

_ROW = "{:<13}  {:<13}  {:<6}  {:>4}  {:>15}  {:<8}  {}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument("--json", action="store_true", help="one line of JSON per file")
    parser.add_argument(
        "--ignore-mismatch", action="store_true", help="read a file whose stated plaquette is not its links'"
    )
    options.add_reading(parser)


def _facts(path: str, args: argparse.Namespace) -> dict[str, Any]:
    """Collective; empty on ranks that had no part in the file."""
    from ..formats.reading import read_file
    from ..formats.team import team_for

    reading = options.reading(args) | {"ignore_mismatch": args.ignore_mismatch}
    with team_for(path, args.lattice, args.grid) as comm:
        file = None if comm is None else read_file(path, comm=comm, **reading)
    if file is None:
        return {}
    found = {field.name: getattr(file, field.name) for field in fields(file) if field.name != "gauge"}
    shape = list(file.gauge.lattice.shape)
    return {
        "file": path,
        "lattice": shape,
        "plaquette": file.plaquette,
        "colours": file.gauge.colours,
        "group": file.gauge.group,
        "u1": file.gauge.u1 is not None,
        "boundaries": list(file.gauge.stated.boundaries),
        "sf_boundary": file.gauge.stated.sf_plaquette is not None,
    } | found


def _row(facts: dict[str, Any]) -> str:
    name = facts["file"].encode(errors="backslashreplace").decode()
    remarks = ["with a U(1) field"] * facts["u1"] + ["SF or open-SF in time"] * facts["sf_boundary"]
    words = facts["boundaries"][:3] + ["open" if facts["open_boundary"] else facts["boundaries"][3]]
    axes = ("x", "y", "z", "time")
    remarks += [f"{word} in {axis}" for axis, word in zip(axes, words, strict=True) if word != "periodic"]
    return _ROW.format(
        facts["format"],
        label(facts["lattice"]),
        facts["group"],
        facts["precision"],
        f"{facts['plaquette']:.12f}",
        facts["checksum"],
        name + (f"  ({', '.join(remarks)})" if remarks else ""),
    )


def run(args: argparse.Namespace) -> int:
    from mpi4py import MPI

    for name in ("lattice", "grid"):  # a slip here is said once, not for every file
        if getattr(args, name) is not None:
            extents(getattr(args, name), name)
    speaks = MPI.COMM_WORLD.rank == 0
    heading = _ROW.format("format", "lattice", "group", "bits", "plaquette", "checksum", "file") + "\n"
    code = 0
    for path in args.files:
        try:
            facts = _facts(path, args)
        except InputError as error:
            code = EXIT_BAD_INPUT
            if speaks:
                print(f"pylattice: error: {error}", file=sys.stderr, flush=True)
            continue
        if speaks:
            print(json.dumps(facts) if args.json else heading + _row(facts), flush=True)
        heading = ""
    return code
