"""Default settings on spectra that are out to mislead, against dense matrices."""

from functools import cache

import numpy as np
import pytest
from harness import dense_crossings, dense_hopping, free_gauge, random_gauge

import pylattice as pl
from pylattice.dirac.gamma import GAMMA5

PERIODIC = {"time_boundary": "periodic"}


def three_modes():
    """They cross at kappa 0.213, 0.218 and 0.225 with periodic boundaries."""
    return random_gauge((2, 2, 2, 4), seed=2, roughness=0.6)


def solved(gauge, kappa, settings=None, **options):
    """Checks the modes, their error bounds and the sign against the dense matrix."""
    modes = pl.real_modes(pl.WilsonDirac(gauge, **options), kappa, settings)
    copies = 2 if options.get("representation") == "adjoint" else 1
    expected = dense_crossings(gauge, kappa, **options)[::copies]
    assert modes.status == "certified", modes.reason
    assert len(modes.modes) == len(expected)
    for mode, crossing in zip(modes.modes, expected, strict=True):
        assert abs(mode.kappa - crossing) <= mode.error + 1e-14 / abs(mode.chirality)
    if copies == 1:
        h = dense_hopping(gauge, **options)
        assert modes.sign(kappa) == pytest.approx(np.linalg.slogdet(np.eye(len(h)) - kappa * h)[0], abs=1e-6)
    return modes


def test_far_from_any_mode_the_certificate_alone_gives_the_sign():
    modes = solved(random_gauge((2, 2, 2, 4)), 0.17)
    assert modes.sign(0.17) == 1 and modes.miss_probability == 1e-6
    assert "krylov-schur" not in modes.timings and modes.applications < 150


def test_a_kappa_that_the_norm_rules_out_costs_nothing():
    modes = pl.real_modes(pl.WilsonDirac(random_gauge((2, 2, 2, 2))), 1e-300)
    assert (modes.sign(1e-300), modes.applications, modes.miss_probability) == (1, 0, 0)


def test_dozens_of_modes():
    """Flux through two planes gives a large topological charge, and kappa reaches far into the doublers."""
    gauge, charges = random_gauge((4, 4, 2, 2), roughness=0.1), np.array([1, 1, -2])
    for mu in (0, 1):
        angles = np.pi / 2 * gauge.lattice.coordinate(mu)[..., None] * charges
        gauge.links[..., mu + 2, :, :] *= np.exp(1j * angles)[..., None]
    assert len(solved(gauge, 1.0, **PERIODIC).modes) >= 24


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize(("colours", "representation", "count"), [(3, "fundamental", 12), (2, "adjoint", 6)])
def test_the_free_field(colours, representation, count, precision):
    dirac = pl.WilsonDirac(free_gauge((4, 4, 4, 4), colours), representation, "periodic")
    modes = pl.real_modes(dirac, 0.14, pl.Settings(precision=precision))
    assert [mode.kappa for mode in modes.modes] == pytest.approx([0.125] * count, abs=1e-12)
    assert sorted(mode.chirality for mode in modes.modes) == pytest.approx(
        [-1] * (count // 2) + [1] * (count // 2)
    )
    assert (modes.at(0.14).sign, modes.at(0.14).index, modes.at(0.12).negative_modes) == (1, 0, 0)
    assert modes.at(0.125).status == "undecided"


def test_the_free_field_without_the_certificate_keeps_its_copies():
    dirac = pl.WilsonDirac(free_gauge((4, 4, 2, 4)), **PERIODIC)
    modes = pl.real_modes(dirac, 0.14, pl.Settings(certificate=False))
    assert (len(modes.modes), modes.status, modes.miss_probability) == (12, "converged", None)


@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (4, 4, 2, 4)])
def test_the_antiperiodic_free_field_has_no_real_mode(shape):
    modes = pl.real_modes(pl.WilsonDirac(free_gauge(shape)), 0.3)
    assert (modes.modes, modes.sign(0.3)) == ((), 1)


def test_a_field_with_two_equal_colour_blocks_has_every_mode_twice():
    small = random_gauge((2, 2, 2, 4), 2, seed=3, roughness=0.6)
    links = np.ascontiguousarray(np.kron(np.eye(2), small.links))
    modes = solved(pl.GaugeField(small.lattice, links), 0.2, **PERIODIC)
    assert len(modes.modes) == 2 * len(dense_crossings(small, 0.2, **PERIODIC)) > 0


@pytest.mark.parametrize("seed", range(4))
def test_the_smallest_lattice(seed):
    solved(random_gauge((2, 2, 2, 2), 3, seed, 0.6), 0.3, **PERIODIC)
    solved(random_gauge((2, 2, 2, 2), 2, seed, 0.8), 0.3, representation="adjoint", **PERIODIC)


def rough(roughness):
    return random_gauge((2, 2, 2, 2), 3, 3, roughness)


@cache
def merging_roughness():
    """Where two real modes below kappa 0.2 become a complex pair, and which way the complex side lies."""

    def count(roughness):
        h = np.linalg.eigvals(dense_hopping(rough(roughness), **PERIODIC))
        return int(((np.abs(h.imag) < 1e-8) & (h.real > 5)).sum())

    grid = np.linspace(0.2, 0.4, 10)
    counts = [count(roughness) for roughness in grid]
    place = next(n for n in range(9) if counts[n] != counts[n + 1])
    low, high = grid[place : place + 2]
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if count(middle) == counts[place] else (low, middle)
    assert abs(count(low) - count(high)) == 2
    return low, 1 if count(high) < count(low) else -1


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("offset", [1e-3, 1e-6, 1e-9])
def test_two_modes_about_to_merge_and_the_pair_just_off_the_axis(offset, precision):
    roughness, side = merging_roughness()
    settings = pl.Settings(precision=precision)
    real = solved(rough(roughness - side * offset), 0.2, settings, **PERIODIC)
    paired = solved(rough(roughness + side * offset), 0.2, settings, **PERIODIC)
    assert len(real.modes) == len(paired.modes) + 2
    first, second = sorted(real.modes, key=lambda mode: abs(mode.chirality))[:2]
    assert first.chirality * second.chirality < 0
    between, before = (first.kappa + second.kappa) / 2, min(first.kappa, second.kappa) - 1e-6
    dirac = pl.WilsonDirac(rough(roughness - side * offset), **PERIODIC)
    sharp = pl.real_modes(dirac, 0.2, settings, kappas=[between, before])
    assert sharp.sign(between) == -sharp.sign(before)


def test_chirality_and_index_against_dense_eigenvectors():
    gauge = three_modes()
    modes = solved(gauge, 0.23, **PERIODIC)
    values, vectors = np.linalg.eig(dense_hopping(gauge, **PERIODIC))
    gamma5 = np.tile(np.repeat(GAMMA5.diagonal().real, 3), 32)
    expected = [
        gamma5 @ np.abs(vectors[:, np.abs(values - 1 / mode.kappa).argmin()]) ** 2 for mode in modes.modes
    ]
    assert expected and [mode.chirality for mode in modes.modes] == pytest.approx(expected, abs=1e-8)
    assert modes.at(0.23).index == np.sign(expected).sum()


def test_a_kappa_close_to_a_crossing_is_refined_and_one_on_it_is_undecided():
    gauge = three_modes()
    crossing = dense_crossings(gauge, 0.23, **PERIODIC)[0]
    dirac, single = pl.WilsonDirac(gauge, **PERIODIC), pl.Settings(precision="single")
    modes = pl.real_modes(dirac, 0.23, single, kappas=[crossing + 1e-10])
    assert (modes.sign(crossing - 1e-10), modes.sign(crossing + 1e-10)) == (1, -1)
    assert "within the error" in modes.at(crossing).reason
    assert pl.real_modes(dirac, crossing, single).at(crossing).status == "undecided"


def test_any_budget_gives_the_right_sign_or_none():
    gauge = three_modes()
    dirac, crossings = pl.WilsonDirac(gauge, **PERIODIC), dense_crossings(gauge, 0.23, **PERIODIC)
    enough = pl.real_modes(dirac, 0.23).applications
    kinds = set()
    for budget in [*np.geomspace(10, enough, 16).astype(int), *range(enough - 400, enough + 60, 37)]:
        modes = pl.real_modes(dirac, 0.23, pl.Settings(max_applications=int(budget)))
        assert modes.applications <= budget
        for kappa in np.linspace(0.21, 0.23, 9):
            assert modes.at(kappa).sign in (None, (-1) ** (crossings < kappa).sum())
        assert all(np.abs(crossings - mode.kappa).min() <= mode.error + 1e-13 for mode in modes.modes)
        kinds.add((modes.status, bool(modes.modes)))
    assert kinds == {("undecided", False), ("undecided", True), ("certified", True)}


def test_the_seed_fixes_the_result():
    dirac = pl.WilsonDirac(three_modes(), **PERIODIC)
    first, again, other = (pl.real_modes(dirac, 0.23, pl.Settings(seed=seed)) for seed in (5, 5, 6))
    assert first.seed == 5 and first.modes == again.modes and first.polynomial == again.polynomial
    assert first.polynomial != other.polynomial


def test_too_little_memory_is_said_before_it_is_taken(monkeypatch):
    dirac = pl.WilsonDirac(three_modes(), **PERIODIC)
    with pytest.raises(pl.InputError, match="not enough memory"):
        pl.real_modes(dirac, 0.23, pl.Settings(memory=2**20))

    rooms = iter([1e12, 1e12])  # enough to begin with, and then none
    monkeypatch.setattr("pylattice.solver.memory.room", lambda *_: next(rooms, 0))
    modes = pl.real_modes(dirac, 0.23)
    assert modes.status == "undecided" and "memory is too short" in modes.reason
