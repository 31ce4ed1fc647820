"""Lattice extents and the process grids that divide them. Needs no MPI."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import product

from ..errors import InputError

Extents = tuple[int, int, int, int]  # X, Y, Z, T
LARGEST_NEW_EXTENT = 1024


def extents(value: str | Sequence[int], what: str = "lattice") -> Extents:
    """Four positive whole numbers, from a sequence or from text such as 8x8x8x16."""
    parts = re.split(r"\s*[xX×]\s*", value.strip()) if isinstance(value, str) else [str(n) for n in value]
    if len(parts) != 4 or not all(part.isdecimal() and len(part) < 10 and int(part) > 0 for part in parts):
        raise InputError(f"the {what} must be four positive whole numbers, as XxYxZxT, not {value!r}")
    x, y, z, t = map(int, parts)
    return x, y, z, t


def check_new_lattice(shape: Extents) -> None:
    """For a size that no file bounds."""
    if max(shape) > LARGEST_NEW_EXTENT:
        raise InputError(f"the extents can be at most {LARGEST_NEW_EXTENT}, not {label(shape)}")


def label(shape: Sequence[int]) -> str:
    """8x8x8x16."""
    return "x".join(map(str, shape))


def _divisors(n: int) -> list[int]:
    small = [d for d in range(1, math.isqrt(n) + 1) if n % d == 0]
    return sorted({*small, *(n // d for d in small)})


def _grids(shape: Extents) -> Iterator[Extents]:
    """Every process grid that leaves even local extents."""
    x, y, z, t = (_divisors(n // 2) for n in shape)
    return product(x, y, z, t)


def _halo_cost(shape: Extents, grid: Extents) -> tuple[float, ...]:
    # Halo sites per local site; ties split t first, because the kernel's vectors run along x and y.
    return (round(sum(p / n for n, p in zip(shape, grid, strict=True) if p > 1), 12), *grid)


def process_grid(shape: Extents, ranks: int, wanted: Extents | None = None) -> Extents:
    """The grid with the least halo, or `wanted` once it is checked."""
    if any(n % 2 for n in shape):
        raise InputError(f"the lattice {label(shape)} has an odd extent; all four must be even")
    grids = list(_grids(shape))
    fitting = [grid for grid in grids if math.prod(grid) == ranks]
    if fitting and wanted is None:
        return min(fitting, key=lambda grid: _halo_cost(shape, grid))
    if wanted in fitting:
        return wanted
    if wanted is None:
        cause = f"{ranks} ranks cannot divide the lattice {label(shape)} into even local extents"
    elif math.prod(wanted) != ranks:
        cause = f"the grid {label(wanted)} needs {math.prod(wanted)} ranks, but there are {ranks}"
    else:
        cause = f"the grid {label(wanted)} does not divide the lattice {label(shape)} into even local extents"
    counts = sorted({math.prod(grid) for grid in grids}, key=lambda count: abs(math.log(count / ranks)))
    raise InputError(f"{cause}; rank counts that fit include {', '.join(map(str, sorted(counts[:10])))}")
