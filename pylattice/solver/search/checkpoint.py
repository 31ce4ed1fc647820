"""Where a search stands, and how that is saved and resumed."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...polynomials.polynomial import Polynomial
from ...polynomials.spectrum import Spectrum
from ..certificate.half_line import Strip
from ..certificate.trial import Trial
from ..control import Snapshot
from ..plan import Filter
from ..work import Work

VERSION = 1
_COUNTERS = ("applications", "iterations", "draws")


@dataclass
class Stage:
    """All but the vectors."""

    point: float
    spectrum: Spectrum
    filters: tuple[Filter, Filter]  # the eigensolve's and the certificate's
    vectors: int  # in the Krylov basis
    solving: bool  # whether the eigensolve comes next, or the certificate
    whole_lobe: bool = False  # converge all with Re p >= 1, and not only what is near the axis
    refined: bool = False  # in double precision, to the finest tolerance
    lowered: int = 1  # by what the default order is divided
    trials: int = 0
    most_known: int = 0  # the largest that the converged subspace has been
    setbacks: int = 0  # since it was last larger than ever

    @property
    def scale(self) -> float:
        """Roughly the operator's norm."""
        return max(abs(self.point), float(np.abs(self.spectrum.outline).max()))


def save(
    work: Work, stage: Stage, eigenvectors: list[np.ndarray], start: np.ndarray | None, trial: Trial | None
) -> None:
    """Collective. The last vector saved is the trial's, or else the next eigensolve's start."""
    assert stage.spectrum.hessenberg is not None
    fields: dict[str, Any] = {
        **vars(stage),
        "spectrum": stage.spectrum.hessenberg.tolist(),
        "filters": [[each.polynomial.to_dict(), each.precision, each.gain] for each in stage.filters],
    }
    state = {"version": VERSION, "stage": fields, "eigenvectors": len(eigenvectors)}
    state["work"] = {name: getattr(work, name) for name in _COUNTERS}
    if trial is not None:
        start = trial.vector
        state["trial"] = {
            "zeros": [[zero.real, zero.imag] for zero in trial.zeros.tolist()],
            "strip": asdict(trial.strip),
            "epsilon": trial.epsilon,
            "log_scale": trial.log_scale,
        }
    with work.timing("checkpoints"):
        work.control.save(Snapshot(eigenvectors + ([] if start is None else [start]), state))


def resume(work: Work, point: float) -> tuple[Stage, np.ndarray, np.ndarray | None, Trial | None] | None:
    """Collective: what `save` was given, if the control has it for this point. Restores the work's counts."""
    snapshot = work.control.resume()
    if (
        snapshot is None
        or snapshot.state.get("version") != VERSION
        or snapshot.state["stage"]["point"] != point
    ):
        return None
    state, fields = snapshot.state, dict(snapshot.state["stage"])
    fields["spectrum"] = Spectrum.from_arnoldi(np.array(fields["spectrum"]))
    fields["filters"] = tuple(Filter(Polynomial.from_dict(p), *rest) for p, *rest in fields["filters"])
    for name in _COUNTERS:
        setattr(work, name, state["work"][name])
    count = state["eigenvectors"]
    eigenvectors = np.array(snapshot.vectors[:count], complex)
    last = snapshot.vectors[count] if len(snapshot.vectors) > count else None
    snapshot.vectors.clear()  # frees the memory
    if last is None or "trial" not in state:
        return Stage(**fields), eigenvectors, None if last is None else last.astype(complex), None
    saved = state["trial"]
    zeros = np.array([complex(*pair) for pair in saved["zeros"]], complex)
    trial = Trial(last, zeros, Strip(**saved["strip"]), saved["epsilon"], saved["log_scale"])
    return Stage(**fields), eigenvectors, None, trial
