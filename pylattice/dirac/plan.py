"""The C interface of the compiled kernel; kernel/plan.hpp has the meaning of each field."""

import ctypes
import itertools
import mmap
from contextlib import suppress
from ctypes import c_double, c_int64, c_void_p
from functools import cache

import numpy as np

from .. import native

_HUGE_PAGE = 2**21
_STAGGER = itertools.cycle(range(0, 2**16, 64 * 83))  # keeps fields that are read together on different sets


class Face(ctypes.Structure):
    _fields_ = [(name, c_int64) for name in ("blocks", "edge_count")] + [
        (name, c_void_p) for name in ("sources", "edge_lanes", "ghost", "send", "receive")
    ]  # type: ignore[misc]


class Plan(ctypes.Structure):
    _fields_ = [
        *((name, c_int64) for name in ("double_precision", "colours", "real_links", "two_rows")),
        *(
            (name, c_void_p)
            for name in ("links", "clover", "neighbours", "cold", "orders", "phases", "ghosts")
        ),
        ("faces", Face * 8),
    ]


@cache
def kernel_library(simd: str) -> ctypes.CDLL:
    library = native.library("dirac", simd)
    number, pointer = c_int64, c_void_p
    signatures: dict[str, list[type]] = {
        "hop": [pointer, number, number, pointer, pointer, pointer, pointer, c_double, c_double],
        "pack": [pointer, pointer],
        "merge": [pointer],
        "transfer": [number, pointer, number, number, pointer, number, number, pointer, number, number],
        "triad": [pointer, pointer, pointer, c_double, number],
        "third_row_error": [pointer, number, number],
    }
    for name, arguments in signatures.items():
        function = getattr(library, name)
        function.argtypes = arguments
        function.restype = c_double if name == "third_row_error" else None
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
