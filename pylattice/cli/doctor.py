"""Check the installation; start it on a compute node just as the real job would be."""

import argparse
import json

from .. import __version__
from ..errors import InputError
from . import launcher
from .main import EXIT_BAD_INPUT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the findings as one line of JSON")


def run(args: argparse.Namespace) -> int:
    findings = {}

    def note(name: str, status: str, text: str) -> None:
        findings[name] = {"status": status, "text": text}
        if launcher.rank() == 0 and not args.json:  # at once, so that the last line shows where a hang is
            print(f"{status:8}{name:13}{text}", flush=True)

    def failed(*names: str) -> bool:
        return any(findings[name]["status"] == "failed" for name in names or findings)

    note("pylattice", "ok", __version__)
    try:
        launcher.start()
        from mpi4py import MPI

        from . import doctor_checks

        launcher.check()
        alone = MPI.COMM_WORLD.size == 1
        note(
            "launcher", "ok", "one process; use mpiexec or srun to check more" if alone else "agrees with MPI"
        )
    except (InputError, ImportError, RuntimeError) as error:
        note("launcher", "failed", str(error))
    if not failed():
        checks = ("mpi", "petsc", "vectors", "threads", "memory", "storage", "reweighting", "solve")
        for name in checks:
            try:
                if name == "solve" and failed("petsc", "vectors"):
                    raise InputError("not tried, for the failures above")
                note(name, **vars(getattr(doctor_checks, name)(MPI.COMM_WORLD)))
            except InputError as error:
                note(name, "failed", str(error))
    if launcher.rank() == 0 and args.json:
        print(json.dumps({"ok": not failed(), "checks": findings}))
    return EXIT_BAD_INPUT if failed() else 0
