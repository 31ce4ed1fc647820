"""The C interface of the compiled kernel; the structures of the same names in kernel/ explain the fields."""

import ctypes
import itertools
import mmap
from contextlib import suppress
from ctypes import c_double, c_int64, c_void_p
from functools import cache

import numpy as np

from .. import native
from ..errors import InputError

_INTERFACE_VERSION = 5  # as in kernel/machine.cpp
_HUGE_PAGE = 2**21
_STAGGER = itertools.cycle(range(0, 2**16, 64 * 83))  # keeps fields that are read together on different sets


class Face(ctypes.Structure):
    _fields_ = [(name, c_int64) for name in ("blocks", "edge_count")] + [
        (name, c_void_p)
        for name in ("sources", "edge_lanes", "ghost", "send", "receive", "posted", "arrived")
    ]  # type: ignore[misc]


class Plan(ctypes.Structure):
    _fields_ = [
        *((name, c_int64) for name in ("double_precision", "colours", "real_links", "two_rows")),
        *((name, c_int64) for name in ("half_rows", "blocks")),
        ("outer", c_int64 * 2),
        ("exchanges", c_int64),
        *(
            (name, c_void_p)
            for name in ("links", "third_rows", "neighbours", "cold", "orders", "phases", "ghosts")
        ),
        ("faces", Face * 8),
    ]


class Sweep(ctypes.Structure):
    _fields_ = tuple((name, c_void_p) for name in ("odd", "even", "targets", "slots", "complete", "sums"))


class LinkSource(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("local", "face")),
        *((name, c_int64) for name in ("volume", "real")),
        ("factor", c_double * 2),
    )


class SiteTerm(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("double_precision", "colours", "kramers", "inverse")),
        ("triangles", c_void_p),
    )


class SiteMatrices(ctypes.Structure):
    _fields_ = (("packed", c_void_p), ("colours", c_int64))


@cache
def kernel_library(simd: str) -> ctypes.CDLL:
    library = native.library("dirac", simd)
    if not hasattr(library, "interface_version") or library.interface_version() != _INTERFACE_VERSION:
        raise InputError(
            f"the compiled library {library._name} is of another version: run `make`, or install with pip"
        )
    number, real, pointer = c_int64, c_double, c_void_p
    signatures: dict[str, tuple[type | None, list[type]]] = {
        "hop": (number, [number, number, pointer, pointer, pointer, pointer, pointer, real, real, pointer]),
        "sweep": (number, [number, number, pointer, pointer, pointer, pointer, real, real, pointer, pointer]),
        "transfer": (None, [number, pointer, number, number, pointer, number, pointer, number]),
        "triad": (None, [pointer, pointer, pointer, real, number]),
        "gather_links": (None, [pointer, number, pointer, pointer, number]),
        "two_rows_suffice": (number, [pointer, number, number, real]),
        "half_rows_suffice": (number, [pointer, number]),
        "fill_triangles": (None, [pointer, pointer, pointer, number]),
        "eigenvalue_floor": (real, [pointer, pointer, number, pointer]),
        "kramers_error": (real, [pointer, pointer, number]),
        "change_basis": (None, [pointer, number, pointer, pointer, number]),
    }
    for name, (result, arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line, and lies on huge pages unless it is small."""
    size = int(np.prod(shape)) * dtype.itemsize
    if size < _HUGE_PAGE // 16 or not hasattr(mmap, "MADV_HUGEPAGE"):
        raw: np.ndarray = np.zeros(size + 64, np.uint8)
        start = -raw.ctypes.data % 64
    else:
        # Small pages cost address translations, and fall unevenly on the cache's sets.
        try:
            pages = mmap.mmap(-1, size + 3 * _HUGE_PAGE, mmap.MAP_PRIVATE)
        except OSError:
            raise MemoryError from None
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        raw = np.frombuffer(pages, np.uint8)
        start = -raw.ctypes.data % _HUGE_PAGE + next(_STAGGER)
        raw[start : start + size : 4096] = 0  # claims the memory now, when it is accounted for
    return raw[start : start + size].view(dtype).reshape(shape)
