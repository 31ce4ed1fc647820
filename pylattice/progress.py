"""How far long work has come, and how long it may still take: a bar at a terminal, lines in a log."""

from __future__ import annotations

import logging
import os
import sys
from contextlib import suppress
from time import monotonic
from typing import ClassVar

log = logging.getLogger("pylattice")

QUIET_SECONDS = 2.0
LINE_SECONDS = 10.0
_BAR_SECONDS = 0.2
_BAR_WIDTH = 20


def duration(seconds: float) -> str:
    """As coarse as an estimate deserves."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172800 else f"{seconds / 86400:.3g} days"


class Progress:
    """`with Progress("heatbath") as progress:`, and in it `progress.update(0.4, "sweep 80")` at will.

    It does not communicate, and is silent where the logger "pylattice" is above INFO, as the command
    sets it on all ranks but the first.
    """

    _drawn: ClassVar[int] = 0  # the length of the bar on the terminal, whichever Progress drew it
    _watched: ClassVar[list[logging.Handler]] = []

    def __init__(self, label: str) -> None:
        self.label = label
        self._began = monotonic()
        self._due = self._began + QUIET_SECONDS
        self._origin = (self._began, 0.0)  # the time and the fraction from which the pace is measured
        self._fraction = 0.0

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def update(self, fraction: float | None, text: str = "") -> None:
        """`fraction` is the part done, or None if that is unknown. If it falls, the estimate starts anew."""
        now = monotonic()
        if fraction is not None and fraction >= 0:
            fraction = min(fraction, 1.0)
            if fraction < self._fraction:
                self._origin = (now, fraction)
            self._fraction = fraction
        else:  # NaN too
            fraction = None
        if now < self._due or not log.isEnabledFor(logging.INFO):
            return
        parts = [self._times(now, fraction), text] if text else [self._times(now, fraction)]
        if sys.stderr is not None and sys.stderr.isatty():
            self._due = now + _BAR_SECONDS
            bar = "" if fraction is None else f"[{'#' * int(fraction * _BAR_WIDTH):<{_BAR_WIDTH}}] "
            self._draw(f"{self.label}: {bar}{', '.join(parts)}")
        else:
            self._due = now + LINE_SECONDS
            log.info("%s: %s", self.label, ", ".join(parts))

    def _times(self, now: float, fraction: float | None) -> str:
        since, start = self._origin
        spent = f"{duration(now - self._began)} so far"
        if fraction is None:
            return spent
        if not start < fraction < 1:
            return f"{int(100 * fraction)}%, {spent}"
        left = (now - since) * (1 - fraction) / (fraction - start)
        return f"{int(100 * fraction)}%, about {duration(left)} left"

    @staticmethod
    def _draw(line: str) -> None:
        columns = 80
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        line = line[: columns - 1]  # a line that wraps cannot be drawn over
        if not Progress._drawn:
            Progress._watched = [*log.handlers, *logging.root.handlers]
            for handler in Progress._watched:
                handler.filters = [*handler.filters, _clear_first]
        _write(f"\r{line:<{Progress._drawn}}")
        Progress._drawn = len(line)

    @staticmethod
    def clear() -> None:
        """Take the bar away until the next update. Log lines do so themselves; call it before a `print`."""
        if Progress._drawn:
            _write(f"\r{' ' * Progress._drawn}\r")
            Progress._drawn = 0
            for handler in Progress._watched:  # a new list, since the handler may be walking through the old
                handler.filters = [other for other in handler.filters if other is not _clear_first]


def _clear_first(record: logging.LogRecord) -> bool:
    Progress.clear()
    return True


def _write(text: str) -> None:
    with suppress(OSError):  # a terminal that has gone must not end the work
        sys.stderr.write(text)
        sys.stderr.flush()
