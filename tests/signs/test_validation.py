"""A slice of drivers/validation/signs.py, and that it can fail."""

import runpy
from dataclasses import replace

import pytest
from harness import ROOT

import pylattice as pl

FOLDER = ROOT / "drivers" / "validation"


@pytest.fixture
def validate(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return runpy.run_path(str(FOLDER / "signs.py"))["main"]


def test_signs_agree_with_dense_matrices(validate, capsys):
    assert validate(["--count", "12"]) == 0, capsys.readouterr().out
    table = capsys.readouterr().out
    assert "2 merging modes" in table and "3 merging modes" in table


def mirrored(found):
    return replace(found, modes=tuple(replace(mode, chirality=-mode.chirality) for mode in found.modes))


@pytest.mark.parametrize(
    ("falsify", "word"),
    [
        (lambda found: replace(found, modes=found.modes[1:]), "but the dense matrix has"),
        (mirrored, "but the dense matrix has"),
        (lambda found: replace(found, beyond=(pl.RealMode(0.9, 0.5, 1e-9),)), "from dense"),
        (lambda found: replace(found, status="undecided"), "(100.00%)"),
    ],
)
def test_a_falsified_result_fails(falsify, word, validate, monkeypatch, capsys):
    solve = pl.real_modes
    monkeypatch.setattr(pl, "real_modes", lambda *given, **named: falsify(solve(*given, **named)))
    assert validate(["--first", "3", "--count", "1"]) == 1
    assert word in capsys.readouterr().out
