import numpy as np

from pylattice.solver.certificate.half_line import Strip


def test_the_bound_is_below_and_close_to_a_dense_sample_of_the_strip():
    rng = np.random.default_rng(0)
    strip, finite = Strip(1e-3, 1e-3), 0
    for _ in range(40):
        zeros = rng.normal(size=(rng.integers(1, 30), 2)) @ [1, 1j] * rng.uniform(0.3, 4)
        t = np.append(1 + np.geomspace(1e-5, 100, 2000), np.maximum(zeros.real, 1))
        points = (t[:, None] + strip.half_width(t)[:, None] * np.exp(2j * np.pi * np.arange(8) / 8)).ravel()
        sampled = np.log(np.abs((points[:, None] - zeros) / (1 - zeros))).sum(axis=1).min()
        bound = strip.log_minimum(zeros)
        assert bound <= sampled + 1e-12
        finite += bound > sampled - 0.5
    assert finite >= 35


def test_a_zero_in_the_strip_is_seen_wherever_it_lies():
    others = np.array([0.3 + 0.2j, -0.5, 2 + 1j])
    for zero in [1.0, 1 - 9e-7, 1.2345678 + 9e-7j, 98765.4321 - 5e-7j, np.nan]:
        assert Strip(1e-6, 0).log_minimum(np.append(others, zero)) == -np.inf
    assert -14 < Strip(1e-6, 0).log_minimum(np.array([1.2345678 + 2e-6j])) < -12


def test_the_bound_stays_close_on_a_wide_strip_among_many_zeros():
    """The factors' slopes cancel for zeros on both sides, which a bound on each factor alone cannot see."""
    rng, strip = np.random.default_rng(1), Strip(0.02, 0.0)
    for _ in range(10):
        upper = rng.uniform(0.3, 1.3, 40) + 1j * rng.uniform(0.2, 0.6, 40)
        zeros = np.append(upper, upper.conj())
        t = np.append(1, 1 + np.geomspace(1e-4, 10, 400))
        points = (t[:, None] + 0.02 * np.exp(2j * np.pi * np.arange(64) / 64)).ravel()
        sampled = np.log(np.abs((points[:, None] - zeros) / (1 - zeros))).sum(axis=1).min()
        assert sampled - 0.5 < strip.log_minimum(zeros) <= sampled
