"""Peeling against the paper's nested formula and its two design rules."""

import numpy as np
import pytest

from pylattice.errors import InputError
from pylattice.polynomials.composition import preimages
from pylattice.polynomials.peeling import designed, explicit, least_radius
from pylattice.polynomials.polynomial import Polynomial
from pylattice.polynomials.request import Request
from pylattice.polynomials.spectrum import Spectrum, convex_outline

RECTANGLE = convex_outline([0.5j, 2 + 0.5j], 1)
PAPER = ((9, 1, 1), (6, 2, 500), (2, 16, 1000))


def nested(steps, z):
    for n, sigma, r in steps:
        z = (z / r + sigma) ** n
    return z


@pytest.mark.parametrize("steps", [PAPER[:1], PAPER[:2], PAPER, ((3, -0.2, -2), (1, 0.5, 2), (2, 0, 3))])
def test_explicit_steps_equal_the_nested_formula(steps):
    z = RECTANGLE - 1
    expected = nested(steps, z)
    assert np.abs(explicit(steps, 0.8)(z) - expected).max() < 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize("steps", [[(0, 1, 1)], [(2, 1, 0)], [(2, np.nan, 1)], [(2, -1, 1)]])
def test_bad_steps(steps):
    with pytest.raises(InputError):
        explicit(steps, 1.0)


@pytest.mark.parametrize("n", [8, 12, 64])
def test_the_angle_rule_has_a_closed_form_on_a_rectangle(n):
    """theta_max belongs to the point of the upper edge with |w| = 1, so sin theta_max = height / r."""
    expected = max(0.5 / np.sin(3 * np.pi / (2 * n)), 0.625)  # or the left corners reach |w| = 1
    assert least_radius(RECTANGLE - 1, n, "angle") == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("powers", [(12,), (2,) * 6, (4, 2, 3)])
def test_the_lobe_rule_takes_the_least_r_that_leaves_one_lobe(powers):
    def lobes(steps):
        inside = nested(steps, RECTANGLE).real >= 1
        return np.count_nonzero(inside & ~np.roll(inside, 1))

    p = designed(Request(Spectrum(RECTANGLE), 1.0, 0, True, rule="lobe"), powers)
    steps = p.parameters["steps"]
    assert p.degree == np.prod(powers)
    assert p(RECTANGLE) == pytest.approx(nested(steps, RECTANGLE), rel=1e-8, abs=1e-9)
    for k, (n, _, r) in enumerate(steps):
        assert nested(steps[: k + 1], 1.0) == pytest.approx(1) and lobes(steps[: k + 1]) == 1
        assert lobes([*steps[:k], (n, 1 - 1 / (0.98 * r), 0.98 * r)]) > 1


@pytest.mark.parametrize("target", [0.0, -0.4, 3.0, 0.2 + 1j])
def test_preimages(target):
    zeros = np.random.default_rng(1).normal(size=(6, 2)) @ [1, 1j]
    zeros = np.concatenate([zeros, zeros.conj(), [0.3, -1]])
    found = preimages(Polynomial.from_zeros(zeros, 2.0, ""), target)
    coefficients = np.poly(zeros) / np.prod(2 - zeros)
    coefficients[-1] -= target
    assert len(found) == 14 and np.abs(found[:, None] - np.roots(coefficients)).min(axis=0).max() < 1e-8
