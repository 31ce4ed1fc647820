"""What the ensemble tests share: made-up records, small gauge files, and the command in this process."""

import json
import zlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from pylattice.cli.main import main
from pylattice.dirac.action import Action
from pylattice.dirac.reference import ReferenceHopping
from pylattice.formats.writing import write_gauge
from pylattice.gauge.heatbath import quenched
from pylattice.results.record import Record, Solve
from pylattice.results.store import Store
from pylattice.signs.result import RealMode, RealModes

ACTION = Action(time_boundary="antiperiodic")


def solve(crossings=(0.15,), kappa_max=0.2, status="certified", risk=1e-7, finished=1.0, result=(), **others):
    changes = dict(result)
    result = RealModes(
        kappa_max=kappa_max,
        modes=tuple(RealMode(kappa, 0.5, 1e-9) for kappa in crossings if kappa < kappa_max),
        status=status,
        reason="the budget ran out" if status == "undecided" else None,
        miss_probability=risk if status == "certified" else None,
        beyond=tuple(RealMode(kappa, -0.25, 1e-9) for kappa in crossings if kappa >= kappa_max),
        applications=1234,
        seed=2**70,
        polynomial={"family": "peeling", "steps": [[2, 0.5, 30.0]]},
        eigenvalues=((6.1, 0.0), (5.9, -0.3)),
        timings={"solve": 0.5},
    )
    return Solve(replace(result, **changes), **{"kappas": (kappa_max,), "finished": finished, **others})


def record(name, *solves, folder="/ensemble", **others):
    facts = {
        "path": f"{folder}/{name}",
        "file": name,
        "updated": 1.0,
        "checksum": f"{zlib.crc32(ascii(name).encode()):016x}",
        "lattice": (4, 4, 4, 8),
        "colours": 3,
        "plaquette": 0.55,
        "action": ACTION,
        "kappas": (0.2,),
        "solves": solves or (solve(),),
    }
    return Record(**{**facts, **others})


def stored(path, records):
    store = Store(path)
    for each in records:
        store.add(each)
    store.close()
    return path


def pylattice(capfd, *words):
    """The command without the cost of a new process. Its log goes to pytest's caplog."""
    capfd.readouterr()
    code = main([str(word) for word in words])
    out, err = capfd.readouterr()
    lines = [json.loads(line) for line in out.splitlines()] if "--json" in words else None
    return SimpleNamespace(code=code, out=out, err=err, lines=lines)


KAPPAS = (0.19, 0.22, 0.25)


def write_fields(folder, count, shape=(2, 2, 4, 4)):
    """Rough SU(2) fields conf.10, conf.20, ..., and their signs at KAPPAS from the dense determinant."""
    folder.mkdir(parents=True, exist_ok=True)
    signs = {}
    for number in range(1, count + 1):
        gauge = quenched(shape, 2, 2.0, seed=number + 2, sweeps=10)
        write_gauge(gauge, folder / f"conf.{10 * number}", "nersc")
        hopping = ReferenceHopping(gauge, ACTION).matrix()
        phases = [np.linalg.slogdet(np.eye(len(hopping)) - kappa * hopping)[0] for kappa in KAPPAS]
        signs[folder / f"conf.{10 * number}"] = [round(phase.real) for phase in phases]
    return signs


def signs_in(lines):
    return {Path(line["file"]).name: [sign["sign"] for sign in line["signs"]] for line in lines}


def by_name(signs):
    return {path.name: values for path, values in signs.items()}
