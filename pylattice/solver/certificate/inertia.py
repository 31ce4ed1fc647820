"""The small Hermitian pencil whose inertia gives the index, and the windows of t in which it does not."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

_OUTSIDE = 1.25  # times the doubt: where to look just outside a window
_MOST_SPANS = 80  # from the middle between two such places to one of them


@dataclass(frozen=True)
class Window:
    """The index is unknown between `low` and `high`. Below, it is larger than above by `jump`."""

    low: float
    high: float
    jump: int | None  # None unless it is known on both sides


@dataclass(frozen=True)
class _Span:
    """A closed interval on which the index is proved."""

    low: float
    high: float
    negative: int | None  # eigenvalues of the Schur complement


@dataclass(frozen=True, eq=False)
class Pencil:
    """The Schur complement lies between t metric - form -+ (doubt + t drift), in the order of matrices."""

    metric: np.ndarray
    form: np.ndarray
    doubt: np.ndarray
    drift: float  # the rounding error of the metric

    def _bound(self, side: float) -> tuple[np.ndarray, np.ndarray]:
        """The slope and the offset of the upper (+1) or the lower (-1) bound."""
        return self.metric + side * self.drift * np.eye(len(self.metric)), self.form - side * self.doubt

    def _span(self, t: float) -> _Span | None:
        """Where the lower bound's positive eigenvectors and the upper one's negative ones keep their signs.

        If they are as many as the rows, they fix the inertia of all that lies between the bounds.
        """
        counts, falling, rising = [], 0.0, 0.0
        for sign in (1, -1):
            slope, offset = self._bound(-sign)
            values, vectors = np.linalg.eigh(sign * (t * slope - offset))
            scaled = vectors[:, values > 0] / np.sqrt(values[values > 0])
            counts.append(scaled.shape[1])
            if counts[-1]:  # at t + d, the form on these vectors is 1 + d rates
                rates = np.linalg.eigvalsh(scaled.conj().T @ (sign * slope) @ scaled)
                noise = 1e-15 * len(values) * float(np.abs(rates).max())
                falling, rising = max(falling, noise - rates[0]), max(rising, noise + rates[-1])
        if sum(counts) != len(self.metric):
            return None
        down, up = (0.999 / rate if rate > 0 else math.inf for rate in (rising, falling))
        return _Span(min(t, t - down + math.ulp(t)), max(t, t + up - math.ulp(t)), counts[1])

    def _places(self) -> list[float]:
        """Where to begin. They only save time: every span is proved on its own."""
        roots = np.concatenate([scipy.linalg.eigvals(*self._bound(s)[::-1]) for s in (-_OUTSIDE, _OUTSIDE)])
        roots = roots[np.isfinite(roots) & (roots.real > 1) & (np.abs(roots.imag) < 1e-3 * roots.real)]
        return [1.0, *np.unique(roots.real).tolist()]

    def _between(self, first: _Span, second: _Span) -> list[_Span]:
        """Spans from the middle of the gap outwards. They get short near a Jordan block, and then end."""
        if first.high >= second.low or not (middle := self._span((first.high + second.low) / 2)):
            return []
        spans = [middle]
        while len(spans) < _MOST_SPANS and spans[0].low > first.high and (span := self._span(spans[0].low)):
            spans.insert(0, span)
        most = len(spans) + _MOST_SPANS
        while len(spans) < most and spans[-1].high < second.low and (span := self._span(spans[-1].high)):
            spans.append(span)
        return spans

    def windows(self) -> list[Window]:
        """All of t >= 1 where the index is not proved, by falling t. Above the first one it is 0."""
        if len(self.metric) == 0:
            return []
        places = self._places()
        spans = [span for t in places if (span := self._span(t))]
        t = places[-1]
        while t < 1e100 and not (spans and spans[-1].high == math.inf):
            spans += filter(None, [self._span(t := 2 * t)])
        spans += [span for pair in pairwise(spans) for span in self._between(*pair)]
        return _uncovered(spans)


def _uncovered(spans: list[_Span]) -> list[Window]:
    """The gaps between the spans. Two are one if little lies between them."""
    gaps: list[tuple[float, float, int | None, int | None]] = []  # with the counts below and above
    reached, negative = 1.0, None
    for span in [*sorted(spans, key=lambda span: span.low), _Span(math.inf, math.inf, None)]:
        if span.low > reached:
            low, below = reached, negative
            while gaps and 2 * (low - gaps[-1][1]) < max(span.low - low, gaps[-1][1] - gaps[-1][0]):
                low, _, below, _ = gaps.pop()
            gaps.append((low, span.low, below, span.negative))
        if span.high >= reached:
            reached, negative = span.high, span.negative
    return [
        Window(low, high, None if below is None or above is None else below - above)
        for low, high, below, above in reversed(gaps)
    ]
