"""Signs of many small seeded configurations, against dense matrices.

    python drivers/validation/signs.py                          # cases 0 to 1499
    mpiexec -n 4 python drivers/validation/signs.py             # the same, dealt out to four ranks
    python drivers/validation/signs.py --first 17 --count 1 -v  # one case, with the solver's log

A case's number fixes its lattice, field, action, precision and kappas. Every seventh field is tuned until
two or three modes merge, and some are 4^4. Pfaffians need pfapack. The exit code is 1 if a sign, an index
or a count is wrong, a mode lies further from its dense crossing than its error allows, a solve fails, or
1% of the signs are undecided.
"""

import argparse
import logging
import os
import sys
import time
import traceback
from collections import Counter
from dataclasses import asdict, dataclass, field

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from cases import Case, ordinary
from merging import merging
from mpi4py import MPI

import pylattice as pl

# Dense algebra is trusted where the least |eigenvalue| is at least this share of the largest.
DECISIVE = 1e-13


@dataclass
class Verdict:
    number: int
    description: str
    kind: str
    signs: int = 0
    negative: int = 0
    close: int = 0  # kappas within 1e-4 of a crossing
    even_odd: int = 0
    modes: int = 0
    applications: int = 0
    seconds: float = 0.0
    undecided: list[str] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)


def draw(number: int, rng: np.random.Generator) -> tuple[Case, str]:
    if number % 7 == 3:
        count = 2 + number // 7 % 2
        return merging(rng, count), f"{count} merging modes"
    if number % 200 == 99:
        return ordinary(rng, large=True), "4^4"
    case = ordinary(rng)
    while number % 3 == 1 and not (case.dense.crossings < case.kappas[-1]).any():  # only a third have modes
        case = ordinary(rng)
    return case, "smaller"


def compare(verdict: Verdict, answer: pl.Sign, case: Case, counted: bool) -> None:
    """An even-odd solve counts the modes of another path than the dense crossings."""
    dense, kappa = case.dense, answer.kappa
    truth, count = dense.truth(kappa), int((dense.crossings < kappa).sum())
    if truth.margin < DECISIVE:
        return
    if kappa == case.kappas[-1] and len(dense.hopping) <= 768 and dense.sign(kappa) != truth.sign:
        raise ArithmeticError("the dense inertia and the dense determinant or Pfaffian disagree")
    verdict.signs += 1
    verdict.even_odd += not counted
    verdict.negative += truth.sign < 0
    verdict.close += dense.linear and bool((np.abs(dense.crossings - kappa) <= 1e-4).any())
    if answer.negative_modes is None:
        verdict.undecided.append(f"kappa {kappa!r}: {answer.reason}")
        return
    miscounted = answer.negative_modes < count or (answer.negative_modes > count and not answer.upper_bound)
    if (answer.sign, answer.index) != (truth.sign, truth.index) or (counted and miscounted):
        verdict.wrong.append(
            f"kappa {kappa!r}: sign {answer.sign:+d} and index {answer.index} from {answer.negative_modes} "
            f"modes, but the dense matrix has {truth.sign:+d} and {truth.index} from {count}"
        )


def compare_errors(verdict: Verdict, found: pl.RealModes, case: Case) -> None:
    for mode in found.modes + found.beyond:
        distance = np.abs(1 / case.dense.values - mode.kappa).min()
        rounding = 1e-14 * mode.kappa / max(abs(mode.chirality), 1e-7)  # of the dense eigenvalue itself
        if not distance <= mode.error + rounding:
            verdict.wrong.append(
                f"the mode at {mode.kappa!r} has error {mode.error:.1e}, yet is {distance:.1e} from dense"
            )


def solve(verdict: Verdict, case: Case, settings: pl.Settings, rng: np.random.Generator) -> None:
    """A sweep where D is linear in kappa, and three even-odd solves where there is a site term."""
    with pl.WilsonDirac(case.gauge, **case.action.to_dict(), ignore_mismatch=True) as dirac:
        if case.action.linear:
            found = pl.real_modes(dirac, case.kappas[-1], settings, kappas=case.kappas)
            verdict.applications += found.applications
            for kappa in case.kappas:
                compare(verdict, found.at(kappa), case, counted=True)
            compare_errors(verdict, found, case)
        for kappa in [case.kappas[-1], *rng.choice(case.kappas[:-1], 2)] if case.action.has_site_term else ():
            answer = pl.sign(dirac, float(kappa), settings)
            verdict.applications += answer.solve.applications
            compare(verdict, answer, case, counted=False)


def check(number: int) -> Verdict:
    rng = np.random.default_rng(number)
    case, kind = draw(number, rng)
    # Left to itself, the solver takes single precision only on lattices too large for a dense matrix.
    settings = pl.Settings(precision="single" if rng.random() < 0.5 else "double", seed=number)
    verdict = Verdict(number, f"{case.describe()}, {settings.precision}", kind)
    verdict.modes = int((case.dense.crossings < case.kappas[-1]).sum())
    start = time.process_time()
    try:
        solve(verdict, case, settings, rng)
    except Exception:  # one failure must not hide the other cases
        verdict.wrong.append(traceback.format_exc().rstrip())
    verdict.seconds = time.process_time() - start
    return verdict


def show(verdict: Verdict) -> None:
    lines = [
        f"case {verdict.number}: {verdict.description}: {verdict.modes} modes, "
        f"{verdict.applications} applications, {verdict.seconds:.1f} s"
    ]
    lines += [f"  WRONG {text}" for text in verdict.wrong]
    lines += [f"  undecided {text}" for text in verdict.undecided]
    print("\n".join(lines), flush=True)


def summarise(verdicts: list[Verdict]) -> int:
    columns = ("fields", "with modes", "signs", "negative", "close", "even-odd", "undecided", "wrong")
    rows: dict[str, Counter[str]] = {kind: Counter() for kind in (*sorted({v.kind for v in verdicts}), "all")}
    for v in verdicts:
        counts = (1, v.modes > 0, v.signs, v.negative, v.close, v.even_odd, len(v.undecided), len(v.wrong))
        for kind in (v.kind, "all"):
            rows[kind].update(dict(zip(columns, counts, strict=True)))
    print(" " * 16, *(f"{column:>10}" for column in columns))
    for kind, row in rows.items():
        print(f"{kind:16}", *(f"{row[column]:10d}" for column in columns))
    total, dearest = rows["all"], max(verdicts, key=lambda v: v.applications)
    print(
        f"applications: median {np.median([v.applications for v in verdicts]):.0f}, "
        f"at most {dearest.applications} (case {dearest.number})"
    )
    print(f"undecided: {total['undecided']} ({total['undecided'] / max(total['signs'], 1):.2%})")
    if total["wrong"]:
        print("wrong: cases", ", ".join(map(str, sorted(v.number for v in verdicts if v.wrong))))
    return 1 if total["wrong"] or 100 * total["undecided"] >= total["signs"] else 0


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=1500, help="cases (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--all", action="store_true", help="a line for every case, not only those in trouble")
    parser.add_argument("-v", "--verbose", action="store_true", help="also the solver's log")
    args = parser.parse_args(argv)
    if args.count < 1 or args.first < 0:
        parser.error("--count must be positive, and --first not negative")
    # Random fields do not look like their actions, and would draw warnings.
    logging.basicConfig(format="%(message)s", level=logging.INFO if args.verbose else logging.ERROR)
    world = MPI.COMM_WORLD
    verdicts = []
    for number in range(args.first, args.first + args.count)[world.rank :: world.size]:
        verdicts.append(verdict := check(number))
        if args.all or args.verbose or verdict.wrong or verdict.undecided:
            show(verdict)
    shares = world.gather([asdict(verdict) for verdict in verdicts])
    return world.bcast(
        None if shares is None else summarise([Verdict(**v) for share in shares for v in share])
    )


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Exception:  # or the other ranks would wait for ever
        traceback.print_exc()
        MPI.COMM_WORLD.Abort(1)
