"""How a search shares a rank's memory among eigenvectors and Krylov bases. All is collective."""

from .. import memory, plan
from ..settings import size_text
from ..slepc.deferred import most_vectors
from ..vectors import COMPLEX_TYPES
from ..work import Stopped, Work

LARGEST_BASIS = 800  # beyond this the dense algebra takes longer than restarts do
_CHEAP_BYTES = 2**26  # a basis this small, all ranks together, is not worth restarting


def fitting(work: Work, precision: str = "double") -> int:
    """How many more vectors memory holds, beside the spare ones."""
    size = max(work.comm.allgather(work.operator.local_size)) * COMPLEX_TYPES[precision].itemsize
    return int(min(memory.room(work.comm, work.settings.memory) / size, 1e6)) - plan.SPARE_VECTORS


def _short(work: Work, known: int, vectors: int) -> Stopped:
    need = size_text(16 * work.operator.local_size * vectors)
    return Stopped(
        f"memory is too short: beside {known} eigenvectors, about {need} more per rank "
        f"is needed; lower kappa, or {memory.advice(work.comm, work.settings.memory)}"
    )


def candidates_fitting(work: Work, known: int, candidates: int) -> int:
    """How many can be taken in, each with its partner and half a vector for its residual."""
    count = (2 * (fitting(work) + candidates) // 3 - known) // work.operator.multiplicity
    if count <= 0:
        raise _short(work, known, 3)
    return count


def largest_basis(work: Work, known: int, wish: int) -> int:
    most = most_vectors(work)  # first, as PETSc may yet take some memory
    count = fitting(work)
    if count < min(plan.FEWEST_VECTORS, wish):
        raise _short(work, known, plan.FEWEST_VECTORS - count)
    return min(count, most, work.settings.vectors or LARGEST_BASIS)


def restart_length(work: Work, known: int, vectors: int, precision: str) -> int:
    """Most trials fit, with the eigenvectors, in the memory that the eigensolve's basis had.

    The others may take twice that, as a restart costs about half as many applications again. Memory is
    claimed only as the basis fills.
    """
    size, itemsize = work.operator.size, COMPLEX_TYPES[precision].itemsize
    share = 2 * max(vectors + 3 - 1.5 * known, 0.7 * vectors)
    wish = max(int(share * 16 / itemsize), min(_CHEAP_BYTES // (itemsize * size), 128))
    return max(4, min(wish, fitting(work, precision) - known, size))
