"""Observables reweighted with the stored signs. Needs no MPI."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, UndecidedError
from ..names import numbering
from ..results.reading import Results, warn_if_modified
from .averages import LEAST, Chains, Estimate
from .matching import match
from .table import Table

ZERO_WITHIN = 2.0  # standard errors


@dataclass(frozen=True)
class Reweighted:
    kappa: float
    configurations: int  # those that enter the averages
    negative: int
    sign: Estimate
    observables: dict[str, Estimate]  # <O sign>/<sign>
    unweighted: dict[str, Estimate]  # <O>
    missing: tuple[str, ...]  # rows whose configuration is not in the results
    undecided: tuple[str, ...]  # rows whose configuration has no sign, each with the reason
    unmeasured: tuple[str, ...]  # configurations that have no row
    warnings: tuple[str, ...]


def reweight(results: Results, table: Table, kappa: float, allow_missing: bool = False) -> Reweighted:
    """Leaving rows out can bias the averages, so a row without a sign is an error unless it is allowed."""
    files, answers = {}, {}
    for record in results:
        files[record.path], answers[record.path] = record.file, record.answer([kappa]).signs[0]
        warn_if_modified(record)
    paths = match(table.keys, files)
    missing = tuple(key for key, path in zip(table.keys, paths, strict=True) if path is None)
    named = {path: row for row, path in enumerate(paths) if path is not None}
    undecided = tuple(
        f"{files[path]} ({answers[path].reason})" for path in named if answers[path].sign is None
    )
    unmeasured = tuple(file for path, file in files.items() if path not in named)
    used = {path: row for path, row in named.items() if answers[path].sign is not None}

    warnings = []
    if missing:
        warnings.append(f"no stored configuration for the rows {', '.join(missing)}")
    if undecided:
        warnings.append(f"no sign at kappa {kappa:.12g} for {', '.join(undecided)}")
    if warnings and not (allow_missing and used):
        advice = "; --allow-missing leaves them out" if used else ""
        raise (UndecidedError if not missing else InputError)("; ".join(warnings) + advice)
    warnings = [f"left out: {text}" for text in warnings]
    if unmeasured:
        warnings.append(f"the table has no row for {', '.join(unmeasured)}")
    if uncertified := [files[path] for path in used if answers[path].status != "certified"]:
        warnings.append(f"the signs of {', '.join(uncertified)} have no certificate")

    numbers = numbering(files)
    chains = Chains([numbers.get(path, (path, 0)) for path in used])
    signs = np.array([answers[path].sign for path in used], dtype=float)
    columns = {name: np.array(values)[list(used.values())] for name, values in table.columns.items()}
    sign = chains.mean(signs)
    if len(used) < LEAST:
        warnings.append(f"errors need at least {LEAST} configurations, and there are {len(used)}")
    if not abs(signs.mean()) > ZERO_WITHIN * (sign.error or 0.0):
        spread = "" if sign.error is None else f" +- {sign.error:.2g}"
        warnings.append(
            f"<sign> = {signs.mean():.3g}{spread} is compatible with zero: the reweighted values mean nothing"
        )
    return Reweighted(
        kappa=kappa,
        configurations=len(used),
        negative=int((signs < 0).sum()),
        sign=sign,
        observables={name: chains.reweighted(values, signs) for name, values in columns.items()},
        unweighted={name: chains.mean(values) for name, values in columns.items()},
        missing=missing,
        undecided=undecided,
        unmeasured=unmeasured,
        warnings=tuple(warnings),
    )
