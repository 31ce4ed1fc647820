"""The real modes of a Wilson-Dirac operator."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy

from ..dirac.operators import EvenOddOperator, EvenOddWorkspace, FullOperator
from ..dirac.preconditioned import PreconditionedOperator
from ..dirac.wilson import WilsonDirac
from ..errors import InputError
from ..polynomials.spectrum import Spectrum
from ..solver import memory
from ..solver.control import Control
from ..solver.ranks import from_first_rank
from ..solver.search.clusters import Cluster
from ..solver.search.loop import Search
from ..solver.settings import Settings, size_text
from ..solver.subspace import Subspace
from ..solver.vectors import gram
from ..solver.work import Stopped, Work
from .arguments import checked_settings
from .kappas import checked_kappa
from .memory import least_solve_bytes
from .result import INERTIA, WHOLE, RealMode, RealModes

log = logging.getLogger(__name__)
_SMALL = 20_000  # entries of a vector, up to which a solve is quick even well inside the spectrum
_DEEP = {
    False: 2.0,
    True: 1.1,
}  # the kappa, over the critical one, that draws a warning; by whether it is large


def _crossings(cluster: Cluster, power: int, unit: float) -> list[tuple[float, float]]:
    """Kappa and its error for each eigenvalue (unit / kappa)^power. The error covers the whole window."""
    if not cluster.low > 0:
        return []
    first, last = (unit * edge ** (-1 / power) for edge in (cluster.high, cluster.low))
    kappas = (unit * cluster.values ** (-1 / power)).tolist()
    return [(kappa, max(kappa - first, last - kappa) + 1e-15 * kappa) for kappa in kappas]


def _chiralities(work: Work, subspace: Subspace, cluster: Cluster) -> np.ndarray:
    """The eigenvalues of gamma_5 on the cluster's space; over the whole lattice, where H is the operator."""
    vectors = cluster.coefficients.T @ subspace.basis
    parts = [vectors]
    workspace = work.workspace_at_hand()
    if type(workspace) is EvenOddWorkspace:  # the odd half of an eigenvector is H_oe v / h
        work.spend((len(vectors) + 1) // 2)
        h = np.sqrt(cluster.values.mean())
        parts.append(np.array([workspace.hop_to_odd(vector) / h for vector in vectors]))
    norms = sum(gram(work.comm, part, part) for part in parts)
    chiral = sum(gram(work.comm, part, np.array([work.operator.metric(v) for v in part])) for part in parts)
    return from_first_rank(work.comm, lambda: scipy.linalg.eigh(chiral, norms, eigvals_only=True))


def _modes(
    work: Work, subspace: Subspace, cluster: Cluster, crossings: list[tuple[float, float]]
) -> list[RealMode]:
    """Signs and indices are read from these, so there are none unless they make the certificate's jump."""
    copies = work.operator.multiplicity
    with suppress(Stopped):
        if crossings and len(crossings) % copies == 0:
            chiralities = _chiralities(work, subspace, cluster)[::copies].tolist()
            if cluster.jump in (None, copies * sum(1 if chirality > 0 else -1 for chirality in chiralities)):
                pairs = zip(crossings[::copies], chiralities, strict=True)
                return [RealMode(kappa, chirality, error) for (kappa, error), chirality in pairs]
    return []


def _warn_if_deep(work: Work, kappa: float, critical: float) -> None:
    if work.comm.rank == 0 and kappa > _DEEP[work.operator.size > _SMALL] * critical:
        log.warning(
            "warning: kappa %.6g lies inside the dense spectrum, as the critical kappa is about %.3g; "
            "the solve will be slow, and may end undecided",
            *(kappa, critical),
        )


def check_memory(dirac: WilsonDirac, settings: Settings, even_odd: bool = False) -> None:
    """Collective: refuses a solve that cannot have its smallest basis."""
    lattice = dirac.lattice
    given = (lattice.local_volume, lattice.volume, dirac.colours, dirac.action, settings)
    need = least_solve_bytes(*given, even_odd=even_odd)
    room = memory.room(lattice.comm, settings.memory)
    if need > room:
        raise InputError(
            f"not enough memory: the solve needs at least {size_text(need - room)} more per rank; "
            f"{memory.advice(lattice.comm, settings.memory)}"
        )


def solve_modes(
    operator: FullOperator | EvenOddOperator,
    kappa_max: float,
    kappas: Sequence[float],
    settings: Settings,
    control: Control | None,
) -> RealModes:
    """Collective: the search on one of a WilsonDirac's operators, with its windows turned into modes."""
    asked, power = np.array([kappa_max, *kappas]), operator.power
    unit = operator.kappa if isinstance(operator, PreconditionedOperator) else 1.0

    def sharp(clusters: list[Cluster]) -> bool:
        crossings = [crossing for cluster in clusters for crossing in _crossings(cluster, power, unit)]
        return all(np.abs(asked - kappa).min() > error for kappa, error in crossings)

    def surveyed(spectrum: Spectrum) -> None:
        if spectrum.right > 0:
            _warn_if_deep(work, kappa_max, unit * spectrum.right ** (-1 / power))

    work = Work(operator, settings, control)
    with work.timing("other"):
        # The limits keep the point finite, and away from the eigenvalue 0 that no kappa reaches.
        outcome = Search(work, 1 / min(max(kappa_max / unit, 1e-9), 1e100) ** power, sharp, surveyed).run()
        status, reason = outcome.status, outcome.reason
        modes: list[RealMode] = []
        unresolved: list[float] = []
        for cluster in outcome.clusters:
            found = _modes(work, outcome.subspace, cluster, work.comm.bcast(_crossings(cluster, power, unit)))
            modes += found
            unresolved += [] if cluster.surely_real else [mode.kappa for mode in found]
            if reason is None and not (found and cluster.high < np.inf):
                status, reason = "undecided", f"the eigenvalues near {cluster.low:.6g} stay unresolved"
    modes.sort(key=lambda mode: mode.kappa)
    roots = np.sort(outcome.subspace.eigenvalues ** (1 / power) / unit)[::-1]
    result = RealModes(
        kappa_max,
        tuple(mode for mode in modes if mode.kappa < kappa_max),
        status,
        reason,
        sign_of="pfaffian" if operator.multiplicity == 2 else "determinant",
        beyond=tuple(mode for mode in modes if mode.kappa >= kappa_max),
        applications=work.applications,
        seed=settings.seed,
        polynomial=outcome.polynomial.to_dict() if outcome.polynomial else {},
        eigenvalues=tuple((h.real, h.imag) for h in map(complex, roots)),
        timings=dict(work.timings),
        unresolved=tuple(sorted(unresolved)),
    )
    if status != "certified":
        return result
    return replace(result, miss_probability=outcome.miss_probability, certificate=INERTIA)


def real_modes(
    dirac: WilsonDirac,
    kappa_max: float,
    settings: Settings | None = None,
    *,
    kappas: Iterable[float] = (),
    control: Control | None = None,
) -> RealModes:
    """Collective: all real modes that cross below kappa_max, with the certificate that none is missing.

    A crossing is refined if kappa_max or one of `kappas` lies within its error.
    """
    settings, kappa_max = checked_settings(dirac, settings), checked_kappa(kappa_max)
    kappas, operator = [checked_kappa(kappa) for kappa in kappas], dirac.operator
    if dirac.only_kappa not in (None, kappa_max):
        raise InputError(f"this operator was made for kappa {dirac.only_kappa}, and is not D at {kappa_max}")
    check_memory(dirac, settings)
    modes = solve_modes(operator, kappa_max, kappas, settings, control)
    return modes if dirac.only_kappa is None else replace(modes, single=WHOLE)
