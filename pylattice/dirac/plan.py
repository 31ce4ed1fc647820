"""The C interface of the compiled kernel; kernel/plan.hpp has the meaning of each field."""

import ctypes
from ctypes import c_double, c_int64, c_void_p
from functools import cache

import numpy as np

from .. import native


class Face(ctypes.Structure):
    _fields_ = [(name, c_int64) for name in ("blocks", "edge_count")] + [
        (name, c_void_p) for name in ("sources", "edge_lanes", "ghost", "send", "receive")
    ]  # type: ignore[misc]


class Plan(ctypes.Structure):
    _fields_ = [
        *((name, c_int64) for name in ("double_precision", "colours", "real_links", "two_rows", "prefetch")),
        *((name, c_void_p) for name in ("links", "clover", "neighbours", "orders", "phases", "ghosts")),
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
        "third_row_error": [pointer, number, number],
    }
    for name, arguments in signatures.items():
        function = getattr(library, name)
        function.argtypes = arguments
        function.restype = c_double if name == "third_row_error" else None
    return library


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line."""
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.empty(size + 64, np.uint8)  # unlike zeros, empty asks for huge pages in every NumPy
    raw.fill(0)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
