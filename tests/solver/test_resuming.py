"""A search goes on from any of its snapshots, and from those of version 0.1.0."""

import json
from pathlib import Path

import numpy as np
import pytest
from harness import dense_crossings, random_gauge

import pylattice as pl
from pylattice.solver.control import Control, Snapshot

KAPPA, GAUGE = 0.22, ((2, 2, 2, 4), 3, 2, 0.6)


class Memory(Control):
    """It keeps snapshots as a file would, and stops after so many polynomials."""

    def __init__(self, saved=None, stop_after=np.inf):
        self.saved, self.left = saved, stop_after

    def resume(self):
        return self.saved and Snapshot(list(self.saved[1]), json.loads(self.saved[0]))

    def stop_reason(self):
        self.left -= 1
        return "time is up" if self.left < 0 else None

    def save(self, snapshot):
        self.saved = json.dumps(snapshot.state), [vector.copy() for vector in snapshot.vectors]


def solve(control, kappas=(), **settings):
    dirac = pl.WilsonDirac(random_gauge(*GAUGE), time_boundary="periodic")
    return pl.real_modes(dirac, KAPPA, pl.Settings(**settings), kappas=kappas, control=control)


@pytest.fixture(scope="module")
def crossings():
    return dense_crossings(random_gauge(*GAUGE), KAPPA, time_boundary="periodic")


def check(modes, crossings):
    assert (modes.status, modes.certificate, len(modes.modes)) == ("certified", "inertia", len(crossings))
    assert all(abs(m.kappa - crossing) <= m.error for m, crossing in zip(modes.modes, crossings, strict=True))


@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_stop_anywhere(precision, crossings):
    counter, kinds = Memory(stop_after=10**6), set()
    solve(counter, precision=precision)
    for stop in np.linspace(33, 10**6 - counter.left - 1, 9).astype(int):
        assert solve(control := Memory(stop_after=stop), precision=precision).status == "undecided"
        kinds.add("trial" in json.loads(control.saved[0]))
        check(solve(Memory(control.saved), precision=precision), crossings)
    assert kinds == {False, True}


def test_a_trial_that_is_resumed_for_a_kappa_close_to_a_crossing_is_refined(crossings):
    close = crossings[0] + 1e-10
    for seed in range(1, 10):  # some solves are refined anyway, and rounding decides which
        counter, settings = Memory(stop_after=10**6), {"precision": "single", "tolerance": 1e-4, "seed": seed}
        if (coarse := solve(counter, **settings)).at(close).sign is None:
            break
    solve(control := Memory(stop_after=10**6 - counter.left - 3), **settings)
    assert coarse.at(close).sign is None and "trial" in json.loads(control.saved[0])
    assert solve(Memory(control.saved), [close], **settings).sign(close) == -1


@pytest.mark.parametrize("stage", ["eigensolve", "trial"])
def test_the_snapshots_of_the_first_version(stage, crossings, caplog):
    stored = np.load(Path(__file__).with_name("snapshots_0.1.0.npz"))
    state = str(stored[f"{stage}_state"])
    with caplog.at_level("INFO"):
        modes = solve(Memory((state, stored[stage])), vectors=12)
    check(modes, crossings)
    assert f"resumed with {json.loads(state)['eigenvectors']} eigenvalues" in caplog.text
    assert ("set aside" in caplog.text) == (stage == "trial")
