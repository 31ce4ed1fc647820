"""Every operator against the NumPy oracle, against its symmetries, and against equivalent ones."""

import os
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from harness import free_gauge, on_ranks, random_gauge, random_group
from mpi4py import MPI

import pylattice as pl
from pylattice import native
from pylattice.dirac.gamma import GAMMA, GAMMA5
from pylattice.dirac.reference import ReferenceHopping
from pylattice.gauge.representation import represent
from pylattice.gauge.unitarity import TOLERANCE

KAPPA = 0.15
SF = {"csw": 1.1, "cf": 0.9, "phi_prime": (0.9, 0.1)}
ANISOTROPIC = {"csw": 0.6, "csw_time": 1.4, "spatial_hop": 0.7, "stout": (0.1, 2), "smear": "space"}
OPERATORS = {
    "theta": (3, {"theta": (0.5, -1.1, 0.8)}),
    "sf": (3, {"time_boundary": "sf", "theta": (0.5, 0.5, 0.5), **SF}),
    "sf, cf alone": (2, {"time_boundary": "sf", "cf": 1.2}),
    "sf sextet": (3, {"time_boundary": "sf", "representation": "symmetric", **SF}),
    "open-sf": (3, {"time_boundary": "open-sf", "cf_prime": 1.2, "clover": "exponential", **SF}),
    "exponential": (3, {"csw": 1.9, "clover": "exponential"}),
    "exponential adjoint": (2, {"csw": 1.3, "clover": "exponential", "representation": "adjoint"}),
    "exponential open": (4, {"csw": 1.3, "clover": "exponential", "time_boundary": "open", "cf": 1.1}),
    "anisotropic": (3, ANISOTROPIC),
    "long spatial hop": (2, {"spatial_hop": 1.5, "csw_time": 0.5, "representation": "adjoint"}),
    "thin": (3, {"csw": 1.3, "stout": (0.1, 1), "clover_links": "thin"}),
    "symmetric 2": (2, {"representation": "symmetric", "csw": 0.8}),
    "symmetric 3": (3, {"representation": "symmetric", "csw": 0.8, "stout": (0.1, 1)}),
    "antisymmetric 4": (4, {"representation": "antisymmetric", "csw": 0.8}),
    "antisymmetric 5": (5, {"representation": "antisymmetric"}),
    "adjoint, theta pi": (2, {"representation": "adjoint", "theta": (np.pi, 2 * np.pi, -np.pi), "csw": 1}),
    "adjoint, other theta": (2, {"representation": "adjoint", "theta": (0.3, 0, 0), "csw": 1}),
    "cstar 1": (3, {"cstar": 1}),
    "cstar 2, open": (
        3,
        {"cstar": 2, "csw": 1.2, "time_boundary": "open", "cf": 0.9, "clover": "exponential"},
    ),
    "cstar 3, charged": (3, {"cstar": 3, "csw": 1.0, "charge": -2, "u1_csw": 0.7}),
    "charged": (2, {"charge": 3, "u1_csw": 0.7, "theta": (0.1, 0.2, 0.3)}),
}
PAIRED = {"exponential adjoint", "long spatial hop", "symmetric 2", "antisymmetric 4", "adjoint, theta pi"}
every_operator = pytest.mark.parametrize("name", OPERATORS)


def field(shape, colours, **where):
    gauge = random_gauge(shape, colours, **where)
    u1 = np.random.default_rng(3).uniform(-np.pi, np.pi, (*shape[::-1], 4))
    return replace(gauge, u1=np.ascontiguousarray(u1[gauge.lattice.block]))


def build(gauge, **options):
    """Random links are no SF, C* or anisotropic field, but the formulas hold for any."""
    return pl.WilsonDirac(gauge, ignore_mismatch=True, **options)


def spinor(dirac, seed):
    shape = (*dirac.lattice.shape[::-1], 4, dirac.colours, 2)
    return np.random.default_rng(seed).normal(size=shape).view(complex)[..., 0]


def dagger(u):
    return u.conj().swapaxes(-1, -2)


def check_against_the_oracle(name, shape, grids):
    colours, options = OPERATORS[name]
    oracle = ReferenceHopping(field(shape, colours, comm=MPI.COMM_SELF), pl.Action(**options))
    expected = None
    for grid in grids:
        with build(field(shape, colours, grid=grid), **options) as dirac:
            psi, block = spinor(dirac, 1), dirac.lattice.block
            expected = oracle.apply(KAPPA, psi) if expected is None else expected
            assert np.abs(dirac.apply(KAPPA, psi[block]) - expected[block]).max() < 1e-12, (name, grid)
            single = psi[block] - KAPPA * dirac.at(KAPPA).hopping(psi[block], "single")
            assert np.abs(single - expected[block]).max() < 2e-5, (name, grid)


@every_operator
def test_against_the_oracle(name, monkeypatch):
    for simd in native.available_simd():
        monkeypatch.setenv("PYLATTICE_SIMD", simd)
        check_against_the_oracle(name, (2, 6, 2, 4), [None])


def check_splits():
    widths = native.available_simd()
    for number, name in enumerate(OPERATORS):
        os.environ["PYLATTICE_SIMD"] = widths[number % len(widths)]
        check_against_the_oracle(name, (4, 2, 2, 4), ["2x1x1x1", "1x1x1x2"])
        check_against_the_oracle(name, (2, 4, 2, 4), ["1x2x1x1"])
        check_against_the_oracle(name, (2, 2, 4, 4), ["1x1x2x1"])

    gauge = field((2, 2, 2, 4), 4)
    if MPI.COMM_WORLD.rank == 1:
        gauge.links[0, 0, 0, 0, 0] *= np.exp(0.3j)
    with pytest.raises(pl.InputError, match="determinant is not 1"):
        build(gauge, representation="antisymmetric")
    if MPI.COMM_WORLD.rank == 1:
        gauge.links[0, 0, 0, 0, 0, 0, 0] = gauge.u1[0, 0, 0, 0, 0] = np.nan
    with pytest.raises(pl.InputError, match="not unitary"):
        build(gauge)
    with pytest.raises(pl.InputError, match="U.1. field is not finite"):
        build(gauge, charge=1)


def test_split_in_each_direction():
    on_ranks(2, check_splits)


def as_stored(gauge, links, u1, cstar):
    """To or from openQ*D's storage, which conjugates the links that cross into an odd site."""
    lattice, links, u1 = gauge.lattice, links.copy(), u1.copy()
    for mu in range(cstar):
        chosen = (lattice.coordinate(mu) == lattice.shape[mu] - 1) & (lattice.parity() == 0)
        links[chosen, mu], u1[chosen, mu] = links[chosen, mu].conj(), -u1[chosen, mu]
    return replace(gauge, links=links, u1=u1)


@every_operator
def test_gauge_covariance(name):
    colours, options = OPERATORS[name]
    action, gauge, rng = pl.Action(**options), field((4, 2, 2, 4), colours), np.random.default_rng(5)
    g, alpha = random_group(rng, gauge.links.shape[:4], colours), rng.normal(size=gauge.links.shape[:4])
    if action.time_boundary in ("sf", "open-sf"):  # the links at t = T are fixed, and t = 0 stands for it
        g[0] = np.eye(colours)
    true = as_stored(gauge, gauge.links, gauge.u1, action.cstar)
    for mu in range(4):
        across = (gauge.lattice.coordinate(mu) == gauge.lattice.shape[mu] - 1) & (mu < action.cstar)
        ahead = np.roll(g, -1, 3 - mu)
        ahead = np.where(across[..., None, None], ahead.conj(), ahead)
        true.links[..., mu, :, :] = g @ true.links[..., mu, :, :] @ dagger(ahead)
        true.u1[..., mu] += alpha - np.where(across, -1, 1) * np.roll(alpha, -1, 3 - mu)
    dirac, moved = (
        build(gauge, **options),
        build(as_stored(gauge, true.links, true.u1, action.cstar), **options),
    )
    r = represent(g, action.representation) * np.exp(1j * action.charge * alpha)[..., None, None]
    rotation = (np.block([[r.real, -r.imag], [r.imag, r.real]]) if action.cstar else r).swapaxes(-1, -2)
    psi = spinor(dirac, 1)
    assert np.abs(moved.apply(KAPPA, psi @ rotation) - dirac.apply(KAPPA, psi) @ rotation).max() < 1e-12


@every_operator
def test_gamma5_hermiticity_and_pairs(name):
    colours, options = OPERATORS[name]
    dirac = build(field((4, 2, 2, 4), colours), **options)
    phi, psi = spinor(dirac, 1), spinor(dirac, 2)
    image = dirac.apply(KAPPA, psi)
    left, right = np.vdot(phi, GAMMA5 @ image), np.vdot(GAMMA5 @ dirac.apply(KAPPA, phi), psi)
    assert abs(left - right) < 1e-10 < 1 < abs(left)

    full = dirac.at(KAPPA).full

    def partner(v):
        return full.to_sites(full.partner(full.from_sites(v)))

    commutes = np.abs(dirac.apply(KAPPA, partner(psi)) - partner(image)).max() < 1e-12
    assert commutes == (full.multiplicity == 2) == (name in PAIRED or "cstar" in name)


@every_operator
def test_the_norm_bound_holds(name):
    """On unit links the hop reaches its bound, and on rough ones the site term is large."""
    colours, options = OPERATORS[name]
    for roughness in (0.0, 1.0):
        dirac = build(field((2, 2, 2, 4), colours, roughness=roughness), **options).at(0.3)
        v = spinor(dirac, 1)
        for _ in range(40):  # the power method on gamma_5 H, which is Hermitian
            v = GAMMA5 @ dirac.hopping(v / np.linalg.norm(v))
        assert dirac.full.norm_bound / 8 < np.linalg.norm(v) < dirac.full.norm_bound


def unpacked(blocks):
    above = np.triu(blocks, 1) + 1j * np.triu(blocks.swapaxes(-1, -2), 1)
    return above + dagger(above) + blocks * np.eye(blocks.shape[-1])


@pytest.mark.parametrize("name", ["sf", "open-sf", "exponential open", "cstar 3, charged", "sf, cf alone"])
def test_site_blocks_are_the_diagonal_of_d(name):
    colours, options = OPERATORS[name]
    dirac = build(field((2, 2, 2, 4), colours), **options)
    odd = dirac.lattice.parity() == 1
    psi = spinor(dirac, 1) * odd[..., None, None]
    blocks = unpacked(dirac.site_blocks(KAPPA))
    image = (blocks @ psi.reshape(*blocks.shape[:-1], 1)).reshape(psi.shape)
    assert np.abs(image - dirac.apply(KAPPA, psi))[odd].max() < 1e-13


@pytest.mark.parametrize("kappa", [1e-3, 0.13, 1.5])
def test_the_exponential_is_scipy_s(kappa):
    gauge = random_gauge((2, 2, 2, 2))
    exponent = unpacked(build(gauge, csw=2).site_blocks(kappa)) - np.eye(6)
    found = unpacked(build(gauge, csw=2, clover="exponential").site_blocks(kappa))
    assert np.abs(found - scipy.linalg.expm(exponent)).max() < 1e-13 * np.abs(found).max()


def test_one_cstar_direction_is_the_doubled_lattice():
    gauge, options = field((2, 2, 2, 4), 3), {"csw": 1.1, "charge": 2, "u1_csw": 0.6}
    true = as_stored(gauge, gauge.links, gauge.u1, 1)
    links, u1 = np.concatenate([true.links, true.links.conj()], 3), np.concatenate([true.u1, -true.u1], 3)
    large = build(pl.GaugeField(pl.Lattice((4, 2, 2, 4)), links, u1), **options)

    def folded(psi):
        first, second = psi[:, :, :, :2], psi[:, :, :, 2:]
        return np.concatenate([first + second, -1j * (first - second)], -1)

    psi, small = spinor(large, 1), build(gauge, cstar=1, **options)
    assert np.abs(small.apply(KAPPA, folded(psi)) - folded(large.apply(KAPPA, psi))).max() < 1e-12


def test_plane_waves_feel_theta_and_the_spatial_hop():
    shape, theta, weights = (4, 2, 6, 4), np.array([0.5, -1.1, 0.8, np.pi]), np.array([0.7, 0.7, 0.7, 1])
    dirac = build(free_gauge(shape), theta=theta[:3], spatial_hop=0.7)
    p = (2 * np.pi * np.array([1, 0, 2, 1]) + theta) / shape
    carried = p - [*(theta / shape)[:3], 0]  # theta is in the links, and the sign in time is in the field
    wave = np.exp(1j * sum(carried[mu] * dirac.lattice.coordinate(mu) for mu in range(4)))
    psi = wave[..., None, None] * spinor(dirac, 0)[0, 0, 0, 0]
    symbol = 2 * weights @ np.cos(p) * np.eye(4) - 2j * np.tensordot(weights * np.sin(p), GAMMA, 1)
    assert np.abs(dirac.hopping(psi) - symbol @ psi).max() < 1e-12


def test_theta_pi_on_the_last_link_is_a_gauge_transformation():
    gauge = random_gauge((4, 2, 2, 2), 2)
    signed, spread = (build(gauge, representation="adjoint", theta=(x, 0, 0)) for x in (np.pi, np.pi + 0.02))
    assert (signed.action.sign_of(2), spread.action.sign_of(2)) == ("pfaffian", "determinant")
    psi, g = spinor(signed, 1), np.exp(1j * np.pi * gauge.lattice.coordinate(0) / 4)[..., None, None]
    assert np.abs(signed.hopping(g * psi) - g * spread.hopping(psi)).max() < 0.1  # of order 0.02 / 4


def test_the_exponential_term_has_no_hopping_operator():
    dirac = build(random_gauge((2, 2, 2, 2)), csw=1, clover="exponential")
    for use in (lambda: dirac.full, lambda: dirac.operator, lambda: dirac.hopping(spinor(dirac, 0))):
        with pytest.raises(pl.InputError, match="pl.sign"):
            use()
    with pytest.raises(pl.InputError, match="made for kappa 0.1, and is not D at 0.2"):
        dirac.at(0.1).apply(0.2, spinor(dirac, 0))
    with pytest.raises(pl.InputError, match="too large"):
        dirac.at(100)
    oracle, psi = ReferenceHopping(random_gauge((2, 2, 2, 2)), dirac.action), spinor(dirac, 0)
    for kappa in (0.1, 0.2, 0.1):
        assert (
            np.abs(dirac.apply(kappa, psi).ravel() - oracle.dirac_matrix(kappa) @ psi.ravel()).max() < 1e-13
        )
    plain = build(random_gauge((2, 2, 2, 2)))
    assert plain.at(0.1) is plain and plain.site_blocks(0.1) is None


@pytest.mark.parametrize("factor", [1.2, 0.8, 1.002, np.nan, np.inf, 1e200])
@pytest.mark.parametrize("where", [np.s_[...], np.s_[-1, -1, -1, -1, -1, 2, 2]])
def test_links_that_are_not_unitary_are_refused(factor, where):
    gauge = free_gauge((2, 2, 2, 2))
    with np.errstate(invalid="ignore"):
        gauge.links[where] *= factor
    with pytest.raises(pl.InputError, match="not unitary"):
        build(gauge)


@pytest.mark.parametrize(
    ("colours", "representation"), [(3, "fundamental"), (30, "fundamental"), (4, "adjoint")]
)
def test_the_norm_bound_covers_the_worst_links_that_pass(colours, representation):
    """All entries of U U† - 1 are alike, so they add up. A constant spinor gives 8 times the link's norm."""
    link = scipy.linalg.sqrtm(np.eye(colours) + 0.999 * TOLERANCE).astype(complex)
    gauge = pl.GaugeField(pl.Lattice((2, 2, 2, 2)), np.tile(link, (2, 2, 2, 2, 4, 1, 1)))
    dirac = build(gauge, representation=representation, time_boundary="periodic")
    assert 8 < 8 * np.linalg.norm(represent(link, representation), 2) < dirac.full.norm_bound


@pytest.mark.parametrize(
    ("colours", "options", "cause"),
    [
        (2, {"representation": "antisymmetric"}, "antisymmetric representation of SU.2."),
        (2, {"time_boundary": "sf", "phi_prime": (1, 0)}, "phi-prime.*SU.2."),
        (3, {"charge": 1, "cstar": 1}, "charge 1 needs a U.1. field"),
        (2, {"representation": "adjoint", "theta": (3.1416, 0, 0)}, "theta is close to multiples of pi"),
        (3, {"cws": 1}, "no option 'cws'"),
    ],
)
def test_what_does_not_suit_the_field_is_refused_by_name(colours, options, cause):
    with pytest.raises(pl.InputError, match=cause):
        build(random_gauge((2, 2, 2, 4), colours), **options)
