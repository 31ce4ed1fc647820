"""The compiled operator against the NumPy one."""

import numpy as np
import pytest
from harness import on_ranks, random_gauge
from mpi4py import MPI

from pylattice import native
from pylattice.dirac import plan
from pylattice.dirac.action import Action
from pylattice.dirac.boundaries.cstar import doubled
from pylattice.dirac.gamma import GAMMA5
from pylattice.dirac.hopping import Kernels
from pylattice.dirac.operators import FullOperator
from pylattice.dirac.reference import ReferenceHopping
from pylattice.dirac.wilson import WilsonDirac
from pylattice.errors import InputError
from pylattice.gauge.field import GaugeField
from pylattice.gauge.representation import represent
from pylattice.lattice.geometry import Lattice

TOLERANCE = {"single": 2e-5, "double": 1e-13}
ACTIONS = [
    (3, {}),
    (3, {"time_boundary": "periodic", "csw": 1.3}),
    (3, {"time_boundary": "open", "csw": 0.7, "cf": 1.2}),
    (3, {"time_boundary": "open"}),
    (2, {"csw": 1.0}),
    (2, {"representation": "adjoint"}),
    (2, {"representation": "adjoint", "csw": 1.0, "stout": (0.1, 1)}),
    (3, {"representation": "adjoint", "csw": 0.5}),
    (4, {"csw": 1.0}),
]


def random_spinor(shape, colours, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(*shape[::-1], 4, colours, 2)).view(complex)[..., 0]


def compare(shape, colours, options, grid=None, spoil=0.0):
    """The oracle runs on the whole lattice on each rank, so it shares no halo code with the kernel."""
    whole = random_gauge(shape, colours, comm=MPI.COMM_SELF)
    whole.links[..., -1, :] *= 1 + spoil
    lattice = random_gauge(shape, colours, grid=grid).lattice
    dirac = WilsonDirac(GaugeField(lattice, np.ascontiguousarray(whole.links[lattice.block])), **options)
    psi = random_spinor(shape, dirac.colours)
    expected = ReferenceHopping(whole, dirac.action)(psi)[lattice.block]
    for precision, tolerance in TOLERANCE.items():
        assert np.abs(dirac.hopping(psi[lattice.block], precision) - expected).max() < tolerance * (
            1 + colours
        )


@pytest.mark.parametrize("simd", native.available_simd())
@pytest.mark.parametrize(("colours", "options"), ACTIONS)
@pytest.mark.parametrize("cache", [0, 2**30], ids=["two rows", "whole links"])
def test_every_action_in_every_vector_width(simd, colours, options, cache, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    monkeypatch.setattr(native, "cache_bytes", lambda: cache)
    compare((4, 4, 4, 4), colours, options)


@pytest.mark.parametrize("simd", native.available_simd())
@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (6, 2, 10, 2), (2, 4, 6, 8), (2, 2, 2, 32), (8, 8, 12, 6)])
def test_extents_that_fill_the_lanes_in_different_ways(simd, shape, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    compare(shape, 3, {})


def test_a_third_row_that_does_not_follow_from_the_others_is_kept(monkeypatch):
    monkeypatch.setattr(native, "cache_bytes", lambda: 0)
    compare((4, 4, 2, 4), 3, {}, spoil=1e-3)
    compare((4, 4, 2, 4), 3, {}, spoil=1e-8)


def test_the_share_of_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(native, "_CACHES", tmp_path)
    assert native.cache_bytes() == 0
    caches = [("512K", "00000000,00000001"), ("32768K", "000000ff,000000ff"), ("", "0"), ("64K", "0")]
    for number, (size, sharers) in enumerate(caches):
        (folder := tmp_path / f"index{number}").mkdir()
        (folder / "size").write_text(f"{size}\n")
        (folder / "shared_cpu_map").write_text(f"{sharers}\n")
    assert native.cache_bytes() == 2 * 2**20


def split_cases(cases):
    import os

    # Two ranks store two rows of each link. More must agree on whole links, though only one has the cache.
    native.cache_bytes = lambda: 2**30 * (MPI.COMM_WORLD.rank == 2)
    for simd in native.available_simd():
        os.environ["PYLATTICE_SIMD"] = simd
        for shape, grid in cases:
            for colours, options in [(3, {}), ACTIONS[2], ACTIONS[5]]:
                compare(shape, colours, options, grid)
            with_factors(random_gauge(shape, comm=MPI.COMM_SELF).links, TWISTED, grid)


def test_splits_in_each_direction():
    cases = []
    for mu in range(4):
        for extent in (4, 16):  # local extent 2, and lanes along the split direction
            shape = [extent if nu == mu else 4 if nu == 3 else 2 for nu in range(4)]
            cases.append((shape, [1 + (nu == mu) for nu in range(4)]))
    on_ranks(2, split_cases, [*cases, ((8, 8, 2, 12), (1, 1, 1, 2)), ((6, 2, 2, 12), (1, 1, 1, 2))])


def test_three_ranks_tell_forward_from_backward():
    on_ranks(3, split_cases, [((2, 2, 2, 12), (1, 1, 1, 3)), ((12, 2, 2, 4), (3, 1, 1, 1))])


def test_splits_in_two_directions():
    on_ranks(4, split_cases, [((2, 2, 8, 8), (1, 1, 2, 2)), ((4, 8, 2, 4), (2, 2, 1, 1))])


@pytest.mark.parametrize("precision", TOLERANCE)
def test_the_fused_even_odd_step_is_two_hops_of_the_full_operator(precision):
    dirac = WilsonDirac(random_gauge((4, 4, 2, 6)))
    oracle = ReferenceHopping(random_gauge((4, 4, 2, 6)), dirac.action)
    even = dirac.lattice.parity() == 0
    psi = random_spinor((4, 4, 2, 6), 3) * even[..., None, None]
    first = 0.1 * oracle(oracle(psi)) - 0.7 * psi
    second = 0.05 * oracle(oracle(first)) + 0.3 * psi

    workspace, result = dirac.even_odd.workspace(precision), psi[even].ravel()
    workspace.load(result)
    workspace.step(1, 0.1, -0.7, 0)
    workspace.step(0, 0.05, 0.3, 0)
    workspace.store(0, result)
    assert np.abs(result - second[even].ravel()).max() < TOLERANCE[precision]


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128, np.float64])
def test_the_metric_is_gamma5_and_keeps_the_precision(dtype):
    psi = random_spinor((2, 2, 2, 2), 3)
    psi = (psi.real if dtype is np.float64 else psi).astype(dtype)
    image = WilsonDirac(random_gauge((2, 2, 2, 2))).full.metric(psi.ravel())
    assert image.dtype == dtype and np.array_equal(image, (GAMMA5 @ psi).ravel())


def with_factors(links, factors, grid=None):
    """The kernel's bytes of links per site in single precision, once it has agreed with the oracle."""
    shape = links.shape[3::-1]
    oracle = ReferenceHopping(random_gauge(shape, comm=MPI.COMM_SELF), Action())
    oracle.links = links * np.array(factors)[:, None, None]
    lattice, psi = Lattice(shape, grid=grid), random_spinor(shape, links.shape[-1])
    kernels = Kernels(lattice, links[lattice.block], -1, None, factors)
    operator, expected = FullOperator(lattice, kernels, links.shape[-1], False, np.inf), oracle(psi)
    for precision, tolerance in TOLERANCE.items():
        workspace, vector = operator.workspace(precision), operator.from_sites(psi[lattice.block])
        workspace.load(vector)
        workspace.step(1, 1, 0, 0)
        workspace.store(1, vector)
        assert np.abs(operator.to_sites(vector) - expected[lattice.block]).max() < tolerance
    return kernels("single").link_bytes


TWISTED, STRETCHED = (0.6j, np.exp(0.3j), 0.7 * np.exp(-1.1j), -1), (0.3, 0.3, -0.3, 1)


@pytest.mark.parametrize("simd", native.available_simd())
def test_factors_and_vanishing_links_keep_two_rows(simd, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    monkeypatch.setattr(native, "cache_bytes", lambda: 0)
    su3, so3 = random_gauge((4, 2, 2, 6)).links, represent(random_gauge((4, 2, 2, 6), 2).links, "adjoint")
    su3[0] = so3[0] = 0
    for links, factors, size in [(su3, TWISTED, 384), (su3, STRETCHED, 384), (so3, TWISTED, 384)]:
        assert with_factors(links, factors) == size
    assert with_factors(so3, STRETCHED) == 192
    assert with_factors(su3, (0, 1e-30, 1j, 1)) == 576


@pytest.mark.parametrize("simd", native.available_simd())
@pytest.mark.parametrize("size", [3, 5, 6, 8])
def test_real_links_of_any_size(simd, size, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    links = np.random.default_rng(size).normal(size=(6, 2, 2, 4, 4, size, size)) / size
    assert with_factors(links, STRETCHED) == 8 * size * size * 4
    assert with_factors(links, TWISTED) == 8 * size * size * 8


@pytest.mark.parametrize("simd", native.available_simd())
def test_half_the_rows_of_cstar_links_are_stored(simd, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    gauge = random_gauge((4, 2, 2, 6))
    links = doubled(gauge.lattice, gauge.links, 3)
    links[0] = 0
    assert with_factors(links, STRETCHED) == 8 * 19 * 4
    assert with_factors(links, TWISTED) == 8 * 36 * 8
    for entry in [(3, 0), (5, 5)]:
        other = links.copy()
        other[-1, -1, -1, -1, -1][entry] += 1e-9
        assert with_factors(other, STRETCHED) == 8 * 36 * 4


def test_a_third_row_is_rebuilt_only_where_that_is_rounding(monkeypatch):
    monkeypatch.setattr(native, "cache_bytes", lambda: 0)
    gauge = random_gauge((2, 2, 2, 2))
    for change, size in [(0, 384), (6e-7, 576), (np.nan, 576)]:
        links = gauge.links.astype(np.complex64).astype(complex)
        links[-1, -1, -1, -1, -1, 2, 1] += change
        assert Kernels(gauge.lattice, links, 1, None)("single").link_bytes == size


def test_a_library_of_another_version_is_refused(monkeypatch):
    monkeypatch.setattr(plan, "_INTERFACE_VERSION", -1)
    plan.kernel_library.cache_clear()
    with pytest.raises(InputError, match="is of another version"):
        WilsonDirac(random_gauge((2, 2, 2, 2)))
