"""What this processor offers, and the compiled libraries in its widest vector instructions."""

from __future__ import annotations

import ctypes
import os
import platform
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import InputError, agreed

if TYPE_CHECKING:
    from mpi4py import MPI

BASE = {"x86_64": "sse2", "aarch64": "neon", "arm64": "neon"}.get(platform.machine(), "generic")
VECTOR_BYTES = {"avx512": 64, "avx2": 32, BASE: 16}
_GAUGE_INTERFACE_VERSION = 2  # as in gauge/kernel/version.cpp
_CACHES = Path("/sys/devices/system/cpu/cpu0/cache")
_narrowed: dict[str, str] = {}  # from the instruction set that this rank wants to the one last agreed on


@cache
def library(package: str, simd: str) -> ctypes.CDLL:
    """The library built from pylattice/<package>/kernel for one instruction set."""
    name = f"pylattice.{package}._kernel_{'base' if simd == BASE else simd}"
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise InputError(f"the compiled library {name} is missing: run `make`, or install with pip")
    try:
        loaded = ctypes.CDLL(spec.origin)
    except OSError as error:
        raise InputError(f"the compiled library {name} does not load: {error}") from None
    if package == "gauge" and getattr(loaded, "interface_version", lambda: 0)() != _GAUGE_INTERFACE_VERSION:
        raise InputError(
            f"the compiled library {name} is of another version: run `make`, or install with pip"
        )
    return loaded


def available_simd() -> list[str]:
    """The instruction sets that run here, widest first."""
    widest = library("dirac", BASE).widest_vector_bytes()
    return [name for name, size in VECTOR_BYTES.items() if size <= widest]


def chosen_simd() -> str:
    """What this rank wants: the widest instruction set, unless the variable PYLATTICE_SIMD names another."""
    available = available_simd()
    name = os.environ.get("PYLATTICE_SIMD") or available[0]
    if name not in available:
        raise InputError(f"PYLATTICE_SIMD is {name!r}, but this processor has only {', '.join(available)}")
    return name


def agreed_simd(comm: MPI.Comm) -> str:
    """Collective: the narrowest instruction set that any rank wants, with its libraries loaded on all.

    Halos travel in the order of the vectors' lanes, so neighbours must have the same width.
    """
    with agreed(comm):
        wanted = chosen_simd()
    narrowest = min(comm.allgather(VECTOR_BYTES[wanted]))
    name = next(name for name, size in VECTOR_BYTES.items() if size == narrowest)
    with agreed(comm):
        library("dirac", name)
        library("gauge", name)
    _narrowed[wanted] = name
    return name


def working_simd() -> str:
    """The instruction set that this rank last agreed on with others, or else its own choice."""
    wanted = chosen_simd()
    return _narrowed.get(wanted, wanted)


def cache_bytes() -> int:
    """One processor's share of its largest cache, or 0 where Linux does not tell."""
    shares = [0]
    for folder in _CACHES.glob("index*"):
        with suppress(OSError, ValueError, ZeroDivisionError):
            size = 1024 * int((folder / "size").read_text().strip().removesuffix("K"))
            sharers = int((folder / "shared_cpu_map").read_text().replace(",", ""), 16).bit_count()
            shares.append(size // sharers)
    return max(shares)
