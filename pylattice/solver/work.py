"""The operator at work: every application is counted, timed and held to the budget here."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..polynomials.polynomial import Polynomial, Workspace
from ..progress import Progress
from .control import Control
from .operator import Operator
from .settings import Settings
from .vectors import COMPLEX_TYPES


class Stopped(Exception):
    """The solve cannot go on. Raised on all ranks together; the message is the reason."""


class Failed(Stopped):
    """A numerical failure, which another start may not meet."""


class Work:
    """The state that all stages of one solve share. Methods that apply the operator are collective."""

    def __init__(self, operator: Operator, settings: Settings, control: Control | None = None) -> None:
        self.operator = operator
        self.comm = operator.comm
        self.settings = settings
        self.control = control or Control()
        self.applications = 0
        self.iterations = 0  # Krylov-Schur restarts
        self.draws = 0  # random vectors so far; each has a stream of its own
        self.reserve = 0  # applications held back to report what was found
        self.interrupted = False  # by the control
        self.keyboard_interrupt = False  # one that was held back while SLEPc ran
        self.timings: dict[str, float] = defaultdict(float)
        self._workspaces: dict[str, Workspace] = {}
        self._timed = 0.0
        self._progress = Progress("  solve")
        self._standing: tuple[float | None, str] = (None, "")

    @contextmanager
    def on(self, operator: Operator, settings: Settings | None = None) -> Iterator[Work]:
        """Work with another operator, which shares this one's counts, budget and random numbers."""
        other = Work(operator, settings or self.settings, self.control)
        other.applications, other.iterations, other.draws = self.applications, self.iterations, self.draws
        try:
            yield other
        finally:
            self.applications, self.iterations, self.draws = other.applications, other.iterations, other.draws

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        """Books the block's time under a name, less what inner blocks book."""
        start, timed = time.perf_counter(), self._timed
        try:
            yield
        finally:
            elapsed = time.perf_counter() - start
            self.timings[name] += elapsed - (self._timed - timed)
            self._timed = timed + elapsed
            if name == "other":  # the whole solve
                Progress.clear()

    def workspace(self, precision: str) -> Workspace:
        if precision not in self._workspaces:
            with self.timing("kernel set-up"):
                self._workspaces[precision] = self.operator.workspace(precision)
        return self._workspaces[precision]

    def release(self, precision: str) -> None:
        """Collective: free the memory of this precision, until it is asked for again."""
        if self._workspaces.pop(precision, None) is not None:
            self.operator.release(precision)

    def workspace_at_hand(self) -> Workspace:
        """In double precision, unless only the other is set up."""
        return self.workspace("single" if list(self._workspaces) == ["single"] else "double")

    def affordable(self) -> float:
        """The applications left in the budget."""
        return (self.settings.max_applications or math.inf) - self.applications

    def spend(self, applications: int, reserve: int = 0) -> None:
        if applications + reserve > self.affordable():
            raise Stopped(f"the budget of {self.settings.max_applications} applications ran out")
        self.applications += applications

    def check_control(self) -> None:
        if self.keyboard_interrupt:
            raise KeyboardInterrupt
        self._show_progress()
        reason = self.control.stop_reason()
        if reason is not None:
            self.interrupted = True
            raise Stopped(reason)

    def apply(self, polynomial: Polynomial, vector: np.ndarray, out: np.ndarray, precision: str) -> None:
        """out = p(A) vector."""
        self.check_control()
        self.spend(polynomial.degree, self.reserve)
        self._evaluate(polynomial, vector, out, precision)

    def multiply(self, vector: np.ndarray, out: np.ndarray, precision: str = "double") -> None:
        """out = A vector."""
        self.spend(1)
        self._evaluate(Polynomial((0j,), 1.0, "none"), vector, out, precision)

    def _evaluate(self, polynomial: Polynomial, vector: np.ndarray, out: np.ndarray, precision: str) -> None:
        workspace = self.workspace(precision)
        with self.timing("copies"):
            workspace.load(vector)
            with self.timing("kernel"):
                slot = polynomial.apply(workspace, precision == "single")
            workspace.store(slot, out)

    def random(self, precision: str = "double") -> np.ndarray:
        """Independent complex Gaussian entries with <|r_i|^2> = 1, independent of all earlier draws."""
        self.draws += 1
        return self.gaussian(precision, self.draws)

    def gaussian(self, precision: str, *stream: int) -> np.ndarray:
        """The random vector of one stream. Those of `random` are (1,), (2,) and so on."""
        rng = np.random.default_rng([self.settings.seed, *stream, self.comm.size, self.comm.rank])
        vector = np.empty(self.operator.local_size, COMPLEX_TYPES[precision])
        rng.standard_normal(dtype=vector.real.dtype, out=vector.view(vector.real.dtype))
        vector *= math.sqrt(0.5)
        return vector

    def progress(self, stage: str, fraction: float | None, text: str) -> None:
        """How far a stage has come. Each polynomial shows it again, with the applications so far."""
        if stage != self._progress.label.strip():
            self._progress = Progress(f"  {stage}")
        self._standing = (fraction, text)
        self._show_progress()

    def _show_progress(self) -> None:
        if self.comm.rank == 0:
            fraction, text = self._standing
            self._progress.update(
                fraction, ", ".join(filter(None, [f"{self.applications} applications", text]))
            )
