"""A failure inside one solve leads to another start, and then to no sign. A broken operator is refused."""

import os
import signal

import numpy as np
import pytest
from harness import dense_crossings, on_ranks, random_gauge

import pylattice as pl
from pylattice.dirac.operators import EvenOddWorkspace, FullWorkspace
from pylattice.solver.control import Control
from pylattice.solver.search import loop
from pylattice.solver.work import Work

KAPPA = 0.235


def field():
    return random_gauge((2, 2, 2, 4), seed=2, roughness=0.6)


def dirac():
    return pl.WilsonDirac(field(), time_boundary="periodic")


def poison(patch, spoilt):
    """From the application for which `spoilt` says so, the first rank's result is not finite."""
    evaluate = Work._evaluate

    def poisoned(work, polynomial, vector, out, precision):
        before = getattr(work, "seen", 0)
        work.seen = work.applications
        evaluate(work, polynomial, vector, out, precision)
        if spoilt(before, work.applications) and work.comm.rank == 0:
            out[0] = np.nan

    patch.setattr(Work, "_evaluate", poisoned)


def one_bad_value_anywhere():
    operator = dirac()
    clean = pl.real_modes(operator, KAPPA)
    for place in [0, 10, *np.linspace(100, clean.applications - 20, 7)]:
        with pytest.MonkeyPatch.context() as patch:
            poison(patch, lambda before, now, place=place: before <= place < now)
            modes = pl.real_modes(operator, KAPPA)
        assert modes.status == "certified" and modes.applications != clean.applications
        assert [m.kappa for m in modes.modes] == pytest.approx([m.kappa for m in clean.modes], abs=1e-10)


def test_one_value_that_is_not_finite_costs_only_time():
    one_bad_value_anywhere()


def test_the_same_on_one_of_two_ranks():
    on_ranks(2, one_bad_value_anywhere)


@pytest.mark.parametrize("first", [0, 100])
def test_values_that_stay_so_leave_the_sign_undecided(first, monkeypatch):
    poison(monkeypatch, lambda _, now: now > first)
    answer = pl.real_modes(dirac(), KAPPA).at(KAPPA)
    assert answer.sign is None and "4 starts failed" in answer.reason


@pytest.mark.parametrize(("failures", "status"), [(2, "certified"), (99, "undecided")])
def test_a_failure_of_lapack(failures, status, monkeypatch):
    left, honest = iter(range(failures)), loop.deflatable

    def failing(*given):
        if next(left, None) is not None:
            raise np.linalg.LinAlgError("Schur form not found")
        return honest(*given)

    monkeypatch.setattr(loop, "deflatable", failing)
    modes = pl.real_modes(dirac(), KAPPA)
    assert modes.status == status
    if status == "certified":
        assert len(modes.modes) == len(dense_crossings(field(), KAPPA, time_boundary="periodic"))
    else:
        assert "Schur form not found" in modes.reason


SOLVES = {
    "sweep": lambda operator, **more: pl.real_modes(operator, KAPPA, **more),
    "single": lambda operator, **more: pl.sign(operator, KAPPA, pl.Settings(precision="single"), **more),
    "eigs": lambda operator, **more: pl.eigenvalues(operator, KAPPA, **more),
    "flow": lambda operator, **more: pl.eigenflow(operator, [KAPPA], **more),
}


@pytest.mark.parametrize("name", SOLVES)
def test_an_operator_that_is_wrong_on_one_site_is_refused(name, monkeypatch):
    for workspace in (EvenOddWorkspace, FullWorkspace):

        def store(self, slot, vector, honest=workspace.store):
            honest(self, slot, vector)
            vector[:12] *= 1.1

        monkeypatch.setattr(workspace, "store", store)
    with pytest.raises(pl.InputError, match="not gamma_5-Hermitian"):
        SOLVES[name](dirac())


@pytest.mark.parametrize("name", SOLVES)
def test_ctrl_c_inside_slepc_is_a_keyboard_interrupt(name):
    class Impatient(Control):
        def stop_reason(self):
            if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:  # SLEPc runs
                os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            SOLVES[name](dirac(), control=Impatient())
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert pl.real_modes(dirac(), KAPPA).status == "certified"
