"""The memory that a solve will take per rank. Needs neither MPI nor the field."""

import math
from collections.abc import Sequence

from ..dirac.action import Action
from ..solver import plan
from ..solver.settings import Settings

PROGRAM_BYTES = 110 * 2**20  # Python with NumPy, SciPy, MPI and PETSc
EIGENVECTORS = 6  # a typical number, Kramers partners apart


def _solve_bytes(sites: int, volume: int, n: int, action: Action, settings: Settings, least: bool) -> int:
    """The kernel's links and work fields, and the vectors, for n colours: the larger of two stages."""
    entries = (4 if action.has_site_term else 2) * n  # of a vector, per site
    links = 8 * (2 if n == 3 else n) * n * (1 if action.representation == "adjoint" else 2)
    numbers = links + (8 * n * n + 16 * n if action.has_site_term else 12 * n)
    single = plan.default_precision(volume * entries, settings) == "single"
    basis = plan.FEWEST_VECTORS if least else settings.vectors or plan.default_vectors(volume * entries)
    found = (2 if least else EIGENVECTORS) * (2 if action.representation == "adjoint" else 1)
    searching = numbers * (4 if single else 8) + 16 * entries * basis
    checking = numbers * (12 if single else 8) + 24 * entries * found
    return sites * (max(searching, checking) + 16 * entries * plan.SPARE_VECTORS)


def least_solve_bytes(sites: int, volume: int, n: int, action: Action, settings: Settings) -> int:
    """What a solve takes beyond the operator's fields, with the smallest basis that is of use."""
    return _solve_bytes(sites, volume, n, action, settings, least=True)


def predicted_memory(
    shape: Sequence[int], colours: int, action: Action, settings: Settings, ranks: int
) -> int:
    """The peak of a solve whose basis need not grow. Hard spectra take more, up to `settings.memory`."""
    adjoint = action.has_pairs(colours)
    n = action.fermion_colours(colours)
    volume = math.prod(shape)
    sites = volume // ranks
    per_site = 64 * colours**2 + (64 * n * n if action.has_site_term else 0)
    if adjoint or action.stout or action.time_boundary == "open":  # the fermions' links are a copy
        per_site += (32 if adjoint else 64) * n * n
    fixed = PROGRAM_BYTES + sites * per_site
    usual = fixed + _solve_bytes(sites, volume, n, action, settings, least=False)
    return min(
        usual, max(settings.memory or usual, fixed + least_solve_bytes(sites, volume, n, action, settings))
    )
