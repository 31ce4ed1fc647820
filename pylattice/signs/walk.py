"""The walk down in t = 1 / kappa, by solves whose neighbourhoods overlap, from where the index is known."""

import logging

import numpy as np

from ..dirac.hermitian import HermitianOperator
from ..dirac.wilson import WilsonDirac
from ..solver.control import Control
from ..solver.hermitian.lanczos import nearest_zero, scouted_cut
from ..solver.settings import Settings
from ..solver.work import Stopped, Work
from .inertia import UNKNOWN, Neighbourhood

log = logging.getLogger(__name__)

WIDE_GAP = 0.06  # beyond this, a step needs the gap alone, and no eigenvectors
STRIDE = 1.6  # reaches; the next solve reaches back over the rest
SHORTEST_STEP = 1e-6


class Walk:
    """Collective. Beyond the norm of H nothing has crossed, so the walk begins there."""

    def __init__(self, dirac: WilsonDirac, count: int, settings: Settings, control: Control | None) -> None:
        self.operator = HermitianOperator(dirac)
        self.work = Work(self.operator, settings, control)
        self.count, self.origin = count, dirac.full.norm_bound
        # Each with what its counts lack to be those since the origin.
        self.chain: list[tuple[Neighbourhood, int]] = []
        self.solves = 0
        self._start: np.ndarray | None = None

    def solve(self, t: float, vectors: bool) -> Neighbourhood:
        work = self.work
        self.operator.move_to(t)
        last = self.chain[-1][0] if self.chain else None
        # By Weyl's bound the eigenvalues have grown by at most the step.
        cut = self.operator.norm_bound if last is None else 2 * (last.gap + abs(last.t - t))
        if last is None or len(last.projected) == 0:
            cut = scouted_cut(work, max(cut, 1.0), 1.0)
        nearest = None if vectors else nearest_zero(work, 0, cut)
        if nearest is None or nearest.gap < WIDE_GAP:
            nearest = nearest_zero(work, self.count, cut, self._start)
            self._start = nearest.subspace.basis.sum(axis=0) + work.random() * 1e-2 / np.sqrt(
                self.operator.size
            )
        self.solves += 1
        if work.comm.rank == 0:
            log.info(
                "  %d applications: eigenflow at kappa %.6f, %d eigenvalues, the rest beyond %.3g",
                *(work.applications, 1 / t, len(nearest.subspace), nearest.gap / t),
            )
        return Neighbourhood.of(t, nearest)

    def _link(self, new: Neighbourhood) -> bool:
        """Join it to the chain, if there is a t and a level at which both know the count."""
        places, levels = new.side(+1)
        known, flow = self.flow(places, levels)
        counts = new.below(places, levels)
        offsets = np.unique((flow - counts)[known & (counts != UNKNOWN)])
        if len(offsets) > 1 or np.any(offsets % self.operator.multiplicity):
            self.chain.clear()
            raise Stopped(
                f"the eigenvalues near kappa {1 / new.t:.6g} contradict those before, so one was missed"
            )
        self.chain += [(new, int(offset)) for offset in offsets]
        return len(offsets) == 1

    def flow(self, places: np.ndarray, levels: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """At each t: whether it is known, and the count below the level (or zero) less that at the origin."""
        levels = np.zeros(len(places)) if levels is None else levels
        known, flow = places - np.abs(levels) >= self.origin, np.zeros(len(places), int)
        for neighbourhood, offset in self.chain:
            open_ = np.flatnonzero(~known)
            counts = neighbourhood.below(places[open_], levels[open_])
            flow[open_], known[open_] = offset + counts, counts != UNKNOWN
        return known, flow

    def knows(self, t: float) -> bool:
        return bool(self.flow(np.array([t]))[0][0])

    def go_to(self, goal: float, solve_there: bool) -> Neighbourhood | None:
        """Extend the chain down to the goal. Returns the solve at the goal, if there was one."""
        if goal >= self.origin:
            return self.solve(goal, True) if solve_there else None
        ahead: list[Neighbourhood] = []  # solved, but not yet joined; the nearest last
        while solve_there or not self.knows(goal):
            last = self.chain[-1][0] if self.chain else None
            if last is None:
                t = self.origin
            elif ahead:
                t = (last.t + ahead[-1].t) / 2
            else:
                t = max(goal, last.t - last.reach() * (STRIDE if len(last.projected) else 0.95))
            if last is not None and (ahead or t > goal) and not last.t - t > SHORTEST_STEP:
                raise Stopped(f"the eigenvalues near kappa {1 / t:.9g} lie too close together to be followed")
            crowded = (
                last is not None and len(last.projected) > 0 and np.abs(last.eigenvalues()).min() < WIDE_GAP
            )
            ahead.append(self.solve(t, bool(crowded or ahead or (solve_there and t == goal))))
            while ahead and self._link(ahead[-1]):
                if (joined := ahead.pop()).t == goal:
                    return joined
            if not self.chain:
                raise Stopped("the eigenflow finds no gap where it begins")
        return None
