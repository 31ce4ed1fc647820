"""The eigenvalues of D, or of its even-odd form, in a band round the real axis."""

import math
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from ..dirac.operators import EVEN, EvenOddOperator, EvenOddWorkspace, FullOperator
from ..dirac.preconditioned import PreconditionedOperator
from ..dirac.wilson import WilsonDirac
from ..errors import InputError
from ..solver.band.band import Band
from ..solver.band.negated import Negated
from ..solver.band.rounds import outermost
from ..solver.control import Control
from ..solver.ranks import from_first_rank
from ..solver.settings import Settings
from ..solver.subspace import Subspace
from ..solver.vectors import gram, norm
from ..solver.work import Stopped, Work
from .arguments import checked_settings
from .kappas import checked_kappa

DEFAULT_COUNT = 10
MOST_EIGENVALUES = 10_000  # the solver's dense matrices grow with the square, and its work with the cube
DEFAULT_DEPTH = 0.075  # of the spectrum's width; further in, each eigenvalue of the band costs many others


@dataclass(frozen=True, eq=False)
class Eigenvalues:
    """Those in the band, from its outer end. If the status is undecided, some may be missing among them."""

    kappa: float
    values: np.ndarray  # complex; each copy of a degenerate eigenvalue is listed
    residuals: np.ndarray  # |D v - lambda v| for unit v
    chiralities: np.ndarray  # v† gamma_5 v, which vanishes for a complex eigenvalue
    status: str  # converged or undecided
    reason: str | None = None  # why it is undecided
    limit: float | None = None  # the real part at which the search ends, given or chosen
    vectors: np.ndarray | None = None  # if asked for: this rank's part, [n, t, z, y, x, spin, colour]
    converged: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))  # all, in the band or not
    applications: int = 0
    iterations: int = 0  # Krylov-Schur restarts
    polynomial: dict[str, Any] = field(default_factory=dict)  # Polynomial.to_dict() of the last round
    timings: dict[str, float] = field(default_factory=dict)  # seconds
    even_odd: bool = False  # whether they are those of the even-odd operator


def check_request(count: int | None, limit: float | None, imag: float) -> None:
    if count is not None and not (isinstance(count, Integral) and 1 <= count <= MOST_EIGENVALUES):
        raise InputError(
            f"the count must be a whole number from 1, and at most {MOST_EIGENVALUES}, not {count}"
        )
    if limit is not None and not math.isfinite(limit):
        raise InputError(f"the limit on the real part must be finite, not {limit}")
    if not imag > 0:
        raise InputError(f"the limit on the imaginary part must be positive, not {imag}")


def _eigenpairs(subspace: Subspace) -> tuple[np.ndarray, np.ndarray, float]:
    """Values, coefficients and accuracy. Degenerate copies are orthonormal and of definite chirality."""
    if len(subspace) == 0:
        return np.zeros(0, complex), np.zeros((0, 0), complex), 0.0
    values, vectors = np.linalg.eig(subspace.projected)
    noise = 10 * subspace.residual() + 1e-13 * float(np.abs(values).max())
    left = np.ones(len(values), bool)
    while left.any():
        copies = left & (np.abs(values - values[left][0]) <= noise)
        left &= ~copies
        block = np.linalg.qr(vectors[:, copies])[0]
        # Close eigenvalues that are no copies must keep their own vectors.
        if np.linalg.norm(subspace.projected @ block - block * values[copies], 2) <= noise:
            assert subspace.metric is not None
            vectors[:, copies] = block @ np.linalg.eigh(block.conj().T @ subspace.metric @ block)[1]
    return values, vectors, noise


def _in_order(values: np.ndarray, noise: float) -> np.ndarray:
    """For values sorted by real part: the order that puts those of equal real part by imaginary part."""
    ties = np.cumsum(np.abs(np.diff(values.real, prepend=values.real[:1])) > noise)
    return np.lexsort((values.imag, ties))


def eigenvalues(
    dirac: WilsonDirac,
    kappa: float,
    settings: Settings | None = None,
    *,
    count: int | None = None,
    limit: float | None = None,
    imag: float = 0.05,
    largest: bool = False,
    even_odd: bool = False,
    vectors: bool = False,
    control: Control | None = None,
) -> Eigenvalues:
    """Collective: the eigenvalues of D(kappa) with |Im| < imag, from the lowest real part up.

    With `largest` they come from the largest down, and with `even_odd` they are those of
    1 - kappa^2 C_e^-1 K_eo C_o^-1 K_oe; if the site term C is not positive they are those of D after
    all, and the result says so. The list ends after `count` of them, or at the real part `limit`,
    whichever comes first. With neither, it has up to ten from the spectrum's rim.
    """
    kappa, settings = checked_kappa(kappa), checked_settings(dirac, settings)
    check_request(count, limit, imag)
    reduced = dirac.preconditioned(kappa) if even_odd else None  # it has kappa in it
    if reduced is None:
        dirac = dirac.at(kappa)
        even_odd = even_odd and dirac.even_odd is not None
    operator = reduced or dirac.operator
    count, depth = (DEFAULT_COUNT, DEFAULT_DEPTH) if count is None and limit is None else (count, None)
    # lambda = 1 - factor w, and the solve is for the right end of w. The eigenvalues of H come from the
    # smaller operator A, as the roots w and -w of each of its own; otherwise w belongs to A, -A, H or -H.
    roots = dirac.even_odd is not None and not even_odd
    side = -1 if largest else 1
    factor = side * min(max(kappa, 1e-100), 1e100) ** (0 if reduced else 2 if even_odd else 1)
    edge = -math.inf if limit is None else max(min((1 - limit) / factor, 1e100), -1e100)
    band = Band(imag / abs(factor), edge, 2 if roots else 1)
    work = Work(Negated(operator) if largest and not roots else operator, settings, control)
    with work.timing("other"):
        found = outermost(work, band, count, depth)
        band = found.band
        values, coefficients, noise = from_first_rank(work.comm, _eigenpairs, found.subspace)
        w, members, reason = band.roots(values), band.members(values), found.reason
        if reason is not None:  # the mirror images would stand right after a long gap
            members = members[members < len(values)]
        members = members[_in_order(1 - factor * w[members], abs(factor) * noise)][:count]
        shape = (*dirac.lattice.local_shape[::-1], 4, dirac.colours)
        fields = np.empty((len(members) if vectors else 0, *shape), complex)
        measured: np.ndarray = np.zeros((0, 2))
        try:
            for place, member in enumerate(members):
                vector = coefficients[:, member % len(values)] @ found.subspace.basis
                if even_odd:
                    half, residual, chirality = _checked_half(work, operator, vector, side * w[member], side)
                    spinor = np.zeros(shape, complex)
                    spinor[dirac.lattice.parity() == EVEN] = half.reshape(-1, *shape[-2:])
                else:
                    spinor, residual, chirality = _checked(work, dirac, vector, side * w[member], side)
                measured = np.vstack([measured, [abs(factor) * residual, chirality]])
                if vectors:
                    fields[place] = spinor
        except Stopped as stop:
            members, reason = members[: len(measured)], reason or str(stop)
    return Eigenvalues(
        kappa,
        1 - factor * w[members],
        measured[:, 0],
        measured[:, 1],
        "undecided" if reason else "converged",
        reason,
        limit=1 - factor * band.edge if depth and math.isfinite(band.edge) else limit,
        vectors=fields[: len(members)] if vectors else None,
        converged=np.sort(1 - factor * w[: len(values)]),
        applications=work.applications,
        iterations=work.iterations,
        polynomial=found.polynomial.to_dict() if found.polynomial else {},
        timings=dict(work.timings),
        even_odd=even_odd,
    )


def _chirality(operator: FullOperator | EvenOddOperator, vector: np.ndarray) -> float:
    overlap = gram(operator.comm, vector[None], operator.metric(vector)[None])[0, 0].real
    return float(overlap / norm(operator.comm, vector) ** 2)


def _checked(
    work: Work, dirac: WilsonDirac, vector: np.ndarray, value: complex, side: int
) -> tuple[np.ndarray, float, float]:
    """The unit eigenvector as a spinor field, its residual against H, and its chirality."""
    workspace = work.workspace("double")
    if dirac.even_odd is None:
        image = np.empty_like(vector)
        work.multiply(vector, image)
        image *= side
    else:  # the odd half of an eigenvector of H is H_oe v / h
        assert isinstance(workspace, EvenOddWorkspace)
        work.spend(2)
        vector = np.concatenate([vector, workspace.hop_to_odd(vector) / (value if abs(value) > 1e-7 else 1)])
        image = dirac.full.from_sites(dirac.hopping(dirac.full.to_sites(vector)))
    length = norm(work.comm, vector)
    residual = norm(work.comm, image - value * vector) / length
    return dirac.full.to_sites(vector / length), residual, _chirality(dirac.full, vector)


def _checked_half(
    work: Work, operator: FullOperator | EvenOddOperator, vector: np.ndarray, value: complex, side: int
) -> tuple[np.ndarray, float, float]:
    """The same for an even-odd operator, on the even sites."""
    chirality, remainder = _chirality(operator, vector), np.empty_like(vector)
    work.multiply(vector, remainder)
    remainder = side * remainder - value * vector
    if isinstance(operator, PreconditionedOperator):  # the solve's basis is that in which C_e is 1
        physical = operator.workspace("double").physical
        vector, remainder = physical(vector), physical(remainder)
    length = norm(work.comm, vector)
    return vector / length, norm(work.comm, remainder) / length, chirality
