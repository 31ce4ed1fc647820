"""The real modes of a Wilson-Dirac operator."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.linalg

from ..dirac.operators import EvenOddWorkspace
from ..dirac.wilson import WilsonDirac
from ..errors import InputError
from ..solver import memory
from ..solver.control import Control
from ..solver.search.clusters import Cluster
from ..solver.search.loop import Search
from ..solver.settings import Settings, size_text
from ..solver.subspace import Subspace
from ..solver.vectors import gram
from ..solver.work import Stopped, Work
from .kappas import checked_kappa
from .memory import least_solve_bytes
from .result import RealMode, RealModes


def _crossing(value: float, error: float, power: int) -> tuple[float, float]:
    """Kappa and its error bound from the eigenvalue h^power and its own."""
    kappa = value ** (-1 / power)
    return kappa, (value - error) ** (-1 / power) - kappa + 4e-16 * kappa if value > error else 1e300


def _chiralities(work: Work, dirac: WilsonDirac, subspace: Subspace, cluster: Cluster) -> np.ndarray:
    """The eigenvalues of gamma_5 on the cluster's space, over the whole lattice."""
    vectors = cluster.coefficients.T @ subspace.basis
    parts = [vectors]
    workspace = work.workspace_at_hand()
    if isinstance(workspace, EvenOddWorkspace):  # the odd half of an eigenvector is H_oe v / h
        work.spend((len(vectors) + 1) // 2)
        h = np.sqrt(cluster.values.real.mean())
        parts.append(np.array([workspace.hop_to_odd(vector) / h for vector in vectors]))
    norms = sum(gram(work.comm, part, part) for part in parts)
    chiral = sum(gram(work.comm, part, np.array([dirac.operator.metric(v) for v in part])) for part in parts)
    return scipy.linalg.eigh(chiral, norms, eigvals_only=True)


def _check_memory(dirac: WilsonDirac, settings: Settings) -> None:
    lattice = dirac.lattice
    need = least_solve_bytes(lattice.local_volume, lattice.volume, dirac.colours, dirac.action, settings)
    room = memory.room(lattice.comm, settings.memory)
    if need > room:
        raise InputError(
            f"not enough memory: the solve needs at least {size_text(need - room)} more per rank; "
            "use more nodes or a larger --memory"
        )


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
    settings = settings or Settings()
    kappa_max = checked_kappa(kappa_max)
    asked = np.array([kappa_max, *map(checked_kappa, kappas)])
    operator = dirac.operator
    power, copies = operator.power, operator.multiplicity
    _check_memory(dirac, settings)

    def sharp(clusters: list[Cluster]) -> bool:
        crossings = [_crossing(v, c.error, power) for c in clusters for v in c.values.real if v > 0]
        return all(np.abs(asked - kappa).min() > error for kappa, error in crossings)

    work = Work(operator, settings, control)
    with work.timing("other"):
        # The limits keep the point finite, and away from the eigenvalue 0 that no kappa reaches.
        outcome = Search(work, 1 / min(max(kappa_max, 1e-9), 1e100) ** power, sharp).run()
        status, reason = outcome.status, outcome.reason
        modes: list[RealMode] = []
        for cluster in outcome.clusters:
            found = len(modes)
            if len(cluster.values) % copies == 0 and cluster.values.real.min() > 0:
                with suppress(Stopped):
                    chiralities = _chiralities(work, dirac, outcome.subspace, cluster)[::copies]
                    for value, chirality in zip(
                        np.sort(cluster.values.real)[::copies], chiralities, strict=True
                    ):
                        kappa, error = _crossing(float(value), cluster.error, power)
                        modes.append(RealMode(kappa, float(chirality), error))
            if len(modes) == found and reason is None:
                status, reason = (
                    "undecided",
                    f"the eigenvalues near {cluster.values[0].real:.6g} stay unresolved",
                )
    modes.sort(key=lambda mode: mode.kappa)
    roots = outcome.subspace.eigenvalues() ** (1 / power)
    result = RealModes(
        kappa_max,
        tuple(mode for mode in modes if mode.kappa < kappa_max),
        status,
        reason,
        sign_of="pfaffian" if copies == 2 else "determinant",
        beyond=tuple(mode for mode in modes if mode.kappa >= kappa_max),
        applications=work.applications,
        seed=settings.seed,
        polynomial=outcome.polynomial.to_dict() if outcome.polynomial else {},
        eigenvalues=tuple((h.real, h.imag) for h in map(complex, np.sort(roots)[::-1])),
        timings=dict(work.timings),
    )
    return replace(result, miss_probability=outcome.miss_probability) if status == "certified" else result
