"""How signs are shown: JSON lines for programs, tables for people."""

from __future__ import annotations

import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..dirac.action import Action
from ..lattice.grid import label
from ..results.record import Answer, Record
from ..signs.result import EVEN_ODD, WHOLE, Sign
from ..solver.settings import size_text

if TYPE_CHECKING:
    from ..formats.reading import GaugeFile

EXIT_STOPPED = 4
EXIT_DISAGREEMENT = 5


def mass(kappa: float, action: Action | None = None) -> float:
    """The bare mass, without the rounding noise of its way through kappa."""
    return round((action or Action()).mass_of_kappa(kappa), 13) + 0.0


def sign_of(record: Record) -> str:
    return (record.action or Action()).sign_of(record.colours)


def identity(name: str, file: GaugeFile, action: Action) -> dict[str, Any]:
    """The JSON keys that say which field and operator a line is about."""
    return {
        "file": name,
        "lattice": file.gauge.lattice.shape,
        "plaquette": file.plaquette,
        "checksum": file.fingerprint,
        "action": action.to_dict(),
    }


def print_json(line: dict[str, Any]) -> None:
    """One line of strict JSON, in which what is not finite is null."""
    print(json.dumps(json.loads(json.dumps(line), parse_constant=lambda _: None)), flush=True)


def print_table(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    cells = [["-" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def complain(record: Record, answer: Answer) -> None:
    """Say on standard error what is wrong with a configuration, if anything."""
    texts = [] if record.error is None else [record.error]
    texts += [f"{record.file}: CROSS-CHECK FAILED: {text}" for text in _against_the_flow(answer)]
    if answer.contradictions:
        found = f"{record.file}: RESULTS CONTRADICT EACH OTHER: {answer.contradictions[0]}"
        texts.append(f"{found}; to settle it, {_remedy(answer)}")
    for text in texts:
        print(f"pylattice: error: {text}", file=sys.stderr, flush=True)


def _remedy(answer: Answer) -> str:
    if any(solve.by_strip for solve in answer.solves):
        return "solve it with --recertify"
    if not any(solve.certified for solve in answer.solves):
        return "solve it with a certificate"
    return "`pylattice forget` it and solve it with --cross-check"


def _against_the_flow(answer: Answer) -> list[str]:
    return [text for solve in answer.solves for text in solve.disagreements]


def costs(answer: Answer) -> dict[str, Any]:
    seconds: dict[str, float] = defaultdict(float)
    for solve in answer.solves:
        for name, value in solve.result.timings.items():
            seconds[name] += value
    return {
        "timings": dict(seconds),
        "peak_memory": max((solve.peak_memory for solve in answer.solves), default=0),
        "predicted_memory": max((solve.predicted_memory for solve in answer.solves), default=0),
    }


def certificate(answer: Answer, sign: Sign) -> str | None:
    source = answer.sources.get(sign.kappa)
    return None if source is None else source.result.certificate


def _eigenvalues(answer: Answer, sign: Sign) -> dict[str, Any]:
    """The negative real ones, and whose they are. A sweep with a site term has those of the whole D."""
    if (source := answer.sources.get(sign.kappa)) is None:
        return {"negative_eigenvalues": None, "operator": None}
    result = source.result
    return {
        "negative_eigenvalues": result.negative_eigenvalues(sign.kappa),
        "operator": result.single or WHOLE,
    }


def json_line(
    record: Record, answer: Answer, by_mass: bool, timings: bool, eigenvalues: bool = False
) -> dict[str, Any]:
    """Signs have their eigenvalues where there are no real modes to show, or if asked for."""

    def with_mass(entry: Any) -> dict[str, Any]:
        return {**asdict(entry), "mass": mass(entry.kappa, record.action)} if by_mass else asdict(entry)

    signs = list(map(with_mass, answer.signs))
    if eigenvalues or answer.single:
        signs = [entry | _eigenvalues(answer, sign) for entry, sign in zip(signs, answer.signs, strict=True)]
    line = {
        "file": record.file,
        "lattice": record.lattice,
        "plaquette": record.plaquette,
        "checksum": record.checksum,
        "action": record.action and record.action.to_dict(),
        "sign_of": sign_of(record),
        "applications": answer.applications,
        "certificate": answer.certificate,
        "miss_probability": answer.miss_probability,
        "seed": answer.solves[0].result.seed if answer.solves else None,
        "real_modes": None if answer.single else list(map(with_mass, answer.modes)),
        "signs": signs,
    }
    if checked := sorted({kappa for solve in answer.solves for kappa in solve.cross_checked}):
        line["cross_check"] = {"kappas": checked, "disagreements": _against_the_flow(answer)}
    if answer.contradictions:
        line["contradictions"] = answer.contradictions
    return {**line, **costs(answer)} if timings else line


def point(kappa: float, by_mass: bool, action: Action | None = None) -> list[str]:
    """The cells that say where: kappa, and the mass for those who think in it."""
    return [f"{kappa:.12g}", f"{mass(kappa, action):.12g}"][: 1 + by_mass]


def point_heading(by_mass: bool) -> list[str]:
    return ["kappa", "mass"][: 1 + by_mass]


SIGN_HEADING = ["sign", "negative modes", "index", "status"]


def sign_cells(sign: Sign) -> list[object]:
    status = sign.status if sign.reason is None else f"{sign.status}: {sign.reason}"
    count = f"at most {sign.negative_modes}" if sign.upper_bound else sign.negative_modes
    return ["?" if sign.sign is None else f"{sign.sign:+d}", count, sign.index, status]


def print_block(record: Record, answer: Answer, by_mass: bool, timings: bool) -> None:
    """One configuration, for people."""
    assert record.action is not None
    print(f"{record.file}: {label(record.lattice)}, SU({record.colours}), plaquette {record.plaquette:.9f}")
    name = {"pfaffian": "Pfaffian"}.get(sign_of(record), "determinant")
    print(f"  sign of the {name}; {record.action.describe()}")
    if answer.modes:
        heading = ["real mode", *point_heading(by_mass), "chirality", "error"]
        rows = [
            [n, *point(mode.kappa, by_mass, record.action), f"{mode.chirality:+.4f}", f"{mode.error:.1e}"]
            for n, mode in enumerate(answer.modes, 1)
        ]
        print_table([heading, *rows], "  ")
    elif answer.signs and not (answer.contradictions or answer.single):
        found = "" if answer.decided else " found"
        print(f"  no real mode{found} below kappa {max(sign.kappa for sign in answer.signs):.12g}")
    signs = [[*point(sign.kappa, by_mass, record.action), *sign_cells(sign)] for sign in answer.signs]
    print_table([point_heading(by_mass) + SIGN_HEADING, *signs], "  ")
    for sign in answer.signs if answer.single else ():
        if values := (known := _eigenvalues(answer, sign))["negative_eigenvalues"]:
            operator = "the even-odd operator" if known["operator"] == EVEN_ODD else "D"
            listed = " ".join(f"{value:.6g}" for value in values)
            print(f"  negative eigenvalues of {operator} at kappa {sign.kappa:.12g}: {listed}")
    facts = [f"{answer.applications} applications"]
    if answer.certificate is not None:
        facts.append(f"{answer.certificate} certificate")
    if answer.miss_probability is not None:
        facts.append(f"miss probability {answer.miss_probability:.2g}")
    if any(solve.cross_checked for solve in answer.solves):
        facts.append("cross-check FAILED" if _against_the_flow(answer) else "cross-check passed")
    print("  " + ", ".join(facts + [f"seed {solve.result.seed}" for solve in answer.solves[:1]]))
    if timings:
        cost = costs(answer)
        print_table([["part", "seconds"], *([k, f"{v:.3f}"] for k, v in cost["timings"].items())], "  ")
        peak, predicted = size_text(cost["peak_memory"]), size_text(cost["predicted_memory"])
        print(f"  memory per rank: {peak} at the peak, {predicted} predicted")
    print(flush=True)


class Shares:
    """Counts the signs at each kappa."""

    def __init__(self) -> None:
        self.counts: dict[float, Counter[int | None]] = defaultdict(Counter)

    def add(self, signs: Iterable[Sign]) -> None:
        for sign in signs:
            self.counts[sign.kappa][sign.sign] += 1

    def print(self, by_mass: bool, action: Action | None = None) -> None:
        rows: list[list[object]] = [
            [*point_heading(by_mass), "positive", "negative", "undecided", "share negative"]
        ]
        for kappa, count in self.counts.items():
            share = count[-1] / (count[1] + count[-1]) if count[1] + count[-1] else math.nan
            rows.append(
                [
                    *point(kappa, by_mass, action),
                    count[1],
                    count[-1],
                    count[None],
                    None if math.isnan(share) else f"{share:.1%}",
                ]
            )
        print_table(rows)
