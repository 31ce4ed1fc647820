"""Bounds over all t >= 1, against dense samples."""

import numpy as np
import pytest

from pylattice.polynomials.polynomial import Polynomial
from pylattice.solver.certificate.cycle import Cycle
from pylattice.solver.certificate.half_line import largest_solution, log_minimum


def places(zeros):
    return np.concatenate([[1], 1 + np.geomspace(1e-5, 100, 2000), np.maximum(zeros.real, 1)])


def sampled_minimum(zeros):
    return np.log(np.abs((places(zeros)[:, None] - zeros) / (1 - zeros))).sum(axis=1).min()


def test_the_bound_on_a_polynomial_is_below_and_close_to_a_sample():
    rng = np.random.default_rng(0)
    for _ in range(40):
        zeros = rng.normal(size=(rng.integers(1, 30), 2)) @ [1, 1j] * rng.uniform(0.3, 4)
        assert sampled_minimum(zeros) - 0.1 < log_minimum(zeros) <= sampled_minimum(zeros) + 1e-12


def test_it_stays_close_among_many_zeros_on_both_sides():
    rng = np.random.default_rng(1)
    upper = rng.uniform(0.3, 1.9, 400) + 1j * rng.uniform(0.2, 0.6, 400)
    zeros = np.append(upper, upper.conj())
    assert sampled_minimum(zeros) - 0.1 < log_minimum(zeros) <= sampled_minimum(zeros)


def test_a_zero_on_the_half_line_is_seen_wherever_it_lies():
    others = np.array([0.3 + 0.2j, -0.5, 2 + 1j])
    for zero in [1.0, 1.2345678, 98765.4321, np.nan]:
        assert log_minimum(np.append(others, zero)) == -np.inf
    assert -12 < log_minimum(np.array([1.2345678 + 2e-6j])) < -11


def test_the_bound_on_the_solutions_is_above_and_close_to_a_sample():
    rng, close = np.random.default_rng(2), 0
    for _ in range(30):
        size = rng.integers(1, 12)
        matrix = np.triu(rng.normal(size=(size, size, 2)) @ [1, 1j], -1) * rng.uniform(0.2, 2)
        t = places(np.linalg.eigvals(matrix))[:, None, None]
        sampled = np.linalg.norm(np.linalg.inv(t * np.eye(size) - matrix)[:, :, 0], axis=1).max()
        bound = largest_solution(matrix)[0]
        assert bound >= sampled
        close += bound < 3 * sampled
    assert close >= 27


@pytest.mark.parametrize("block", [[[7.0]], [[1.0]], [[3, 1], [1e-30, 3]], [[np.nan]]])
def test_an_eigenvalue_on_the_half_line_leaves_no_bound(block):
    assert largest_solution(np.array(block, complex)) == (np.inf, np.inf)


def test_a_cycle_solves_every_shift_with_a_collinear_residual():
    rng, cycle = np.random.default_rng(3), Cycle(9)
    for step in range(7):
        cycle.extend(np.append(rng.normal(size=(step + 1, 2)) @ [0.3, 0.3j], 0.4))
    for t in (1, 1.3, 20):
        y = np.linalg.inv(t * np.eye(7) - cycle.harmonic())[:, 0]
        residual = np.eye(8)[0] - (t * np.eye(8, 7) - cycle.hessenberg) @ y
        multiple = np.exp(cycle.log_reduction()) * np.prod((1 - cycle.zeros()) / (t - cycle.zeros()))
        assert residual == pytest.approx(multiple * cycle.direction(), abs=1e-13)


def test_a_polynomial_keeps_the_order_only_if_a_sample_agrees():
    rng, verdicts = np.random.default_rng(4), []
    for _ in range(300):
        upper = rng.uniform(-1, 1.1, 4) + 1j * rng.uniform(0.05, 0.8, 4)
        real = rng.uniform(-1, 0.9, rng.integers(0, 4))
        p, left = Polynomial.from_zeros([*upper, *upper.conj(), *real], 1.0, "none"), -rng.uniform(0.5, 3)
        below, above = p(np.linspace(left, 1, 4000)[:-1]).real, p(np.linspace(1, 3, 2000)).real
        verdicts.append((p.keeps_order(left), bool(below.max() < 1 and np.diff(above).min() > 0)))
        if verdicts[-1][0]:
            assert p.keeps_order(-np.inf) == (p.degree % 2 == 1 and p.keeps_order(min(real.min(), left)))
            assert [p.preimage(t) for t in above[[0, 1, 1500]]] == pytest.approx(
                np.linspace(1, 3, 2000)[[0, 1, 1500]], abs=1e-14
            )
    assert (True, False) not in verdicts
    assert (
        verdicts.count((False, True)) <= 3 and min(map(verdicts.count, [(True, True), (False, False)])) > 30
    )
