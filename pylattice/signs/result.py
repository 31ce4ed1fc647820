"""Real modes and the signs that follow from them. Needs no MPI."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from ..errors import UndecidedError
from .kappas import checked_kappa

INERTIA, STRIP = "inertia", "strip"
EVEN_ODD, WHOLE = "even-odd", "whole"


@dataclass(frozen=True)
class RealMode:
    """A real eigenvalue of D that crosses zero within `error` of `kappa`. A Kramers pair is one mode."""

    kappa: float
    chirality: float
    error: float


@dataclass(frozen=True)
class Sign:
    """The sign at one kappa. If the status is undecided, there is a reason and no numbers."""

    kappa: float
    sign: int | None
    negative_modes: int | None
    index: int | None
    status: str  # certified, converged (no certificate was asked for) or undecided
    reason: str | None = None
    upper_bound: bool = False  # `negative_modes` may count complex pairs too; sign and index are exact


@dataclass(frozen=True)
class RealModes:
    """The outcome of one solve, which answers every kappa up to `kappa_max`, unless it is `single`.

    A single solve answers `kappa_max` alone. Its modes cross on another path than a sweep in kappa.
    """

    kappa_max: float
    modes: tuple[RealMode, ...]  # those that cross below kappa_max, ascending
    status: str  # certified, converged or undecided
    reason: str | None = None  # why it is undecided
    sign_of: str = "determinant"  # or pfaffian
    miss_probability: float | None = None
    beyond: tuple[RealMode, ...] = ()  # found above kappa_max, maybe within their error of it; not complete
    applications: int = 0
    seed: int = 0
    polynomial: dict[str, Any] = field(default_factory=dict, repr=False)  # Polynomial.to_dict()
    eigenvalues: tuple[tuple[float, float], ...] = field(
        default=(), repr=False
    )  # Re h, Im h of all converged
    timings: dict[str, float] = field(default_factory=dict, repr=False)  # seconds
    certificate: str | None = None  # of a certified result: INERTIA, or STRIP if version 0.1.0 stored it
    unresolved: tuple[float, ...] = ()  # the kappas of those modes whose cluster may hold complex pairs
    single: str | None = None  # the operator of a solve for one kappa: EVEN_ODD or WHOLE

    def at(self, kappa: float) -> Sign:
        """The sign, the number of negative modes and the index at kappa, or why there are none."""
        kappa = checked_kappa(kappa)
        reason = self._obstacle(kappa)
        if reason is not None:
            return Sign(kappa, None, None, None, "undecided", reason)
        crossed = [mode for mode in self.modes if mode.kappa < kappa]
        index = sum(1 if mode.chirality > 0 else -1 for mode in crossed)
        upper_bound = any(crossing < kappa for crossing in self.unresolved)
        return Sign(kappa, (-1) ** len(crossed), len(crossed), index, self.status, None, upper_bound)

    def sign(self, kappa: float) -> int:
        """+1 or -1. Raises UndecidedError where the solve has not earned either."""
        answer = self.at(kappa)
        if answer.sign is None:
            raise UndecidedError(f"the sign at kappa {kappa} is undecided: {answer.reason}")
        return answer.sign

    def negative_eigenvalues(self, kappa: float) -> tuple[float, ...]:
        """The real ones of D(kappa), ascending; those of its even-odd form, if that was solved."""
        power = 2 if self.single == EVEN_ODD else 1
        return tuple(1 - (kappa / mode.kappa) ** power for mode in self.modes if mode.kappa < kappa)

    def _obstacle(self, kappa: float) -> str | None:
        if self.single and kappa != self.kappa_max:
            return f"the solve answers kappa {self.kappa_max} alone"
        if self.status not in ("certified", "converged"):
            return self.reason or "the solve did not finish"
        if not kappa <= self.kappa_max:
            return f"the solve covers kappa only up to {self.kappa_max}"
        for mode in self.modes + self.beyond:
            if not abs(kappa - mode.kappa) > mode.error:
                if self.single:
                    return "a real eigenvalue is zero within its error"
                return f"kappa is within the error {mode.error:.1e} of the crossing at {mode.kappa:.12g}"
        return None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> RealModes:
        rebuilt: dict[str, Any] = {
            key: tuple(RealMode(**m) for m in data[key]) for key in ("modes", "beyond")
        }
        rebuilt["eigenvalues"] = tuple(map(tuple, data["eigenvalues"]))
        rebuilt["unresolved"] = tuple(data.get("unresolved", ()))
        rebuilt["certificate"] = data.get("certificate", STRIP if data["status"] == "certified" else None)
        return cls(**{**data, **rebuilt})
