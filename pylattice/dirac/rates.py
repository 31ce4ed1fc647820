"""How fast the kernel runs, and how fast the memory would let it. All is collective."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from .. import native
from ..gauge.field import GaugeField
from ..lattice.geometry import Lattice
from ..polynomials.polynomial import Polynomial
from .plan import aligned_zeros, kernel_library
from .wilson import WilsonDirac

FLOP_PER_SITE = 1320
# Of one hop on its own: two rows of eight links, a spinor in and one out. Both hops in one sweep need half.
LEAST_BYTES_PER_SITE = {"single": 576, "double": 1152}
_STREAM_ELEMENTS = 2**24  # per rank and array: 384 MiB in all, well beyond any rank's share of the cache


@dataclass(frozen=True)
class Rate:
    precision: str
    gflops: float  # counted as for SU(3), whatever the links
    share_of_memory_limit: float
    nanoseconds_per_site: float
    stream_gbytes: float


def median_seconds(comm: MPI.Intracomm, action: Callable[[], object], seconds: float) -> float:
    """The slowest rank's time for one call: the median of as many calls as fit, after one to warm up."""
    times: list[float] = []
    while len(times) < 4 or sum(times[1:]) < seconds:
        comm.Barrier()
        start = time.perf_counter()
        action()
        times.append(comm.allreduce(time.perf_counter() - start, MPI.MAX))
    return float(np.median(times[1:]))


def stream_rate(comm: MPI.Intracomm, seconds: float = 0.5) -> float:
    """Bytes per second of the STREAM triad on all ranks together, at 24 bytes per element."""
    triad = kernel_library(native.agreed_simd(comm)).triad
    arrays = [aligned_zeros((_STREAM_ELEMENTS,), np.dtype(float)) for _ in range(3)]
    addresses = [array.ctypes.data for array in arrays]
    return (
        24
        * _STREAM_ELEMENTS
        * comm.size
        / median_seconds(comm, lambda: triad(*addresses, 3.0, _STREAM_ELEMENTS), seconds)
    )


def benchmark_field(lattice: Lattice, colours: int) -> GaugeField:
    """Links picked from a few thousand random SU(N) matrices; the speed does not depend on their values."""
    rng = np.random.default_rng(lattice.comm.rank)
    pool = np.linalg.qr(rng.normal(size=(4096, colours, colours, 2)).view(complex)[..., 0])[0]
    pool /= np.linalg.det(pool)[:, None, None] ** (1 / colours)
    return GaugeField(lattice, pool[rng.integers(len(pool), size=(*lattice.local_shape[::-1], 4))])


def application_seconds(dirac: WilsonDirac, precision: str, seconds: float = 1.0) -> float:
    """One application inside a polynomial, as the solver runs it: halos and the fused update included."""
    operator = dirac.operator
    # Zeros far from the spectrum keep the vector's size steady, clear of overflow and denormal numbers.
    polynomial = Polynomial((1e4j,) * (8 if dirac.lattice.local_volume < 20_000 else 1), 0.0, "benchmark")
    workspace = operator.workspace(precision)
    workspace.load(np.ones(operator.local_size, np.complex64))
    return median_seconds(operator.comm, lambda: polynomial.apply(workspace), seconds) / polynomial.degree


def kernel_rate(dirac: WilsonDirac, precision: str, seconds: float = 1.0) -> Rate:
    stream = stream_rate(dirac.lattice.comm, seconds / 2)
    sites = dirac.lattice.volume / application_seconds(dirac, precision, seconds)
    share = sites * LEAST_BYTES_PER_SITE[precision] / stream
    return Rate(precision, sites * FLOP_PER_SITE / 1e9, share, 1e9 / sites, stream / 1e9)
