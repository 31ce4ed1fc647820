"""The memory that a solve will take per rank. Needs neither MPI nor the field."""

import math
from collections.abc import Sequence
from itertools import count

from ..dirac.action import Action
from ..solver import plan
from ..solver.settings import Settings

PROGRAM_BYTES = 110 * 2**20  # Python with NumPy, SciPy, MPI and PETSc
EIGENVECTORS = 6  # a typical number, Kramers partners apart


def _field_bytes(colours: int, action: Action) -> int:
    """Per site: the gauge field, and the copies of it that the operator keeps."""
    n, real = action.fermion_colours(colours), action.is_real(colours)
    fields = 64 * colours**2 + (32 if action.charge else 0)
    cut = action.time_boundary not in (None, "periodic", "antiperiodic")
    derived = bool(action.representation != "fundamental" or action.cstar or action.charge or cut)
    if derived:
        fields += (32 if real else 64) * n * n
    if action.stout and (not derived or (action.has_site_term and action.clover_links == "smeared")):
        fields += 64 * colours**2
    return fields


def _solve_bytes(
    sites: int, volume: int, colours: int, action: Action, settings: Settings, even_odd: bool, least: bool
) -> int:
    """The kernel's links and work fields, and the vectors: the larger of two stages."""
    n, pairs = action.fermion_colours(colours), action.has_pairs(colours)
    whole = action.has_site_term and not even_odd
    entries = (4 if whole else 2) * n  # of a vector, per site
    links = 8 * (2 if n == 3 else n) * n * (1 if pairs else 2)
    if action.cstar and n == 6:
        links = links // 2 + 8
    site_term = (2 * n * (2 * n - 1) if pairs else 8 * n * n) if action.has_site_term else 0
    numbers = links + site_term + (16 if whole else 12) * n
    single = plan.default_precision(volume * entries, settings) == "single"
    basis = plan.FEWEST_VECTORS if least else settings.vectors or plan.default_vectors(volume * entries)
    found = (2 if least else EIGENVECTORS) * (2 if pairs else 1)
    searching = numbers * (4 if single else 8) + 16 * entries * basis
    building = 64 * n * n if action.has_site_term else 0  # the site term in double, until the kernel has it
    checking = numbers * (12 if single else 8) + max(24 * entries * found, building)
    return sites * (max(searching, checking) + 16 * entries * plan.SPARE_VECTORS)


def least_solve_bytes(
    sites: int, volume: int, n: int, action: Action, settings: Settings, even_odd: bool = False
) -> int:
    """What a solve for fermions of n colours takes beyond the operator's fields, with the least basis."""
    colours = next(colours for colours in count(1) if action.fermion_colours(colours) >= n)
    return _solve_bytes(sites, volume, colours, action, settings, even_odd, least=True)


def predicted_memory(
    shape: Sequence[int], colours: int, action: Action, settings: Settings, ranks: int, even_odd: bool = False
) -> int:
    """The peak of a solve whose basis need not grow. Hard spectra take more, up to `settings.memory`.

    `even_odd` means the solve at one kappa, whose vectors have half the size also with a site term.
    """
    volume = math.prod(shape)
    sites = volume // ranks
    fixed = PROGRAM_BYTES + sites * _field_bytes(colours, action)
    usual, least = (
        fixed + _solve_bytes(sites, volume, colours, action, settings, even_odd, smallest)
        for smallest in (False, True)
    )
    return min(usual, max(settings.memory or usual, least))
