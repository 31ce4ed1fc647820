"""The paper's kind of solve: a fixed number nev of eigenvalues of p(A), with 2 nev + 2 vectors.

What has converged is noted after every restart. One run thus gives a whole curve, and shows what
any limit on the iterations would have left.
"""

import time
from dataclasses import dataclass
from typing import Any

from study import Ensemble, Study  # isort: split

import numpy as np

import pylattice as pl
from pylattice.plots.canvas import COLOURS
from pylattice.solver import plan
from pylattice.solver.control import Control
from pylattice.solver.slepc.krylov_schur import krylov_schur
from pylattice.solver.slepc.task import Harvest, Task
from pylattice.solver.subspace import Subspace, extended
from pylattice.solver.survey import survey
from pylattice.solver.work import Work

WIDTH = 0.05  # an eigenvalue of D is wanted if its imaginary part is smaller


@dataclass(frozen=True)
class Case:
    ensemble: Ensemble
    kappa: float  # of D; the polynomials are designed to reach its eigenvalue 0
    nev: int
    seconds: float  # the cap on each run's CPU time
    orders: tuple[int, ...]


FULL = (
    Case(Ensemble("8x8x8x16", 3, 5.7, 1), 0.195, 24, 40, (4, 16, 64, 256)),
    Case(Ensemble("12x12x12x16", 3, 5.7, 1), 0.184, 24, 180, (4, 16, 64, 256)),
)
QUICK = (Case(Ensemble("4x4x4x4", 3, 5.0, 1, 20), 0.24, 8, 10, (8, 32)),)


def study_and_cases(description: str | None) -> tuple[Study, list[Case]]:
    lattices = [case.ensemble.lattice for case in FULL]
    study = Study(
        description, lambda parser: parser.add_argument("--lattice", choices=lattices, help="only this")
    )
    cases = [case for case in FULL if study.args.lattice in (None, case.ensemble.lattice)]
    return study, list(QUICK) if study.quick else cases


def style(case: Case, family: str, order: int) -> dict[str, Any]:
    """A colour for each order; power is dashed and hollow."""
    colour = COLOURS[case.orders.index(order)]
    if family == "power":
        return {"color": colour, "ls": "--", "marker": "s", "ms": 6, "mfc": "none", "lw": 1.1}
    return {"color": colour, "marker": "o", "ms": 4}


def paper_settings(family: str, order: int) -> pl.Settings:
    """The least r that leaves one lobe, for peeling with all n_k = 2; in double precision."""
    if family == "power":
        return pl.Settings("power", order, rule="lobe", precision="double")
    return pl.Settings(powers=(2,) * (order.bit_length() - 1), rule="lobe", precision="double")


class _Clock(Control):
    """CPU time without that spent on taking notes."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.start = seconds, time.process_time()

    def used(self) -> float:
        return time.process_time() - self.start

    def stop_reason(self) -> str | None:
        return "capped" if self.used() > self.seconds else None

    def save_due(self) -> bool:
        return True


def arnoldi(
    study: Study,
    field: str,
    settings: pl.Settings,
    kappa: float,
    nev: int,
    seconds: float,
    action: pl.Action | None = None,
) -> dict:
    with pl.WilsonDirac(study.gauge(field), **vars(action or pl.Action())) as dirac:
        operator, clock = dirac.operator, _Clock(seconds)
        work, aside = Work(operator, settings, clock), Work(operator, settings)
        precision = plan.default_precision(operator.size, settings)
        spectrum = survey(work, plan.survey_steps(operator.size, settings), precision)
        chosen = plan.eigensolve_filter(spectrum, kappa**-2, operator.size, settings, precision)
        subspace = nothing = Subspace.empty(operator.local_size)
        history: list[dict[str, Any]] = []

        def note(harvest: Harvest) -> None:
            nonlocal subspace
            used = clock.used()
            if len(harvest.converged) > (history[-1]["converged"] if history else 0):
                subspace = extended(aside, nothing, harvest.converged, 1e-3 * spectrum.right)
                values = subspace.eigenvalues
                values = 1 - kappa * np.sqrt(values[np.argsort(-chosen.polynomial(values).real)])
                counts = {"iterations": work.iterations, "applications": work.applications, "seconds": used}
                pairs = [[value.real, value.imag] for value in values]
                history.append({**counts, "converged": len(harvest.converged), "eigenvalues": pairs})
            clock.start = time.process_time() - used

        task = Task(chosen.polynomial, chosen.precision, 1e-5, 2 * nev + 2, lambda *_: False, at_least=nev)
        harvest = krylov_schur(work, task, nothing.basis, work.random(), note)
        note(harvest)
    return {
        "order": chosen.polynomial.degree,
        "precision": chosen.precision,
        "finished": harvest.restart is None,
        "seconds": clock.used(),
        "iterations": work.iterations,
        "applications": work.applications,
        "history": history,
    }


def runs(study: Study, case: Case, family: str, order: int) -> list[dict]:
    """One for each field."""
    settings = paper_settings(family, order)
    names = study.fields(case.ensemble)
    return [study.cached(arnoldi, name, settings, case.kappa, case.nev, case.seconds) for name in names]


def eigenvalues(moment: dict) -> np.ndarray:
    """Those of D that had converged, in the order in which Arnoldi takes them."""
    return np.array([complex(*pair) for pair in moment["eigenvalues"]], complex)


def wanted(moment: dict) -> np.ndarray:
    return np.abs(eigenvalues(moment).imag) < WIDTH
