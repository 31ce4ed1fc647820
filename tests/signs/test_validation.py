"""A slice of drivers/validation/signs.py, and that it can fail."""

import runpy
from dataclasses import replace

import pytest
from harness import ROOT

import pylattice as pl

validate = runpy.run_path(str(ROOT / "drivers" / "validation" / "signs.py"))["main"]


def test_signs_agree_with_dense_determinants_and_pfaffians(capsys):
    assert validate(["--count", "20"]) == 0, capsys.readouterr().out


@pytest.mark.parametrize(
    ("falsify", "word"),
    [
        (lambda found: replace(found, modes=found.modes[1:]), "but the dense matrix has"),
        (lambda found: replace(found, beyond=(pl.RealMode(0.9, 0.5, 1e-9),)), "from dense"),
        (lambda found: replace(found, status="undecided"), "(100.00%)"),
    ],
)
def test_a_falsified_result_fails(falsify, word, monkeypatch, capsys):
    solve = pl.real_modes
    monkeypatch.setattr(pl, "real_modes", lambda *given, **named: falsify(solve(*given, **named)))
    assert validate(["--first", "5", "--count", "1"]) == 1
    assert word in capsys.readouterr().out
