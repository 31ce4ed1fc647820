"""Signs from the eigenflow: the eigenvalues of gamma_5 D that cross zero as kappa grows.

It shares the kernel with the direct method, but neither its polynomials nor its solver.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..dirac.wilson import WilsonDirac
from ..errors import InputError
from ..solver.control import Control
from ..solver.settings import Settings
from ..solver.survey import check_symmetry
from ..solver.work import Stopped
from .arguments import checked_settings
from .kappas import checked_kappa
from .result import RealModes
from .walk import Walk

DEFAULT_COUNT = 8
_LARGEST_T = 1e12  # beyond this, gamma_5 D is gamma_5 to all digits that are reported


@dataclass(frozen=True)
class Crossing:
    """Between these kappas the index changes by `change`: +1 or -1, as the chirality, for one mode."""

    kappa_low: float
    kappa_high: float
    change: int


@dataclass(frozen=True)
class FlowPoint:
    """If the status is undecided, there is a reason, and no sign, index or crossings."""

    kappa: float
    eigenvalues: tuple[float, ...]  # of gamma_5 D, nearest zero, ascending; a Kramers pair once
    sign: int | None
    index: int | None
    crossings: int | None  # those seen; two opposite ones close together may pass unseen
    status: str  # converged or undecided
    reason: str | None = None


@dataclass(frozen=True)
class Flow:
    points: tuple[FlowPoint, ...]  # by rising kappa
    crossings: tuple[Crossing, ...]
    sign_of: str  # determinant or pfaffian
    applications: int
    solves: int  # at the kappas asked for, and between them
    timings: dict[str, float] = field(default_factory=dict)  # seconds


def _crossings(walk: Walk, asked: np.ndarray) -> tuple[Crossing, ...]:
    places = np.unique(np.concatenate([asked, [walk.origin], *(near.places() for near, _ in walk.chain)]))[
        ::-1
    ]
    places = places[places >= asked.min()]
    known, flow = walk.flow(places)
    kappas, changes = (1 / places[known]).tolist(), np.diff(flow[known]) // walk.operator.multiplicity
    return tuple(Crossing(kappas[n], kappas[n + 1], int(changes[n])) for n in np.flatnonzero(changes))


def eigenflow(
    dirac: WilsonDirac,
    kappas: Iterable[float],
    settings: Settings | None = None,
    *,
    count: int = DEFAULT_COUNT,
    signs_only: bool = False,
    control: Control | None = None,
) -> Flow:
    """Collective: the `count` eigenvalues of gamma_5 D nearest zero, the sign and the index at each kappa.

    With `signs_only` it solves only where the counting needs it, and reports no eigenvalues. Of the
    settings it heeds `seed`, `max_applications` and `memory`.
    """
    given = checked_settings(dirac, settings)
    kappas = sorted(set(map(checked_kappa, kappas if isinstance(kappas, Iterable) else [kappas])))
    if not kappas:
        raise InputError("the eigenflow needs at least one kappa")
    most = dirac.lattice.volume * dirac.colours // 2
    if not 1 <= count <= most:
        raise InputError(f"the count must lie between 1 and {most} on this lattice, not {count}")
    heeded = Settings(seed=given.seed, max_applications=given.max_applications, memory=given.memory)
    follow = _along_one_operator if dirac.action.linear else _kappa_by_kappa
    return follow(dirac, kappas, heeded, count, signs_only, control)


def _kappa_by_kappa(
    dirac: WilsonDirac,
    kappas: list[float],
    settings: Settings,
    count: int,
    signs_only: bool,
    control: Control | None,
) -> Flow:
    """Each kappa has its own H, and its own walk. Only the walk's end is D, so its crossings are not D's."""
    points: list[FlowPoint] = []
    crossings: list[Crossing] = []
    timings: Counter[str] = Counter()
    applications = solves = index = 0
    decided = 0.0  # the last kappa at which the index is known
    for kappa in kappas:
        left = settings.max_applications and max(1, settings.max_applications - applications)
        budget = replace(settings, max_applications=left)
        flow = _along_one_operator(dirac.at(kappa), [kappa], budget, count, signs_only, control)
        (point,) = flow.points
        if point.index is not None:
            if point.index != index:
                crossings.append(Crossing(decided, kappa, point.index - index))
            decided, index = kappa, point.index
            point = replace(point, crossings=sum(abs(crossing.change) for crossing in crossings))
        points.append(point)
        applications, solves = applications + flow.applications, solves + flow.solves
        timings.update(flow.timings)
    return Flow(tuple(points), tuple(crossings), flow.sign_of, applications, solves, dict(timings))


def _along_one_operator(
    dirac: WilsonDirac,
    kappas: list[float],
    settings: Settings,
    count: int,
    signs_only: bool,
    control: Control | None,
) -> Flow:
    walk = Walk(dirac, count, settings, control)
    copies = walk.operator.multiplicity
    asked = 1 / np.maximum(kappas, 1 / _LARGEST_T)
    spectra: dict[float, tuple[float, ...]] = {}
    reason = "an eigenvalue is zero within its error"
    try:
        with walk.work.timing("other"):
            with walk.work.on(dirac.full) as plain:
                check_symmetry(plain, "double")
            for t in asked.tolist():
                if t not in spectra:
                    there = walk.go_to(t, not signs_only)
                    values = np.zeros(0) if there is None or signs_only else there.eigenvalues()[::copies] / t
                    spectra[t] = tuple(sorted(sorted(map(float, values), key=abs)[:count]))
    except Stopped as stop:
        reason = str(stop)

    crossings, points = _crossings(walk, asked), []
    for kappa, t, known, flow in zip(kappas, asked.tolist(), *walk.flow(asked), strict=True):
        if known and t in spectra:
            index = int(flow) // copies
            seen = sum(abs(crossing.change) for crossing in crossings if crossing.kappa_high <= 1 / t)
            points.append(FlowPoint(kappa, spectra[t], -1 if index % 2 else 1, index, seen, "converged"))
        else:
            why = "an eigenvalue is zero within its error" if t in spectra else reason
            points.append(FlowPoint(kappa, spectra.get(t, ()), None, None, None, "undecided", why))
    sign_of = "pfaffian" if copies == 2 else "determinant"
    return Flow(
        tuple(points), crossings, sign_of, walk.work.applications, walk.solves, dict(walk.work.timings)
    )


def disagreements(modes: RealModes, flow: Flow) -> list[str]:
    """Where the eigenflow contradicts a sign of the direct method, or cannot confirm it."""
    found = []
    for point in flow.points:
        direct, where = modes.at(point.kappa), f"at kappa {point.kappa:.12g}"
        if direct.sign is None or direct.negative_modes is None:
            continue
        if point.sign is None or point.crossings is None:
            found.append(f"{where} the eigenflow cannot confirm the sign, as {point.reason}")
            continue
        # A solve for one kappa counts the crossings of another path.
        uncounted = point.crossings > direct.negative_modes and not modes.single
        if uncounted or (point.sign, point.index) != (direct.sign, direct.index):
            found.append(
                f"{where} the direct method has sign {direct.sign:+d} and index {direct.index} from "
                f"{direct.negative_modes} real modes, but the eigenflow has sign {point.sign:+d} and "
                f"index {point.index} from {point.crossings} crossings"
            )
    return found


def cross_check(
    dirac: WilsonDirac, modes: RealModes, kappas: Iterable[float], seed: int, control: Control | None = None
) -> list[str]:
    """Collective: follow the eigenflow to these kappas. The list is empty if it confirms every sign there."""
    return disagreements(
        modes, eigenflow(dirac, kappas, Settings(seed=seed), signs_only=True, control=control)
    )
