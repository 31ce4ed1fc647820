"""The operators against openQCD's own output, and against signs from dense matrices made elsewhere."""

import json
from itertools import product

import numpy as np
import pytest
from harness import ROOT, on_ranks
from mpi4py import MPI

import pylattice as pl
from pylattice.dirac.gamma import GAMMA
from pylattice.dirac.reference import ReferenceHopping

ACTIONS = ROOT.parent / "shared" / "actions"
pytestmark = pytest.mark.skipif(not ACTIONS.is_dir(), reason="the folder ../shared/actions is absent")
CASES = json.loads((ACTIONS / "fields" / "reference.json").read_text()) if ACTIONS.is_dir() else []

KAPPA, COMMON = 0.138316, {"csw": 1.955242, "theta": (0.35, -1.25, 0.78)}
BOUNDARIES = [
    {"time_boundary": "open", "cf": 0.9012},
    {"time_boundary": "sf", "cf": 0.9012, "phi_prime": (0.912, 0.078)},
    {"time_boundary": "open-sf", "cf": 0.9012, "cf_prime": 1.2034, "phi_prime": (0.912, 0.078)},
    {"time_boundary": "antiperiodic"},
]


def from_openqcd_spins():
    """The unitary matrix that takes openQCD's gamma matrices to ours, as a mean over the Clifford group."""
    pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    theirs = [np.block([[0 * e, e], [e.conj().T, 0 * e]]) for e in (*(-1j * pauli), -np.eye(2))]
    change = np.random.default_rng(0).normal(size=(4, 4))
    for ours, other in zip(GAMMA, theirs, strict=True):
        change = change + ours @ change @ other
    change /= np.linalg.norm(change, 2)
    assert np.allclose(change @ theirs @ change.conj().T, GAMMA)
    return change


def check_openqcd(grids):
    spins = from_openqcd_spins()
    for grid, (kind, boundary) in product(grids, enumerate(BOUNDARIES)):
        gauge = pl.read_gauge(ACTIONS / "openqcd-output" / f"bc{kind}.cnfg", grid=grid)
        for isw, clover in enumerate(("plain", "exponential")):
            stored = np.fromfile(ACTIONS / "openqcd-output" / f"bc{kind}_isw{isw}.v_Dv", "<c16")
            fields = spins @ stored.reshape(2, 6, 4, 4, 4, 4, 3).transpose(0, 1, 4, 3, 2, 5, 6)
            empty = {0: [0, 5], 3: []}.get(kind, [0])
            assert not fields[1, empty].any()
            fields[0, empty] = 0  # openQCD's D is 0 there, and ours is 1
            v, expected = fields[0][gauge.lattice.block], 2 * KAPPA * fields[1][gauge.lattice.block]
            with pl.WilsonDirac(gauge, clover=clover, **COMMON, **boundary) as dirac:
                assert np.abs(dirac.apply(KAPPA, v) - expected).max() < 1e-13, (grid, kind, clover)
            if grid is None:
                assert np.abs(ReferenceHopping(gauge, dirac.action).apply(KAPPA, v) - expected).max() < 1e-13


def test_openqcd_on_one_rank():
    check_openqcd([None])


def test_openqcd_split_in_space():
    on_ranks(2, check_openqcd, ["2x1x1x1", "1x2x1x1", "1x1x2x1"])


def test_openqcd_split_in_time():
    on_ranks(3, check_openqcd, ["1x1x1x3"])


def check_signs(cases):
    for case in cases:
        with pl.WilsonDirac(pl.read_gauge(ACTIONS / "fields" / case["file"]), **case["options"]) as dirac:
            kappas, found = case["kappas"], []
            for some in [kappas] if dirac.action.linear else [[kappa] for kappa in kappas]:
                modes = pl.real_modes(dirac.at(some[-1]), some[-1], kappas=some)
                assert (modes.status, modes.sign_of) == ("certified", case["sign_of"]), case
                found += [(modes.at(kappa).sign, modes.at(kappa).index) for kappa in some]
        assert found == list(zip(case["signs"], case["indices"], strict=True)), case


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_signs_and_indices(case):
    check_signs([case])


def test_signs_and_indices_on_two_ranks():
    shapes = [
        pl.read_gauge(ACTIONS / "fields" / case["file"], comm=MPI.COMM_SELF).lattice.shape for case in CASES
    ]
    fitting = [case for case, shape in zip(CASES, shapes, strict=True) if 4 in shape]
    assert len(fitting) > len(CASES) / 2
    on_ranks(2, check_signs, fitting)
