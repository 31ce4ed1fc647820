"""The even-odd operator with a site term, against dense matrices made from the NumPy operator."""

import weakref
from functools import cache

import numpy as np
import pytest
import scipy.linalg
from harness import dense_hopping, on_ranks, random_gauge
from mpi4py import MPI

from pylattice import native
from pylattice.dirac.action import Action
from pylattice.dirac.hopping import Kernels
from pylattice.dirac.preconditioned import preconditioned
from pylattice.dirac.reference import ReferenceHopping
from pylattice.gauge.representation import represent
from pylattice.lattice.geometry import Lattice

KAPPA, CSW = 0.14, 1.4
TOLERANCE = {"single": 3e-6, "double": 1e-14}
GROUPS = [(2, "fundamental"), (3, "fundamental"), (4, "fundamental"), (2, "adjoint"), (3, "adjoint")]


def packed(matrices):
    return np.where(np.triu(np.ones(matrices.shape[-2:], bool)), matrices.real, -matrices.imag)


class Case:
    """A field on one rank, with its site term as [t, z, y, x, chirality, 2n, 2n] from the NumPy operator."""

    def __init__(self, shape, colours, representation):
        self.gauge = random_gauge(shape, colours, comm=MPI.COMM_SELF)
        self.representation, self.links = representation, represent(self.gauge.links, representation)
        self.n = n = self.links.shape[-1]
        self.hop, whole = (ReferenceHopping(self.gauge, Action(representation, csw=c)) for c in (0.0, CSW))
        units = np.broadcast_to(np.eye(4 * n).reshape(-1, 4, n), (*shape[::-1], 4 * n, 4, n))
        site = (whole(units) - self.hop(units)).reshape(*shape[::-1], 4 * n, 4 * n).swapaxes(-1, -2)
        self.site = np.stack([site[..., : 2 * n, : 2 * n], site[..., 2 * n :, 2 * n :]], axis=4)
        self.blocks = np.eye(2 * n) - KAPPA * self.site
        self.even = self.gauge.lattice.parity() == 0

    def operator(self, blocks=None, grid=None):
        lattice = Lattice(self.gauge.lattice.shape, None if grid else MPI.COMM_SELF, grid)
        kernels = Kernels(lattice, self.links[lattice.block], -1, None)
        blocks = packed((self.blocks if blocks is None else blocks)[lattice.block])
        return preconditioned(kernels, blocks, KAPPA, self.representation == "adjoint", 8.0)

    def expected(self, psi, blocks):
        """Â on the even sites of a spinor field, with Cholesky's factor in the order (colour, spin)."""
        order = np.arange(2 * self.n).reshape(2, -1).T.ravel()
        w = np.empty_like(blocks)
        w[..., order[:, None], order] = np.linalg.inv(np.linalg.cholesky(blocks[..., order[:, None], order]))

        def on_sites(matrices, field):
            return (matrices @ field.reshape(*matrices.shape[:-1], 1)).reshape(field.shape)

        odd = on_sites(np.linalg.inv(blocks), self.hop(on_sites(w.conj().swapaxes(-1, -2), psi)))
        return KAPPA**2 * on_sites(w, self.hop(odd))


case_of = cache(Case)


def applied(workspace, vector):
    result = np.empty_like(vector)
    workspace.load(vector)
    workspace.step(1, 1.0, 0.0, 0)
    workspace.store(1, result)
    return result


def compare(case, blocks=None, grid=None):
    """Two steps that add either slot, as a polynomial takes them."""
    operator = case.operator(blocks, grid)
    blocks, block = case.blocks if blocks is None else blocks, operator.lattice.block
    psi = np.random.default_rng(1).normal(size=(*case.even.shape, 4, case.n, 2)).view(complex)[..., 0]
    first = 0.9 * case.expected(psi, blocks) - 0.7 * psi
    second = 0.5 * case.expected(first, blocks) + 0.3 * psi
    for precision, tolerance in TOLERANCE.items():
        workspace, result = operator.workspace(precision), psi[block][case.even[block]].ravel()
        workspace.load(result)
        workspace.step(1, 0.9, -0.7, 0)
        workspace.store(1, result)  # which must leave the slots as they are
        assert np.abs(result - first[block][case.even[block]].ravel()).max() < tolerance
        workspace.step(0, 0.5, 0.3, 0)
        workspace.store(0, result)
        assert np.abs(result - second[block][case.even[block]].ravel()).max() < tolerance
    return operator


@pytest.mark.parametrize("simd", native.available_simd())
@pytest.mark.parametrize("group", [*GROUPS, (4, "adjoint")], ids=str)
def test_every_group_in_every_vector_width(simd, group, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    case = case_of((2, 2, 2, 2) if group == (4, "adjoint") else (4, 2, 2, 6), *group)
    compare(case)
    compare(case, scipy.linalg.expm(-KAPPA * case.site))


@pytest.mark.parametrize("simd", native.available_simd())
def test_both_hops_in_one_sweep(simd, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    monkeypatch.setattr(native, "cache_bytes", lambda: 0)
    assert compare(case_of((4, 2, 2, 6), 3, "fundamental")).kernels("single").sweeps


def test_real_links_with_a_site_term_that_lacks_their_symmetry():
    case = case_of((4, 2, 2, 6), 2, "adjoint")
    for row, column in [(0, 0), (3, 0), (1, 0), (4, 0)]:
        blocks = case.blocks.copy()
        blocks[-1, -1, -1, -1, 1, row, column] += 1e-9 * (1 + 1j)
        compare(case, (blocks + blocks.conj().swapaxes(-1, -2)) / 2)


@pytest.mark.parametrize("group", GROUPS, ids=str)
def test_the_dense_matrix_has_the_determinant_the_symmetries_and_the_norm(group):
    case = case_of((2, 2, 2, 2), *group)
    operator = case.operator()
    workspace, units = operator.workspace("double"), np.eye(operator.size, dtype=complex)
    a = np.array([applied(workspace, unit) for unit in units]).T
    gamma5 = operator.metric(np.ones(operator.size))
    assert np.abs(gamma5[:, None] * a * gamma5 - a.conj().T).max() < 1e-14
    if operator.multiplicity == 2:
        v = a[0]
        assert np.abs(a @ operator.partner(v) - operator.partner(a @ v)).max() < 1e-14

    h = dense_hopping(case.gauge, representation=case.representation, csw=CSW)
    determinant = np.linalg.det(np.eye(len(h)) - KAPPA * h)
    assert np.linalg.det(units - a) * np.linalg.det(case.blocks).prod() == pytest.approx(
        determinant, rel=1e-11
    )

    least = np.linalg.eigvalsh(case.blocks).min(axis=(-1, -2))
    bound = (8 * KAPPA) ** 2 / least[case.even].min() / least[~case.even].min()
    assert np.linalg.norm(a, 2) < bound < operator.norm_bound < 1.07 * bound

    values, vectors = np.linalg.eig(a)
    root, v = np.sqrt(values[0]), vectors[:, 0].copy()
    psi = np.empty((*case.even.shape, 4 * case.n), complex)
    psi[case.even] = workspace.physical(v).reshape(-1, 4 * case.n)
    psi[~case.even] = workspace.hop_to_odd(v).reshape(-1, 4 * case.n) / root
    site_term = scipy.linalg.block_diag(*case.blocks.reshape(-1, 2 * case.n, 2 * case.n))
    hopped = case.hop(psi.reshape(*case.even.shape, 4, case.n)).ravel()
    assert np.abs(KAPPA * hopped - root * site_term @ psi.ravel()).max() < 1e-12 * np.abs(psi).max()


def spoilt(case, site, least):
    """The blocks, with one whose least eigenvalue is moved."""
    blocks = case.blocks.copy()
    values, vectors = np.linalg.eigh(blocks[site][1])
    blocks[site][1] += (least - values[0]) * np.outer(vectors[:, 0], vectors[:, 0].conj())
    return blocks


@pytest.mark.parametrize("site", [(0, 0, 0, 0), (5, 1, 1, 2)])
def test_one_block_that_is_not_safely_positive_is_enough_to_refuse(site):
    case = case_of((4, 2, 2, 6), 3, "fundamental")
    assert case.operator(spoilt(case, site, 0.03)) is not None
    for least in (0.005, 0.0, -0.5):
        assert case.operator(spoilt(case, site, least)) is None
    for entry in [(0, 0), (5, 5), (1, 4)]:
        for number in (np.nan, np.inf):
            blocks = case.blocks.copy()
            blocks[(*site, 0, *entry)] = number
            assert case.operator(blocks) is None


def split_cases():
    for mu in range(4):
        grid = [1 + (nu == mu) for nu in range(4)]
        for extent, group in [(4, (2, "adjoint")), (16, (3, "fundamental"))]:  # the latter has lanes along mu
            case = Case([extent if nu == mu else 2 for nu in range(4)], *group)
            for cache_bytes in (0, 2**30):  # one sweep where it serves, or two hops
                native.cache_bytes = lambda size=cache_bytes: size
                assert compare(case, grid=grid).norm_bound == case.operator().norm_bound
        assert case.operator(spoilt(case, (-1, -1, -1, -1), -0.1), grid) is None


def test_splits_in_each_direction():
    on_ranks(2, split_cases)


def test_links_are_shared_by_the_kappas_and_go_with_release():
    case = case_of((2, 2, 2, 2), 3, "fundamental")
    kernels, blocks = case.operator().kernels, packed(case.blocks)
    first, held = preconditioned(kernels, blocks, KAPPA, False, 8.0), weakref.ref(blocks)
    first.workspace("single")
    links = weakref.ref(kernels("single"))
    first.close()
    del blocks
    assert held() is None
    second = preconditioned(kernels, packed(np.eye(6) - 0.1 * case.site), 0.1, False, 8.0)
    second.workspace("single")
    assert links() is kernels("single")
    second.release("single")
    assert links() is None


def test_blocks_from_a_function_are_built_once_per_precision_and_not_kept():
    case, built = case_of((2, 2, 2, 2), 3, "fundamental"), []

    def build():
        built.append(weakref.ref(blocks := packed(case.blocks)))
        return blocks

    kept, vector = case.operator(), np.arange(96) + 1j
    operator = preconditioned(kept.kernels, build, KAPPA, False, 8.0)
    for precision in ("single", "single", "double"):
        image = applied(operator.workspace(precision), vector)
        assert np.array_equal(image, applied(kept.workspace(precision), vector))
    assert [blocks() is None for blocks in built] == [True, True]
