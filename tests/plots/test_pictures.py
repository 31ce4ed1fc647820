"""What the pictures show, against numbers worked out another way."""

import itertools

import numpy as np
import pytest
from ensemble.samples import solve

from pylattice.dirac.action import Action
from pylattice.dirac.gamma import GAMMA5
from pylattice.dirac.reference import ReferenceHopping
from pylattice.dirac.wilson import WilsonDirac
from pylattice.gauge.heatbath import quenched
from pylattice.plots import pictures
from pylattice.plots.flow import levels
from pylattice.plots.lowest import lowest_eigenvalues
from pylattice.plots.shares import negative_share
from pylattice.plots.spectrum import free_region
from pylattice.signs.flow import eigenflow

SOLVES = [
    solve((0.15, 0.17)).result,
    solve((0.16,)).result,
    solve((), kappa_max=0.18).result,
    solve((0.14,), status="undecided").result,
]


def test_free_eigenvalues_fill_the_free_region():
    momenta = np.array(list(itertools.combinations_with_replacement(np.linspace(0, np.pi, 25), 4)))
    re, im = 2 * np.cos(momenta).sum(axis=1), 2 * np.linalg.norm(np.sin(momenta), axis=1)
    inner, outer = free_region(re)
    assert np.all((inner - 1e-6 <= im) & (im <= outer + 1e-6))
    for left in range(-8, 8, 2):
        near = (left < re) & (re < left + 2)
        assert (im - inner)[near].min() < 1e-6 and (outer - im)[near].min() < 1e-6


def test_shares_count_only_signs_that_the_solves_give():
    kappas = [0.1, 0.155, 0.16, 0.165, 0.175, 0.19, 0.3]
    signs = np.array([[modes.at(kappa).sign or 0 for kappa in kappas] for modes in SOLVES])
    negative, decided = negative_share(SOLVES, kappas)
    assert negative.tolist() == (signs < 0).sum(axis=0).tolist() == [0, 1, 1, 2, 1, 1, 0]
    assert decided.tolist() == (signs != 0).sum(axis=0).tolist()
    points = pictures.signs(SOLVES, [0.165, 0.19]).axes[0].lines[1]
    assert points.get_ydata() == pytest.approx([2 / 3, 1 / 2])


def test_histograms_hold_each_lowest_eigenvalue_on_its_side_of_zero():
    plain = lowest_eigenvalues(SOLVES, 0.155, False)
    assert plain == pytest.approx([1 - 0.155 / 0.15, 1 - 0.155 / 0.16])
    assert lowest_eigenvalues(SOLVES, 0.155, True) == pytest.approx(2 * plain - plain**2)
    counts, edges, _ = pictures.lowest(SOLVES, [0.155]).axes[0].patches[0].get_data()
    assert counts[edges[1:] < 1e-12].sum() == 1 == counts[edges[:-1] > -1e-12].sum()


def test_the_spectrum_shows_eigenvalues_of_d():
    lines = {line.get_label(): line for line in pictures.spectrum(SOLVES[1:2], 0.2).axes[0].lines}
    assert lines["real modes"].get_xydata().tolist() == [[pytest.approx(1 - 0.2 / 0.16), 0]]
    assert lines["computed"].get_xydata()[1] == pytest.approx([1 - 0.2 * 5.9, 0.2 * 0.3])


def test_a_level_keeps_its_place_in_the_dense_spectrum():
    gauge = quenched((2, 2, 2, 4), 2, 1.0, seed=3, sweeps=10)  # its first mode crosses at 0.2316
    hopping = ReferenceHopping(gauge, Action()).matrix()
    gamma5 = np.tile(np.repeat(GAMMA5.diagonal().real, 2), 32)[:, None]
    with WilsonDirac(gauge) as dirac:
        flow = eigenflow(dirac, [0.22, 0.23, 0.24, 0.25], count=4)
    assert len({point.index for point in flow.points}) > 1
    offsets = set()
    for kappa, row in zip(*levels(flow), strict=True):
        dense = np.linalg.eigvalsh(gamma5 * (np.eye(len(hopping)) - kappa * hopping))
        offsets |= {np.abs(dense - row[place]).argmin() - place for place in np.flatnonzero(np.isfinite(row))}
    assert len(offsets) == 1
