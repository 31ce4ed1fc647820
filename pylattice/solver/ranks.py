"""Small dense results come from one rank.

Ranks on unlike nodes have unlike BLAS kernels. Each would give an eigenvector another phase, or a close
comparison another answer, and the parts of a distributed vector would no longer belong together.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from .work import Failed

T = TypeVar("T")


def from_first_rank(comm: MPI.Intracomm, function: Callable[..., T], *arguments: Any) -> T:
    """Collective: the function's result, or its exception, on all ranks. It must not communicate."""
    result: Any = None
    failure: Exception | None = None
    if comm.rank == 0:
        try:
            result = function(*arguments)
        except (np.linalg.LinAlgError, OverflowError) as error:
            failure = Failed(f"the dense algebra failed ({error})")
        except Exception as error:
            failure = error
    if comm.size > 1:
        result, failure = comm.bcast((result, failure))
    try:
        if failure is not None:
            raise failure
    finally:
        del failure  # its traceback holds this frame, and the cycle would keep the solve's fields alive
    return result
