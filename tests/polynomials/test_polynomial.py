"""Polynomials on operators, up to high orders, and what is proved about them."""

import numpy as np
import pytest

from pylattice.polynomials.families import design
from pylattice.polynomials.least_squares import residual_zeros
from pylattice.polynomials.polynomial import Polynomial
from pylattice.polynomials.request import Request
from pylattice.polynomials.spectrum import Spectrum, convex_outline


class Slots:
    def __init__(self, matrix, vector):
        self.matrix, self.slots, self.applications = matrix, [vector, None], 0

    def step(self, target, a, b, add):
        self.applications += 1
        self.slots[target] = a * (self.matrix @ self.slots[1 - target]) + (b * self.slots[add] if b else 0)


def disc_matrix(size=120):
    """Not normal, with known eigenvectors, and eigenvalues that fill the unit disc."""
    rng = np.random.default_rng(2)
    values = np.sqrt(rng.random(size // 2)) * np.exp(1j * np.pi * rng.random(size // 2))
    values = np.concatenate([values, values.conj(), [0.99]])
    vectors = np.eye(size + 1) + 0.4 * rng.normal(size=(size + 1, size + 1)) / np.sqrt(size)
    return vectors * values @ np.linalg.inv(vectors), values, vectors


def arnoldi(matrix, start, steps):
    basis, hessenberg = [start / np.linalg.norm(start)], np.zeros((steps + 1, steps))
    for k in range(steps):
        vector = matrix @ basis[k]
        for j in [*range(k + 1)] * 2:
            overlap = np.vdot(basis[j], vector).real
            hessenberg[j, k] += overlap
            vector = vector - overlap * basis[j]
        hessenberg[k + 1, k] = np.linalg.norm(vector)
        basis.append(vector / hessenberg[k + 1, k])
    return hessenberg


@pytest.mark.parametrize(
    "family, choices",
    [("power", {}), ("chebyshev", {}), ("faber", {}), ("peeling", {}), ("peeling", {"powers": (2,) * 8})],
)
def test_order_256_on_an_operator_is_as_accurate_as_estimated(family, choices):
    matrix, values, vectors = disc_matrix()
    start = np.random.default_rng(3).normal(size=(len(matrix), 2)) @ [1, 1j]
    spectrum = Spectrum(convex_outline(values), arnoldi(matrix, start, 32))
    p = design(family, Request(spectrum, 0.97, 256, True, **choices))
    expected = vectors @ (p(values) * np.linalg.solve(vectors, start))
    gain = p.rounding_gain(spectrum.outline)
    assert p.degree > 128 and gain < 1e5
    for dtype in (np.complex64, np.complex128):
        slots = Slots(matrix.astype(dtype), start.astype(dtype))
        result = slots.slots[p.apply(slots)]
        assert slots.applications == p.degree and result.dtype == dtype
        assert np.linalg.norm(result - expected) < 300 * np.finfo(dtype).eps * gain * np.linalg.norm(start)


def test_the_rounding_gain_sees_a_bad_order_of_the_zeros():
    zeros, segment = np.cos(np.pi * (np.arange(64) + 0.5) / 64), np.linspace(-1, 1, 200) + 0j
    assert Polynomial.from_zeros(zeros, 1.001, "").rounding_gain(segment) < 1e4
    assert Polynomial(tuple(zeros + 0j), 1.001, "").rounding_gain(segment) > 1e20


def test_ordering_for_an_outline_lowers_the_gain_and_keeps_the_polynomial():
    zeros, segment = np.cos(np.pi * (np.arange(64) + 0.5) / 64), np.linspace(-1, 1, 200) + 0j
    leja = Polynomial.from_zeros(zeros, 1.001, "")
    for p in (leja, Polynomial(tuple(zeros + 0j), 1.001, "")):
        ordered = p.ordered_for(segment)
        assert ordered.rounding_gain(segment) < leja.rounding_gain(segment) / 2
        assert ordered(segment) == pytest.approx(p(segment), rel=1e-10)


def test_least_squares_zeros_give_the_least_residual():
    matrix = disc_matrix()[0]
    start = np.random.default_rng(4).normal(size=len(matrix)) + 0j
    slots = Slots(matrix, start)
    p = Polynomial.from_zeros(residual_zeros(arnoldi(matrix, start, 6), 1.1), 1.1, "")
    powers = np.array(
        [np.linalg.matrix_power(matrix - 1.1 * np.eye(len(matrix)), k) @ start for k in range(7)]
    )
    parts = np.hstack([powers.real, powers.imag]).T
    least = np.sqrt(np.linalg.lstsq(parts[:, 1:], parts[:, 0], rcond=None)[1][0])
    assert np.linalg.norm(slots.slots[p.apply(slots)]) == pytest.approx(least)


def test_rises_from_anchor_never_misses_a_dip_and_is_not_timid():
    rng, x, verdicts = np.random.default_rng(5), np.linspace(1, 3, 4001), []
    for _ in range(200):
        zeros = rng.uniform(-1, 1.6, 4) + 1j * rng.uniform(0, 1, 4) ** 2
        p = Polynomial.from_zeros([*zeros, *zeros.conj(), rng.uniform(-1, 1.1)], 1.0, "")
        verdicts.append((p.rises_from_anchor(), bool(np.all(np.diff(np.abs(p(x))) > 0))))
    assert (True, False) not in verdicts
    assert verdicts.count((False, True)) < 5 and min(map(verdicts.count, [(True, True), (False, False)])) > 30


def test_zeros_must_come_in_conjugate_pairs():
    with pytest.raises(ValueError, match="conjugate"):
        Polynomial.from_zeros([1j, 0.5], 2.0, "")


class RoundedCoefficients:
    """Exact arithmetic on eigenvalues, with coefficients that are rounded to single precision."""

    def __init__(self, values, unit):
        self.values, self.unit, self.slots = values / unit, unit, [np.ones_like(values), None]

    def step(self, target, a, b, add):
        a, b = float(np.float32(a * self.unit)), float(np.float32(b))
        self.slots[target] = a * self.values * self.slots[1 - target] + b * self.slots[add]


@pytest.mark.parametrize("seed", range(20))
def test_single_precision_does_not_move_the_zeros(seed):
    rng = np.random.default_rng(seed)
    anchor, unit = rng.uniform(0.5, 40), rng.choice([1, 0.1342**2])
    upper = anchor * (0.35 + 0.6 * np.exp(1j * np.pi * (np.arange(15) + rng.random(15)) / 15))
    p = Polynomial.from_zeros([*upper, *upper.conj(), 0.9 * anchor, 0], anchor, "test")
    points, errors = anchor * np.linspace(0.99, 1.02, 7), []
    for single in (True, False):
        slots = RoundedCoefficients(points, unit)
        errors.append(np.abs(slots.slots[p.apply(slots, single)] / p(points) - 1).max())
    assert errors[0] < 1e-7 < errors[1]
