"""real_eigenvalues on matrices whose eigenvalues are planted, or known from dense diagonalisation."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sparse
from harness import on_ranks
from mpi4py import MPI
from scipy.sparse.linalg import LinearOperator

from pylattice.errors import InputError, UndecidedError
from pylattice.solver.matrices.real_eigenvalues import real_eigenvalues
from pylattice.solver.settings import Settings
from pylattice.solver.slepc.environment import COMPLEX_SCALARS, PETSc

REALS = (1.3, 1.05, 0.95, 0.2, -0.97, -1.2)


def planted(reals=REALS, pairs=150):
    """Block triangular and shuffled. Complex pairs fill the unit disc, and one is near the half-line."""
    rng = np.random.default_rng(1)
    values = [1.1 + 1e-3j, *np.sqrt(rng.random(pairs)) * np.exp(1j * np.pi * rng.random(pairs))]
    blocks = [[[z.real, z.imag], [-z.imag, z.real]] for z in values] + [[[value]] for value in reals]
    matrix = sparse.block_diag([np.array(blocks[place]) for place in rng.permutation(len(blocks))])
    size = matrix.shape[0]
    matrix = (matrix + 0.5 * sparse.triu(sparse.random(size, size, 4 / size, random_state=2), 2)).tocsr()
    order = rng.permutation(size)
    return matrix[order][:, order]


def distributed(matrix, comm, rows=None):
    sizes = (PETSc.DECIDE if rows is None else rows, matrix.shape[0])
    result = PETSc.Mat().createAIJ((sizes, sizes), nnz=(20, 20), comm=comm)
    for row in range(*result.getOwnershipRange()):
        result.setValues(row, matrix[row].indices.astype(PETSc.IntType), matrix[row].data)
    result.assemble()
    return result


def check(result, expected, status="certified"):
    assert result.status == status and result.miss_probability == (1e-6 if status == "certified" else None)
    assert len(result.values) == len(expected)
    for found, value in zip(result.found, expected, strict=True):
        assert abs(found.value - value) <= found.error + 1e-14 and found.error < 1e-6


def petsc_cases():
    comm, matrix = MPI.COMM_WORLD, planted()
    result = real_eigenvalues(distributed(matrix, comm), 0.9)
    check(result, REALS[:3])
    for found in result.found:
        vector = np.concatenate(comm.allgather(found.vector))
        assert np.linalg.norm(vector) == pytest.approx(1)
        assert np.linalg.norm(matrix @ vector - found.value * vector) < 1e-8
    lopsided = distributed(matrix, comm, rows=matrix.shape[0] * (comm.rank == 0))
    check(real_eigenvalues(lopsided, -1.1, "below"), [-1.2])
    if COMPLEX_SCALARS:
        phases = sparse.diags(np.exp(1j * np.arange(matrix.shape[0])))
        turned = distributed((phases @ matrix @ phases.conj()).tocsr(), comm)
        with pytest.raises(InputError, match="need not be symmetric"):
            real_eigenvalues(turned, 1.0)
        check(real_eigenvalues(turned, 1.0, assume_symmetric=True), REALS[:2], "converged")
    with pytest.raises(InputError, match="not assembled"):
        real_eigenvalues(PETSc.Mat().createAIJ(4, nnz=1, comm=comm), 1.0)


def test_petsc_matrix():
    petsc_cases()


def test_petsc_matrix_on_two_ranks():
    on_ranks(2, petsc_cases)


def test_conditions_are_those_of_dense_diagonalisation():
    matrix = planted()
    result = real_eigenvalues(matrix, -0.95, "below")
    check(result, [-1.2, -0.97])
    values, left, right = scipy.linalg.eig(matrix.toarray(), left=True)
    for found in result.found:
        place = np.abs(values - found.value).argmin()
        assert found.condition == pytest.approx(1 / abs(np.vdot(left[:, place], right[:, place])), rel=1e-4)
        assert found.surely_real


def test_operators_without_an_adjoint():
    matrix = planted()

    class Shell:
        def mult(self, _, x, y):
            y.setArray(matrix @ x.getArray(readonly=True))

    shell = PETSc.Mat().createPython(matrix.shape, Shell(), comm=MPI.COMM_SELF)
    shell.setUp()
    for operator in (shell, LinearOperator(matrix.shape, matrix.dot, dtype=float)):
        result = real_eigenvalues(operator, 1.0)
        check(result, REALS[:2], "converged")
        assert result.found[0].condition is None and "estimates" in result.reason
        check(real_eigenvalues(operator, 1.4), [])


def test_a_complex_matrix_needs_a_reason_for_its_symmetry():
    rng = np.random.default_rng(3)
    noise = (rng.normal(size=(100, 100, 2)) @ [1, 1j]) / 30
    hermitian = noise + noise.conj().T + np.diag([2, -2.5, *np.zeros(98)])
    metric = sparse.diags((-1.0) ** np.arange(100))
    matrix = metric @ hermitian
    values = np.linalg.eigvals(matrix)
    check(real_eigenvalues(matrix, 1.5, metric=metric), np.sort(values.real[values.real > 1.5])[::-1])
    check(real_eigenvalues(hermitian, -2, "below"), np.linalg.eigvalsh(hermitian)[:1])
    for wrong, word in (
        (None, "need not be symmetric"),
        (2 * metric, "unitary"),
        (sparse.eye(100), "satisfy"),
    ):
        with pytest.raises(InputError, match=word):
            real_eigenvalues(matrix, 1.5, metric=wrong)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_scale_does_not_matter(scale):
    result = real_eigenvalues(scale * planted(), scale, measure_conditions=False)
    assert result.values / scale == pytest.approx(REALS[:2])


def test_copies_tiny_matrices_and_no_eigenvalue():
    check(real_eigenvalues(sparse.block_diag([planted(), [[1.3]]]), 1.2), [1.3, 1.3], "converged")
    check(real_eigenvalues(np.array([[2, 1], [0, -1]]), 0), [2])
    check(real_eigenvalues(sparse.csr_matrix((30, 30)), 1), [])
    check(real_eigenvalues(planted(), 1e30), [])


def test_an_ill_conditioned_eigenvalue_has_an_error_that_covers_it():
    matrix = sparse.block_diag([planted(), [[1.5, 1], [0, 1.5005]]])
    result = real_eigenvalues(matrix, 1.4)
    assert result.status == "certified"
    for found, value in zip(result.found, (1.5005, 1.5), strict=True):
        assert abs(found.value - value) <= found.error and found.condition == pytest.approx(2000, rel=0.01)


def beside_a_bulk(block, rest=60):
    return scipy.linalg.block_diag(block, np.diag(np.linspace(-1, 1, rest)))


def hatano_nelson(n=100, g=0.5):
    return sparse.diags([np.exp(g), np.exp(-g)], [1, -1], (n, n)), 2 * np.cos(
        np.pi * np.arange(1, n + 1) / (n + 1)
    )


def one_huge_row():
    matrix = np.diag([3.0, *np.linspace(-1, 1, 59)])
    matrix[0, 1:] = 1e8 / np.sqrt(59)
    return matrix


JORDAN = 3 * np.eye(3) + np.eye(3, k=1)
TEXTBOOK = {
    "jordan": (beside_a_bulk(JORDAN), 2, [3, 3, 3]),
    "jordan alone": (JORDAN, 2, [3, 3, 3]),
    "bidiagonal": (beside_a_bulk(JORDAN + np.diag([0, 1e-5, 2e-5])), 2, [3.00002, 3.00001, 3]),
    "open chain": (hatano_nelson()[0], 1.9, hatano_nelson()[1][hatano_nelson()[1] > 1.9]),
    "huge row": (one_huge_row(), 2, [3]),
}


@pytest.mark.parametrize("adjoint", [True, False])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_matrices_far_from_normal_give_their_eigenvalues_or_none(name, adjoint):
    matrix, point, expected = TEXTBOOK[name]
    for seed in range(1 if name == "open chain" else 3):
        settings = Settings(seed=seed, max_applications=4000)
        result = real_eigenvalues(matrix, point, settings=settings, measure_conditions=adjoint)
        assert result.status != "undecided" or name in ("open chain", "huge row")
        if result.status != "undecided":
            assert len(result.found) == len(expected)
            assert all(
                abs(f.value - value) <= f.error for f, value in zip(result.found, expected, strict=True)
            )


@pytest.mark.parametrize("seed", range(3))
def test_a_jordan_block_with_its_metric_is_certified_and_counts_in_whole(seed):
    metric = scipy.linalg.block_diag(np.eye(3)[::-1], np.eye(60))
    result = real_eigenvalues(beside_a_bulk(JORDAN), 2, settings=Settings(seed=seed), metric=metric)
    assert result.status == "certified" and len(result.found) == 3
    assert all(abs(found.value - 3) <= found.error < 1e-2 and not found.surely_real for found in result.found)


def test_a_matrix_that_is_hermitian_but_for_a_trace_of_i_loses_no_eigenvalue():
    noise = np.random.default_rng(0).normal(size=(200, 200))
    symmetric = (noise + noise.T) / 20
    values = np.linalg.eigvalsh(symmetric)[::-1]
    result = real_eigenvalues(symmetric + 1e-12j * np.eye(200), (values[4] + values[5]) / 2)
    assert result.values == pytest.approx(values[:5], abs=1e-10)


@pytest.mark.parametrize("point, budget, word", [(1.3, None, "within its error"), (0.9, 100, "budget")])
def test_undecided_results_give_no_values(point, budget, word):
    result = real_eigenvalues(planted(), point, settings=Settings(max_applications=budget))
    with pytest.raises(UndecidedError, match=word):
        _ = result.values


@pytest.mark.parametrize(
    "arguments, word",
    [
        ((np.ones((2, 3)), 1), "square"),
        ((np.ones((1, 1)), 0), "2 rows"),
        (("matrix.mtx", 1), "must be a PETSc Mat"),
        ((np.full((3, 3), np.nan), 1), "not finite"),
        ((np.eye(3), np.nan), "finite"),
        ((np.eye(3), 2, "left"), "above or below"),
        ((np.eye(3), 2, "above", Settings(precision="single")), "double"),
    ],
)
def test_bad_input(arguments, word):
    with pytest.raises(InputError, match=word):
        real_eigenvalues(*arguments)
