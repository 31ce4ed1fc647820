from itertools import islice

import numpy as np
import pytest
from harness import random_gauge
from scipy import integrate, special, stats

from pylattice import native
from pylattice.errors import InputError
from pylattice.gauge.compiled import call
from pylattice.gauge.heatbath import quenched, quenched_chain
from pylattice.gauge.plaquette import plaquette
from pylattice.gauge.sweeps import Sweeper
from pylattice.gauge.tiling import tiled
from pylattice.lattice.geometry import Lattice

SMALL = (2, 4, 2, 6)


@pytest.fixture(params=native.available_simd())
def every_width(request, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", request.param)


def history(*arguments, count, **options):
    return [plaquette(g) for g in islice(quenched_chain(*arguments, separation=1, **options), count)]


@pytest.mark.parametrize(
    ("word", "expected"),
    [(0, "9c6ca96a e17eae66 fc10ecd4 5256a7d8"), (0xFFFFFFFF, "2a881696 57012287 f6c7446e a16a6732")],
)
def test_threefry_gives_the_known_answers_of_random123(word, expected, every_width):
    words = np.full(4, word, np.uint32)
    call("random_words", words, words.copy())
    assert " ".join(f"{w:08x}" for w in words) == expected


@pytest.mark.parametrize("alpha", [0.0, 0.99, 1.0, 4.0, 30.0])
def test_rotations_have_the_heatbath_distribution(alpha, every_width):
    x = np.empty((100_001, 4), np.float32)
    call("random_rotations", x, len(x), alpha, np.array([1, 2, 3, 4], np.uint32))
    x = x.astype(float)
    assert abs((x**2).sum(axis=1) - 1).max() < 2e-6
    grid = np.linspace(-1, 1, 100_001)
    cumulative = integrate.cumulative_trapezoid(np.sqrt(1 - grid**2) * np.exp(alpha * grid), initial=0)
    uniforms = [
        np.interp(x[:, 0], grid, cumulative / cumulative[-1]),
        (1 + x[:, 1] / np.linalg.norm(x[:, 1:], axis=1)) / 2,
        (1 + np.arctan2(x[:, 2], x[:, 3]) / np.pi) / 2,
    ]
    for values in uniforms:
        assert stats.kstest(values, "uniform", method="asymp").pvalue > 1e-3
    cells = np.histogramdd(uniforms, bins=6, range=[(0, 1)] * 3)[0]
    assert stats.chisquare(cells.ravel()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("colours", "beta", "expected"),
    [
        (2, 0.0, 0.0),
        (2, 0.5, special.iv(2, 0.5) / special.iv(1, 0.5)),  # the first correction, 4 u^5, is 1e-4
        (3, 1.0, 1 / 18 + 1 / 216),  # strong coupling, to order beta^3
        (2, 100.0, 1 - 3 / 400),  # weak coupling: 1 - (N^2 - 1) / (4 beta)
        (3, 300.0, 1 - 8 / 1200),
    ],
)
def test_plaquette_at_strong_and_weak_coupling(colours, beta, expected, every_width):
    found = np.mean(history((6, 4, 4, 4), colours, beta, 1, count=60, thermalisation=10, overrelaxation=1))
    assert found == pytest.approx(expected, abs=4e-3 if beta < 10 else 1e-4)  # three errors or more


@pytest.mark.parametrize(("colours", "beta", "known"), [(3, 5.7, 0.5492), (3, 6.0, 0.5937), (2, 2.3, 0.602)])
def test_known_plaquettes(colours, beta, known):
    found = np.mean(history("8x8x8x8", colours, beta, 1, count=40, thermalisation=30, overrelaxation=2))
    assert found == pytest.approx(known, abs=2.5e-3)  # three errors, and the shift in this small volume


@pytest.mark.parametrize("colours", [2, 3])
def test_overrelaxation_moves_far_and_keeps_the_action(colours, every_width):
    start = random_gauge(SMALL, colours, roughness=0.5)
    sweeper = Sweeper(start.lattice, colours, start)
    sweeper.overrelax()
    links = sweeper.field().links
    assert plaquette(sweeper.field()) == pytest.approx(plaquette(start), abs=1e-6)
    assert abs(links - start.links).mean() > 0.1
    assert abs(links @ links.conj().swapaxes(-1, -2) - np.eye(colours)).max() < 1e-14
    assert abs(np.linalg.det(links) - 1).max() < 1e-14


def test_a_chain_is_fixed_by_its_seed():
    first, second = islice(quenched_chain(SMALL, 3, 5.7, 7, thermalisation=2, separation=3), 2)
    assert np.array_equal(first.links, quenched(SMALL, 3, 5.7, 7, sweeps=2).links)
    assert np.array_equal(second.links, quenched(SMALL, 3, 5.7, 7, sweeps=5).links)
    for seed in (8, 7 + 2**32):
        assert abs(first.links - quenched(SMALL, 3, 5.7, seed, sweeps=2).links).mean() > 0.1


def test_a_continued_chain_repeats_no_random_numbers():
    # At beta = 0 the heatbath sets U = X S† / |S|, so the same X on staples of the opposite sign shows.
    start = random_gauge(SMALL, 2)
    flipped = random_gauge(SMALL, 2)
    flipped.links[:, :, :, 0, 0] *= -1  # a centre transformation, which changes only signs in the update
    one, other = (quenched(SMALL, 2, 0, 1, 1, g, overrelaxation=0).links for g in (start, flipped))
    assert abs(abs(one) - abs(other)).mean() > 0.1


def test_a_smaller_start_is_tiled_and_its_copies_part():
    small, large = random_gauge((2, 4, 2, 2), 3, roughness=0.5), Lattice((4, 4, 6, 4))
    expected = np.tile(small.links, (2, 3, 1, 2, 1, 1, 1))
    assert np.array_equal(tiled(small, large).links, expected)
    assert abs(quenched(large, 3, 5.7, 1, 0, small).links - expected).max() < 1e-6
    links = quenched(large, 3, 5.7, 1, 2, small).links
    assert abs(links[:2] - links[2:]).mean() > 0.3


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"colours": 4}, r"not SU\(4\)"),
        ({"beta": np.nan}, "beta"),
        ({"beta": -1}, "beta"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**64}, "seed"),
        ({"sweeps": 1.5}, "whole number"),
        ({"overrelaxation": -1}, "overrelaxation"),
        ({"lattice": (2, 2, 2, 3)}, "odd"),
        ({"lattice": (2**16,) * 4}, "memory"),
    ],
)
def test_bad_parameters(change, cause):
    with pytest.raises(InputError, match=cause):
        quenched(**{"lattice": SMALL, "colours": 3, "beta": 5.7, "seed": 1, **change})


def test_bad_start():
    with pytest.raises(InputError, match=r"is SU\(2\)"):
        quenched(SMALL, 3, 5.7, 1, start=random_gauge(SMALL, 2))
    with pytest.raises(InputError, match="multiple"):
        quenched(SMALL, 3, 5.7, 1, start=random_gauge((2, 2, 2, 4)))
    for factor in (0, np.nan, 1j):
        start = random_gauge(SMALL)
        start.links[-1, :, :, :, 3] *= factor
        with pytest.raises(InputError, match=r"not in SU\(3\)"):
            quenched(SMALL, 3, 5.7, 1, start=start)
