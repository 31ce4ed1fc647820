"""The windows of small Hermitian pencils, against the inertia of matrices within their doubt."""

import numpy as np
import pytest
import scipy.linalg

from pylattice.solver.certificate.inertia import Pencil


def index(windows, t):
    """None inside a window."""
    if any(window.low < t < window.high or t == window.low == 1 for window in windows):
        return None
    return sum(window.jump for window in windows if window.low >= t)


def hermitian(rng, size):
    matrix = rng.normal(size=(size, size, 2)) @ [1, 1j]
    return matrix + matrix.conj().T


def jordan(size, value):
    flip = np.eye(size)[::-1]
    return flip, flip @ (value * np.eye(size) + np.eye(size, k=1))


@pytest.mark.parametrize("seed", range(30))
def test_outside_the_windows_every_matrix_within_the_doubt_has_the_index(seed):
    rng = np.random.default_rng(seed)
    blocks = [jordan(rng.integers(1, 5), rng.uniform(0.9, 3)) for _ in range(rng.integers(0, 3))]
    blocks.append((np.diag(rng.choice([-1, 1], 4) * rng.uniform(0.01, 1, 4)), hermitian(rng, 4) / 2))
    metric, form = (scipy.linalg.block_diag(*parts) for parts in zip(*blocks, strict=True))
    size = len(metric)
    turn = np.linalg.eigh(hermitian(rng, size))[1]
    metric, form = (turn @ matrix @ turn.conj().T for matrix in (metric, form))
    root = hermitian(rng, size) * 10 ** rng.uniform(-6, -2)
    windows = Pencil(metric, form, root @ root + 1e-13 * np.eye(size), 1e-15).windows()

    edges = [edge for window in windows for edge in (window.low, window.high)]
    places, decided = [*edges, *rng.uniform(1, 4, 40), 1e6], 0
    for t in places:
        if (claimed := index(windows, t)) is not None:
            decided += 1
            inside = hermitian(rng, size)
            for side in (np.eye(size), -np.eye(size), inside / np.linalg.norm(inside, 2)):
                negative = (np.linalg.eigvalsh(t * metric - form + root @ side @ root) < 0).sum()
                assert claimed == negative - (np.linalg.eigvalsh(metric) < 0).sum()
    assert decided >= 20


def test_a_lone_mode_has_a_window_of_its_doubt_over_its_chirality():
    metric = np.diag([0.5, -0.1, 0.3])
    first, second = Pencil(metric, metric * [3, 2, 0.5], np.diag([1e-9, 1e-6, 1e-3]), 0.0).windows()
    assert (first.jump, second.jump) == (1, -1)
    assert 2e-9 <= first.high - 3 < 3e-9 and 2e-9 <= 3 - first.low < 3e-9
    assert 1e-5 <= second.high - 2 < 1.5e-5 and 1e-5 <= 2 - second.low < 1.5e-5


def test_a_complex_pair_has_a_window_only_if_it_could_be_real():
    def windows(doubt):
        return Pencil(np.diag([1.0, -1]), np.array([[2, 1e-3], [1e-3, -2]]), doubt * np.eye(2), 0.0).windows()

    assert windows(0.9e-3) == [] and [window.jump for window in windows(1.1e-3)] == [0]


def test_a_window_that_the_half_line_cuts_off_or_that_never_ends_has_no_jump():
    (cut,) = Pencil(np.eye(1), np.eye(1), 1e-9 * np.eye(1), 0.0).windows()
    (endless,) = Pencil(1e-20 * np.eye(1), np.eye(1), np.zeros((1, 1)), 1e-15).windows()
    assert (cut.low, cut.jump, endless.high, endless.jump) == (1, None, np.inf, None)
