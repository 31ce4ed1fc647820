"""The sign at one kappa, against dense matrices."""

import re

import numpy as np
import pytest
from harness import random_gauge

import pylattice as pl
from pylattice.dirac.gamma import GAMMA5
from pylattice.dirac.reference import ReferenceHopping


def dense(gauge, kappa, options):
    """The index, and the negative real eigenvalues of D and of its even-odd form."""
    reference = ReferenceHopping(gauge, pl.Action(**options))
    matrix, copies = reference.dirac_matrix(kappa), 2 if reference.pairs else 1
    width = len(matrix) // gauge.lattice.volume
    gamma5 = np.tile(np.repeat(GAMMA5.diagonal().real, width // 4), gauge.lattice.volume)
    index = ((np.linalg.eigvalsh(gamma5[:, None] * matrix) < 0).sum() - len(matrix) // 2) // copies
    even = np.repeat(gauge.lattice.parity().ravel() == 0, width)
    (ee, eo), (oe, oo) = ([matrix[np.ix_(a, b)] for b in (even, ~even)] for a in (even, ~even))
    reduced = np.linalg.solve(ee, ee - eo @ np.linalg.solve(oo, oe))

    def negative(values):
        return np.sort(values[(np.abs(values.imag) < 1e-9) & (values.real < 0)].real)[::copies]

    return index, {
        "whole": negative(np.linalg.eigvals(matrix)),
        "even-odd": negative(np.linalg.eigvals(reduced)),
    }


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize(
    ("colours", "kappa", "options", "operator"),
    [
        (3, 0.22, {}, "even-odd"),
        (3, 0.21, {"csw": 1.0}, "even-odd"),
        (3, 0.21, {"csw": 1.0, "clover": "exponential"}, "even-odd"),
        (2, 0.25, {"csw": 0.3, "representation": "adjoint"}, "even-odd"),
        (3, 0.14, {"csw": 6.0}, "whole"),
    ],
)
def test_sign_index_and_eigenvalues(colours, kappa, options, operator, precision):
    gauge, options = (
        random_gauge((2, 2, 2, 4), colours, colours - 1, 0.6),
        {"time_boundary": "periodic", **options},
    )
    answer = pl.sign(pl.WilsonDirac(gauge, **options), kappa, pl.Settings(precision=precision))
    index, negative = dense(gauge, kappa, options)
    assert (answer.status, answer.solve.single, answer.solve.certificate) == (
        "certified",
        operator,
        "inertia",
    )
    assert (answer.sign, answer.index, answer.negative_modes) == (
        (-1) ** abs(index),
        index,
        len(negative[operator]),
    )
    assert len(answer.eigenvalues) > 0 and answer.eigenvalues == pytest.approx(negative[operator], abs=1e-7)
    assert "alone" in answer.solve.at(0.9 * kappa).reason


def test_an_operator_that_was_made_for_one_kappa_answers_no_other():
    dirac = pl.WilsonDirac(random_gauge((2, 2, 2, 2)), csw=1.0, clover="exponential")
    with pytest.raises(pl.InputError, match="pl.sign"):
        pl.real_modes(dirac, 0.15)
    with pytest.raises(pl.InputError, match="made for kappa 0.15"):
        pl.real_modes(dirac.at(0.15), 0.16)
    modes = pl.real_modes(dirac.at(0.15), 0.15)
    assert modes.sign(0.15) == 1 and modes.at(0.14).sign is None


@pytest.mark.parametrize(("kappa", "warned"), [(0.176, False), (0.25, True), (1.7, True)])
def test_a_kappa_inside_the_dense_spectrum_draws_a_warning_after_the_survey(kappa, warned, caplog):
    dirac = pl.WilsonDirac(pl.quenched(pl.Lattice((8, 8, 8, 8)), 3, 5.7, 1, 10))
    pl.real_modes(dirac, kappa, pl.Settings(max_applications=40))
    estimates = [float(number) for number in re.findall(r"critical kappa is about ([\d.]+)", caplog.text)]
    assert estimates == [pytest.approx(0.1694, rel=0.03)] * warned  # its known value at this beta


@pytest.mark.parametrize("solve", ["sign", "real_modes", "eigenvalues", "eigenflow"])
def test_wrong_arguments_are_named(solve):
    gauge, solve = random_gauge((2, 2, 2, 2)), getattr(pl, solve)
    for arguments, word in (
        (lambda: (gauge, 0.1), "WilsonDirac"),
        (lambda: (pl.WilsonDirac(gauge), 0.1, {"seed": 2}), "Settings"),
        (lambda: (pl.WilsonDirac(gauge), 0.1, pl.Settings(memory="4G")), "in bytes"),
        (lambda: (pl.WilsonDirac(gauge), None), "kappa"),
    ):
        with pytest.raises(pl.InputError, match=word):
            solve(*arguments())


def test_results_print_short():
    dirac = pl.WilsonDirac(random_gauge((2, 2, 2, 4), 3, 2, 0.6), time_boundary="periodic")
    assert len(repr(pl.real_modes(dirac, 0.22))) < 600 and len(repr(pl.sign(dirac, 0.22))) < 300
