import io
import logging
import sys

import pytest

from pylattice import progress
from pylattice.progress import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def screen(self):
        lines = []
        for line in self.getvalue().split("\n"):
            shown = ""
            for stroke in line.split("\r"):
                shown = stroke + shown[len(stroke) :]
            lines.append(shown.rstrip())
        return lines


@pytest.fixture
def play(monkeypatch, caplog):
    """Updates at given times of a made-up clock."""
    caplog.set_level(logging.INFO, "pylattice")
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])

    def updates(shown, *steps):
        for now[0], *arguments in steps:
            shown.update(*arguments)

    return updates


def test_a_log_gets_nothing_at_first_and_then_a_line_in_ten_seconds(play, caplog):
    play(Progress("work"), *((t, t / 32, f"step {t}") for t in range(20)))
    assert caplog.messages == ["work: 6%, about 30 s left, step 2", "work: 37%, about 20 s left, step 12"]


def test_a_fraction_may_fall_or_be_unknown(play, caplog):
    play(Progress("work"), (10, None), (20, float("nan")), (30, 0.75), (40, 0.25), (100, 0.5))
    assert caplog.messages == [
        "work: 10 s so far",
        "work: 20 s so far",
        "work: 75%, about 10 s left",
        "work: 25%, 40 s so far",
        "work: 50%, about 2 min left",
    ]


def test_the_bar_makes_way_for_log_lines_and_leaves_no_trace(play, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(logging.root, "handlers", [handler := logging.StreamHandler(terminal)])
    with Progress("work") as shown:
        play(shown, (3, 0.25, "a long text " * 20), (4, 0.5))
        assert terminal.screen() == ["work: [##########          ] 50%, about 4 s left"]
        logging.getLogger("pylattice.solver").warning("news")
        play(shown, (6, 0.75))
        assert terminal.screen() == ["news", "work: [###############     ] 75%, about 2 s left"]
    assert terminal.screen() == ["news", ""]
    assert not handler.filters


def test_a_quiet_logger_hides_the_bar(play, monkeypatch, caplog):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    caplog.set_level(logging.WARNING, "pylattice")
    play(Progress("work"), (30, 0.5))
    assert not terminal.getvalue()
