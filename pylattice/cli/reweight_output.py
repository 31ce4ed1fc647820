"""How reweighted numbers are shown: for people, as JSON and as CSV. Each form says what the weight was."""

from __future__ import annotations

import csv
import math
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from ..errors import InputError
from . import signs_output

if TYPE_CHECKING:
    from ..analysis.averages import Estimate
    from ..analysis.reweighting import Reweighted
    from ..analysis.table import Table

_MOST_CHAINS = 32
_CSV_HEADING = (
    "kappa observable slice value error tau_int unweighted unweighted_error action weights warnings"
)


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _cells(estimate: Estimate) -> list[str | None]:
    """The value and its error, to the error's second digit."""
    value, error = estimate.value, estimate.error
    if value is None or not error or not math.isfinite(error):
        return [None if value is None else f"{value:.10g}", None if error is None else f"{error:g}"]
    digits = math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error)) + 2
    return [text.removesuffix(".") for text in (f"{value:#.{min(digits, 15)}g}", f"{error:#.2g}")]


def _kappas(found: Reweighted) -> str:
    return " x ".join(f"{flavour.kappa:.12g}" for flavour in found.flavours)


def _actions(found: Reweighted) -> list[str]:
    return [flavour.action.describe() if flavour.action else "unknown" for flavour in found.flavours]


def summary(found: Reweighted, by_mass: bool) -> list[str]:
    """The lines that say which signs, factors and chains were used."""
    where = f"kappa {_kappas(found)}"
    if by_mass:
        where += ", mass " + " x ".join(
            f"{signs_output.mass(f.kappa, f.action):.12g}" for f in found.flavours
        )
    lines = [f"{where}: {found.configurations} configurations, {found.negative} with a negative sign"]
    for flavour, action in zip(found.flavours, _actions(found), strict=True):
        source = f" from {flavour.joined_from}" if flavour.joined_from else ""
        lines.append(f"  sign: kappa {flavour.kappa:.12g}{source}; {action}")
    lines += [f"  weight: {source}" for source in found.weights or ["the sign alone"]]
    lines += [
        f"  chain: {c.pattern}, {c.configurations} from {c.first} to {c.last}, {c.negative} negative"
        for c in found.chains[:_MOST_CHAINS]
    ]
    if len(found.chains) > _MOST_CHAINS:
        lines.append(f"  and {len(found.chains) - _MOST_CHAINS} more chains, which --json lists")
    if unnumbered := found.configurations - sum(chain.configurations for chain in found.chains):
        lines.append(f"  chain: {unnumbered} files without a number, in the order of their names")
    return lines


def print_text(found: Reweighted, by_mass: bool) -> None:
    print("\n".join(summary(found, by_mass)))
    rows: list[list[object]] = [["", "reweighted", "error", "tau_int", "unweighted", "error"]]
    for name, estimate in found.observables.items():
        tau = estimate.tau_int and f"{estimate.tau_int:.2f}"
        rows.append([name, *_cells(estimate), tau, *_cells(found.unweighted[name])])
    signs_output.print_table(rows, "  ")
    for name, estimate in [("<sign>", found.sign), ("<w sign>", found.weight)][: 1 + bool(found.weights)]:
        value, error = _cells(estimate)
        print(f"  {name} = {value}" + ("" if error is None else f" +- {error}"))


def print_json(found: Reweighted, by_mass: bool) -> None:
    line = asdict(replace(found, covariance=None))
    line["flavours"] = [
        {**vars(each), "action": each.action and each.action.to_dict()} for each in found.flavours
    ]
    if found.covariance is not None:
        line["covariance"] = found.covariance.tolist()
    if by_mass:
        masses = [signs_output.mass(flavour.kappa, flavour.action) for flavour in found.flavours]
        line["mass"] = masses if len(masses) > 1 else masses[0]
    signs_output.print_json(line)


def print_csv(found: Reweighted, table: Table, heading: bool) -> None:
    """The observables in the order of the covariance matrix, and then the mean sign."""
    writer = csv.writer(sys.stdout, lineterminator="\n")
    if heading:
        writer.writerow(_CSV_HEADING.split())
    notes = [" x ".join(_actions(found)), "; ".join(found.weights), len(found.warnings)]
    for name, estimate in found.observables.items():
        column, time = table.slices.get(name, (name, ""))
        plain = found.unweighted[name]
        numbers = [estimate.value, estimate.error, estimate.tau_int, plain.value, plain.error]
        negative_number = time.startswith("-") and time[1:].replace(".", "").isdecimal()
        writer.writerow(
            [_kappas(found), as_text(column), time if negative_number else as_text(time), *numbers, *notes]
        )
    sign = found.sign
    writer.writerow([_kappas(found), "<sign>", "", sign.value, sign.error, sign.tau_int, None, None, *notes])


def write_covariance(path: str, results: Sequence[Reweighted]) -> None:
    """One block of rows for each kappa."""
    names = list(map(as_text, results[0].observables))
    try:
        with open(path, "w", encoding="utf-8", errors="replace", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(["kappa", "observable", *names])
            for found in results:
                assert found.covariance is not None
                rows = zip(names, found.covariance.tolist(), strict=True)
                writer.writerows([_kappas(found), name, *row] for name, row in rows)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
