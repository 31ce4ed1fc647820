"""A real polynomial, held by its zeros, that acts on numbers and on operators."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .steps import factor_steps


class Workspace(Protocol):
    """Two vectors, in slots 0 and 1, on which an operator A acts.

    One whose kernel applies only a fraction 1 / u of A, and is handed u a, says so in an attribute `unit`.
    """

    def load(self, vector: np.ndarray) -> None:
        """Copy a complex vector into slot 0."""

    def step(self, target: int, a: float, b: float, add: int) -> None:
        """Collective: slot[target] = a A slot[1 - target] + b slot[add], which b = 0 leaves unread."""

    def store(self, slot: int, vector: np.ndarray) -> None:
        """Copy a slot into a complex vector."""


def leja_order(zeros: np.ndarray) -> np.ndarray:
    """Each real zero and the upper one of each pair, in an order that keeps partial products small."""
    left = zeros[zeros.imag >= 0]
    if 2 * len(left) - np.count_nonzero(left.imag == 0) != len(zeros):
        raise ValueError("the zeros of a real polynomial come in conjugate pairs")
    ordered = np.empty_like(left)
    floor = 1e-300 + 1e-14 * np.abs(left).max(initial=0)
    score = 1e-9 * np.abs(left - left.real.mean()) / (floor * 1e14) if len(left) else np.empty(0)
    for place in range(len(left)):
        best = int(np.argmax(score))
        ordered[place] = zero = left[best]
        for taken in {zero, zero.conjugate()}:
            score += np.log(np.abs(left - taken) + floor)
        score[best] = -np.inf
    return ordered


@dataclass(frozen=True)
class Polynomial:
    """p(z) = value * prod (z - zero) / (anchor - zero), so that p(anchor) = value.

    `zeros` holds the real zeros and the upper one of each conjugate pair, in the order of use.
    """

    zeros: tuple[complex, ...]
    anchor: float
    family: str
    parameters: dict[str, Any] = field(default_factory=dict)  # how it was designed, fit for JSON
    value: float = 1.0

    @classmethod
    def from_zeros(cls, zeros: ArrayLike, anchor: float, family: str, **parameters: Any) -> Polynomial:
        """From all zeros, closed under conjugation. Repeated zeros are used in turns."""
        distinct, counts = np.unique(np.asarray(zeros, complex), return_counts=True)
        turns = [leja_order(distinct[counts > turn]) for turn in range(counts.max())]
        return cls(tuple(map(complex, np.concatenate(turns))), float(anchor), family, parameters)

    @property
    def degree(self) -> int:
        return sum(2 if zero.imag else 1 for zero in self.zeros)

    def all_zeros(self) -> np.ndarray:
        zeros = np.array(self.zeros)
        return np.concatenate([zeros, zeros[zeros.imag != 0].conj()])

    def _factors(self, z: np.ndarray) -> Iterator[np.ndarray]:
        for zero in self.zeros:
            if zero.imag:
                yield (z - zero) * (z - zero.conjugate()) / abs(self.anchor - zero) ** 2
            else:
                yield (z - zero.real) / (self.anchor - zero.real)

    def __call__(self, z: ArrayLike) -> np.ndarray:
        points = np.asarray(z, complex)
        result = np.full(points.shape, self.value, complex)
        with np.errstate(over="ignore", invalid="ignore"):
            for factor in self._factors(points):
                result *= factor
        return result

    def apply(self, workspace: Workspace, single: bool = False) -> int:
        """Collective: p(A) on slot 0, in `degree` applications. Returns the slot of the result.

        `single` says that the workspace rounds coefficients to single precision.
        """
        slot, unit = 0, getattr(workspace, "unit", 1.0) if single else None
        for first, *others in factor_steps(self.zeros, self.anchor, self.value, unit):
            workspace.step(1 - slot, *first, slot)
            if others:
                workspace.step(slot, *others[0], slot)
            else:
                slot = 1 - slot
        return slot

    def logarithmic_slope(self, x: float) -> float:
        """p'(x) / p(x)."""
        return float((1 / (x - self.all_zeros())).sum().real)

    def rises_from_anchor(self) -> bool:
        """Whether |p| provably grows along the whole half-line from the anchor on."""
        zeros = self.all_zeros()
        last = zeros.real.max()
        if last < self.anchor:
            return True
        if np.any((zeros.imag == 0) & (zeros.real >= self.anchor)):
            return False
        return self._rises(self.anchor, last)  # beyond the last zero, every factor does

    def _rises(self, low: float, high: float) -> bool:
        """Between two points that have no real zero between them."""
        # p'/p is a sum of terms u / (u^2 + b^2), each least at an end of a cell or at u = -b.
        zeros = self.all_zeros()
        ends = np.linspace(low, high, 257)[:, None] - zeros.real
        b = np.abs(zeros.imag)
        places = (ends[1:], np.clip(-b, ends[:-1], ends[1:]), ends[:-1])
        return bool(np.all(np.min([u / (u * u + b * b) for u in places], axis=0).sum(axis=1) > 0))

    def keeps_order(self, left: float) -> bool:
        """Whether p provably rises from p(anchor) = 1 on, and is below 1 from `left` up to the anchor."""
        if not (self.value == 1 and self.rises_from_anchor()):
            return False
        zeros = self.all_zeros()
        real = zeros[zeros.imag == 0].real
        if len(real) % 2:  # p is negative before its first real zero
            left = max(left, real.min())
        reach = float(np.abs(self.anchor - zeros).min())
        near = next(
            (x for x in self.anchor - reach / 2 ** np.arange(1, 9) if self._rises(x, self.anchor)), None
        )
        if near is None or left == -np.inf:
            return False
        edges = np.linspace(min(left, near), near, 65)[:, None]
        low, high = edges[:-1], edges[1:]
        for _ in range(16):  # over a cell, each factor is largest at an end
            negative = ((real > high).sum(axis=1) % 2 == 1) & ~((low <= real) & (real <= high)).any(axis=1)
            sizes = np.maximum(np.abs(low - zeros), np.abs(high - zeros)) / np.abs(self.anchor - zeros)
            loose = ~negative & ~(np.log(sizes).sum(axis=1) < -1e-12)
            low, high = low[loose], high[loose]
            middle = (low + high) / 2
            if len(low) == 0 or len(low) > 4000 or (self(middle).real >= 1).any():
                break
            low, high = np.vstack([low, middle]), np.vstack([middle, high])
        return len(low) == 0

    def preimage(self, t: float) -> float:
        """The x from the anchor on with p(x) = t, for a p that rises from p(anchor) = 1."""
        if not 1 < t < np.inf:
            return self.anchor if t <= 1 else np.inf
        offsets = self.anchor - self.all_zeros()

        def short(steps: np.ndarray | float) -> np.ndarray:
            return np.log(np.abs(1 + np.divide.outer(steps, offsets))).sum(axis=-1) < np.log(t)

        low, width = 0.0, float(np.abs(offsets).min())
        while short(width):
            width *= 2
        for _ in range(10):  # six bits each; importing SciPy's root finders would take longer
            width /= 64
            low += width * int(short(low + width * np.arange(1, 64)).sum())
        return self.anchor + low

    def rounding_gain(self, outline: np.ndarray) -> float:
        """By how much rounding errors grow against p(anchor), for a spectrum inside the outline.

        An error made after some factors has the size of their product, and the rest amplify it.
        """
        before = np.cumsum(self._log_factors(outline), axis=0)
        with np.errstate(over="ignore"):
            return float(np.exp((before.max(axis=1) + (before[-1] - before).max(axis=1)).max()))

    def ordered_for(self, outline: np.ndarray) -> Polynomial:
        """The same polynomial, with its zeros in another order if that lowers the rounding gain.

        Leja's order ignores the anchor, and a zero close to it has a huge factor far away. Here each next
        factor is the one that leaves the two products of `rounding_gain` least in the mean square.
        """
        logs = 2 * self._log_factors(outline).clip(-100, 100)
        squares = np.exp(logs)
        inverses, before, after = 1 / squares, np.zeros(logs.shape[1]), logs.sum(axis=0)
        order: list[int] = []
        for _ in self.zeros:
            costs = (squares @ np.exp(before - before.max())) * (inverses @ np.exp(after - after.max()))
            costs[order] = np.inf
            order.append(best := int(np.argmin(costs)))
            before, after = before + logs[best], after - logs[best]
        other = replace(self, zeros=tuple(self.zeros[place] for place in order))
        return min(self, other, key=lambda polynomial: polynomial.rounding_gain(outline))

    def _log_factors(self, outline: np.ndarray) -> np.ndarray:
        return np.log(np.abs(list(self._factors(np.append(outline, self.anchor)))) + 1e-300)

    def to_dict(self) -> dict[str, Any]:
        return {
            "family": self.family,
            "order": self.degree,
            "anchor": self.anchor,
            "value": self.value,
            "zeros": [[zero.real, zero.imag] for zero in self.zeros],
            "parameters": self.parameters,
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Polynomial:
        zeros = tuple(complex(*pair) for pair in data["zeros"])
        return cls(zeros, data["anchor"], data["family"], data["parameters"], data["value"])
