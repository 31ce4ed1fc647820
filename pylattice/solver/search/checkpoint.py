"""Where a search stands, and how that is saved and resumed."""

from __future__ import annotations

import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...polynomials.polynomial import Polynomial
from ...polynomials.spectrum import Spectrum
from ..certificate.trial import Trial
from ..control import Snapshot
from ..plan import Filter
from ..ranks import from_first_rank
from ..slepc.replay import Replay
from ..work import Work
from .strategy import Strategy

log = logging.getLogger(__name__)
VERSION = 2
_COUNTERS = ("applications", "iterations", "draws")


@dataclass(frozen=True, eq=False)
class Lead:
    """What the next eigensolve starts from."""

    start: np.ndarray | None = None  # None: a random vector, in which there may be nothing to find
    overlap: float | None = None  # as the eigensolve's task takes it
    replay: Replay | None = None


@dataclass(frozen=True, eq=False)
class Attempt:
    """A trial under way. It holds for these combinations of the very same eigenvectors, and no others."""

    trial: Trial
    coefficients: np.ndarray


def _pairs(values: np.ndarray) -> list:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _complex(pairs: list, *shape: int) -> np.ndarray:
    return np.array(pairs, float).reshape(-1).view(complex).reshape(shape)


def save(
    work: Work, strategy: Strategy, eigenvectors: Collection[np.ndarray], pending: Lead | Attempt | None
) -> None:
    """Collective. The last vector saved is the trial's, or else the next eigensolve's start."""
    assert strategy.spectrum.hessenberg is not None
    fields: dict[str, Any] = {**vars(strategy), "spectrum": strategy.spectrum.hessenberg.tolist()}
    for name in ("peeling", "core"):
        fields[name] = [fields[name].polynomial.to_dict(), fields[name].precision]
    state = {"version": VERSION, "stage": fields, "eigenvectors": len(eigenvectors)}
    state["work"] = {name: getattr(work, name) for name in _COUNTERS}
    state["solving"], last = isinstance(pending, Lead), None
    if isinstance(pending, Attempt):
        numbers = {**vars(pending.trial), "zeros": _pairs(pending.trial.zeros)}
        last = numbers.pop("vector")
        state["trial"], state["coefficients"] = numbers, _pairs(pending.coefficients.T)
    elif pending is not None:
        last = pending.start
    with work.timing("checkpoints"):
        work.control.save(Snapshot([*eigenvectors, *([] if last is None else [last])], state))


def resume(work: Work, point: float) -> tuple[Strategy, np.ndarray, Lead | Attempt | None] | None:
    """Collective: what `save` was given, if the control has it for this point. Restores the work's counts."""
    snapshot = work.control.resume()
    if snapshot is None:
        return None
    state, first = snapshot.state, work.comm.rank == 0
    if state.get("version") not in (1, VERSION) or state["stage"]["point"] != point:
        if first:
            log.warning("warning: the checkpoint is of another solve or a later version, and is set aside")
        return None
    for name in _COUNTERS:
        setattr(work, name, state["work"][name])
    count, fields = state["eigenvectors"], dict(state["stage"])
    eigenvectors = np.array(snapshot.vectors[:count], complex).reshape(count, work.operator.local_size)
    last = snapshot.vectors[count] if len(snapshot.vectors) > count else None
    snapshot.vectors.clear()  # frees the memory
    fields["spectrum"] = from_first_rank(work.comm, Spectrum.from_arnoldi, np.array(fields["spectrum"]))
    lead = Lead(None if last is None else last.astype(complex))

    if state["version"] == 1:
        if first and "trial" in state:
            log.warning("warning: the checkpoint's trial is of the strip certificate, and is set aside")
        strategy = Strategy.first(work, point, fields["spectrum"])
        solving = fields["solving"] and "trial" not in state
        return strategy.finest() if fields["refined"] else strategy, eigenvectors, lead if solving else None

    for name in ("peeling", "core"):
        fields[name] = Filter(Polynomial.from_dict(fields[name][0]), fields[name][1])
    if last is None or "trial" not in state:
        return Strategy(**fields), eigenvectors, lead if state["solving"] else None
    trial = Trial(last, **{**state["trial"], "zeros": _complex(state["trial"]["zeros"], -1)})
    coefficients = _complex(state["coefficients"], len(state["coefficients"]), count).T
    return Strategy(**fields), eigenvectors, Attempt(trial, coefficients)
