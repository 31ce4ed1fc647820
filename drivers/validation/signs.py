"""Signs of many small seeded configurations, against dense determinants and Pfaffians.

    python drivers/validation/signs.py                          # cases 0 to 1159
    mpiexec -n 4 python drivers/validation/signs.py             # the same, dealt out to four ranks
    python drivers/validation/signs.py --first 17 --count 1 -v  # one case, with the solver's log

A case's number fixes its lattice, field, action, precision and kappas, some of which lie within 1e-4
of a crossing. The dense matrix comes from the NumPy operator, and Pfaffians need pfapack. The exit
code is 1 if a sign or a count is wrong, a mode lies further from its dense crossing than its error
allows, a solve fails, or 1% of the signs are undecided.
"""

import argparse
import logging
import os
import sys
import time
import traceback
from dataclasses import asdict, dataclass, field

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from mpi4py import MPI

import pylattice as pl
from pylattice.dirac.gamma import GAMMA5, KRAMERS
from pylattice.dirac.reference import ReferenceHopping
from pylattice.lattice.grid import label

# Each with its share of the cases.
SHAPES = {
    (2, 2, 2, 2): 0.36,
    (2, 2, 2, 4): 0.34,
    (2, 4, 2, 2): 0.17,
    (4, 2, 2, 4): 0.04,
    (4, 4, 2, 2): 0.035,
    (2, 2, 6, 2): 0.05,
    (4, 2, 4, 4): 0.005,
}
FERMIONS = {
    (3, "fundamental"): 0.42,
    (2, "adjoint"): 0.38,
    (2, "fundamental"): 0.14,
    (4, "fundamental"): 0.06,
}
LARGEST_DENSE = 3072  # rows; half as many with a site term, which rules out the even-odd matrix
UNSELECTED = 1000  # a quarter of these have real modes; later cases are drawn again until they do
REAL = 1e-8  # |Im h| up to which a dense eigenvalue counts as real


@dataclass
class Verdict:
    number: int
    description: str
    signs: int = 0
    negative: int = 0
    close: int = 0  # kappas within 1e-4 of a crossing
    modes: int = 0
    applications: int = 0
    seconds: float = 0.0
    undecided: list[str] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)


def pick(rng: np.random.Generator, shares: dict) -> tuple:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def random_links(rng: np.random.Generator, lattice: pl.Lattice, colours: int, roughness: float) -> np.ndarray:
    """exp(i roughness X), with X Gaussian, Hermitian and traceless."""
    x = rng.normal(size=(*lattice.shape[::-1], 4, colours, colours, 2)) @ [1, 1j]
    values, vectors = np.linalg.eigh((x + x.conj().swapaxes(-1, -2)) / 2)
    phases = np.exp(1j * roughness * (values - values.mean(axis=-1, keepdims=True)))
    return np.ascontiguousarray((vectors * phases[..., None, :]) @ vectors.conj().swapaxes(-1, -2))


def draw_case(number: int, rng: np.random.Generator) -> tuple[pl.GaugeField, pl.Action, pl.Settings, str]:
    shape, (colours, representation) = pick(rng, SHAPES), pick(rng, FERMIONS)
    lattice = pl.Lattice(shape, MPI.COMM_SELF)
    rows = lattice.volume * 4 * (colours**2 - 1 if representation == "adjoint" else colours)
    if rows > LARGEST_DENSE:
        colours, rows = 2, rows // 2
    site_term = 2 * rows <= LARGEST_DENSE
    is_open = shape[3] >= 4 and rng.random() < 0.2
    action = pl.Action(
        representation,
        "open" if is_open else str(rng.choice(["antiperiodic", "periodic"])),
        stout=(round(rng.uniform(0.05, 0.15), 2), int(rng.integers(1, 3))) if rng.random() < 0.2 else None,
        csw=round(rng.uniform(0.5, 2.0), 2) if site_term and rng.random() < 0.2 else 0.0,
        cf=round(rng.uniform(0.8, 1.2), 2) if site_term and is_open and rng.random() < 0.5 else 1.0,
    )
    if colours < 4 and rng.random() < 0.5:
        beta = round(rng.uniform(3.5, 5.8) if colours == 3 else rng.uniform(1.0, 2.5), 2)
        gauge, origin = pl.quenched(lattice, colours, beta, number, 20), f"beta {beta}"
    else:
        roughness = round(rng.uniform(0.3, 1.5), 2)
        gauge, origin = (
            pl.GaugeField(lattice, random_links(rng, lattice, colours, roughness)),
            f"random {roughness}",
        )
    # Left to itself, the solver takes single precision only on lattices too large for a dense matrix.
    settings = pl.Settings(precision="single" if rng.random() < 0.5 else "auto", seed=number)
    extras = [
        f"{name} {value}" for name, value in asdict(action).items() if name in ("stout", "csw") and value
    ]
    extras += [f"cf {action.cf}"] * (action.cf != 1)
    parts = [label(shape), f"SU({colours}) {representation}", origin, str(action.time_boundary), *extras]
    return gauge, action, settings, ", ".join([*parts, settings.precision])


class Dense:
    """H as a matrix, and its eigenvalues with positive real part."""

    def __init__(self, gauge: pl.GaugeField, action: pl.Action) -> None:
        self.hopping = hopping = ReferenceHopping(gauge, action).matrix()
        self.kramers = action.representation == "adjoint"
        self.sites = gauge.lattice.volume
        even = np.repeat(gauge.lattice.parity().ravel() == 0, len(hopping) // self.sites)
        if hopping[np.ix_(even, even)].any():
            values = np.linalg.eigvals(hopping)
        else:
            values = np.sqrt(np.linalg.eigvals(hopping[np.ix_(even, ~even)] @ hopping[np.ix_(~even, even)]))
        self.values = values[values.real > 0.5]
        real = self.values[np.abs(self.values.imag) < REAL].real
        self.crossings = np.sort(1 / real)[:: 2 if self.kramers else 1]

    def sign(self, kappa: float) -> int:
        """Of det D, or of Pf(D C) / Pf(C), where C makes D antisymmetric."""
        size = len(self.hopping)
        matrix = np.eye(size) - kappa * self.hopping
        if self.kramers:
            from pfapack.ctypes import pfaffian

            colours = size // (4 * self.sites)
            conjugation = np.kron((KRAMERS @ GAMMA5).real, np.eye(colours))
            matrix = (matrix.reshape(-1, 4 * colours) @ conjugation).reshape(size, size)
            if not np.abs(matrix + matrix.T).max() < 1e-12:
                raise ArithmeticError("D C is not antisymmetric")
            ratio = pfaffian(matrix) / pfaffian(conjugation) ** self.sites
            phase = ratio / abs(ratio)
        else:
            phase = np.linalg.slogdet(matrix)[0]
        if not abs(phase.imag) < 1e-4:
            raise ArithmeticError(f"the dense result has the phase {phase}")
        return 1 if phase.real > 0 else -1


def draw_kappas(rng: np.random.Generator, dense: Dense) -> list[float]:
    """From short of the spectrum's edge to well inside it, with some just beside a crossing."""
    edge = 1 / dense.values.real.max()
    largest = edge * rng.uniform(0.95, 1.6)
    near = dense.crossings[dense.crossings < 1.8 * edge][:8]
    if len(near) and rng.random() < 0.4:  # the wanted region ends right at a mode
        largest = rng.choice(near) + rng.choice([-1, 1]) * 10 ** rng.uniform(-7, -4)
    kappas = [largest, *rng.uniform(0.9 * edge, largest, 2)]
    for crossing in rng.permutation(dense.crossings[dense.crossings < largest - 1e-4])[:2]:
        kappas.append(crossing + rng.choice([-1, 1]) * 10 ** rng.uniform(-7, -4))
    return sorted(map(float, kappas))


def compare(verdict: Verdict, found: pl.RealModes, dense: Dense, kappas: list[float]) -> None:
    for kappa in kappas:
        answer, sign, count = found.at(kappa), dense.sign(kappa), int((dense.crossings < kappa).sum())
        verdict.signs += 1
        verdict.negative += sign < 0
        verdict.close += bool((np.abs(dense.crossings - kappa) <= 1e-4).any())
        if answer.sign is None:
            verdict.undecided.append(f"kappa {kappa!r}: {answer.reason}")
        elif (answer.sign, answer.negative_modes) != (sign, count):
            verdict.wrong.append(
                f"kappa {kappa!r}: sign {answer.sign:+d} from {answer.negative_modes} modes, "
                f"but the dense matrix has {sign:+d} from {count}"
            )
    for mode in found.modes + found.beyond:
        distance = np.abs(1 / dense.values - mode.kappa).min()
        rounding = 1e-14 * mode.kappa / max(abs(mode.chirality), 1e-7)  # of the dense eigenvalue itself
        if not distance <= mode.error + rounding:
            verdict.wrong.append(
                f"the mode at {mode.kappa!r} has error {mode.error:.1e}, yet is {distance:.1e} from dense"
            )


def check(number: int) -> Verdict:
    rng = np.random.default_rng(number)
    while True:
        gauge, action, settings, description = draw_case(number, rng)
        dense = Dense(gauge, action)
        kappas = draw_kappas(rng, dense)
        if number < UNSELECTED or (dense.crossings < kappas[-1]).any():
            break
    verdict = Verdict(number, f"{description}, kappa to {kappas[-1]:.6f}")
    verdict.modes = int((dense.crossings < kappas[-1]).sum())
    start = time.process_time()
    try:
        with pl.WilsonDirac(gauge, **asdict(action)) as dirac:
            found = pl.real_modes(dirac, kappas[-1], settings, kappas=kappas)
    except Exception:  # one failure must not hide the other cases
        verdict.wrong.append(traceback.format_exc().rstrip())
        return verdict
    verdict.seconds, verdict.applications = time.process_time() - start, found.applications
    compare(verdict, found, dense, kappas)
    return verdict


def show(verdict: Verdict) -> None:
    lines = [
        f"case {verdict.number}: {verdict.description}: {verdict.modes} modes, "
        f"{verdict.applications} applications, {verdict.seconds:.1f} s"
    ]
    lines += [f"  WRONG {text}" for text in verdict.wrong] + [
        f"  undecided {text}" for text in verdict.undecided
    ]
    print("\n".join(lines), flush=True)


def summarise(verdicts: list[Verdict]) -> int:
    signs, undecided = sum(v.signs for v in verdicts), sum(len(v.undecided) for v in verdicts)
    wrong = sorted(v.number for v in verdicts if v.wrong)
    dearest = max(verdicts, key=lambda v: v.applications)
    print(f"configurations: {len(verdicts)}, of which {sum(v.modes > 0 for v in verdicts)} have real modes")
    print(
        f"real modes:     {sum(v.modes for v in verdicts)}, at most {max(v.modes for v in verdicts)} in one"
    )
    print(
        f"signs:          {signs}, of which {sum(v.negative for v in verdicts)} are negative "
        f"and {sum(v.close for v in verdicts)} within 1e-4 of a crossing"
    )
    print(
        f"applications:   median {np.median([v.applications for v in verdicts]):.0f}, "
        f"at most {dearest.applications} (case {dearest.number})"
    )
    print(f"undecided:      {undecided} ({undecided / max(signs, 1):.2%})")
    print(f"wrong:          {len(wrong)}" + (f" (cases {', '.join(map(str, wrong))})" if wrong else ""))
    return 1 if wrong or 100 * undecided >= signs else 0


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=1160, help="cases (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument(
        "--all", action="store_true", help="a line for every case, not only for those in trouble"
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="also the solver's log")
    args = parser.parse_args(argv)
    if args.count < 1 or args.first < 0:
        parser.error("--count must be positive, and --first not negative")
    if args.verbose:
        logging.basicConfig(format="%(message)s", level=logging.INFO)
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
