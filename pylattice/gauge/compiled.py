"""Calls into the library that is built from kernel/."""

import ctypes

import numpy as np

from .. import native
from ..errors import InputError


def call(name: str, *arguments: np.ndarray | ctypes.Structure | float) -> None:
    """Arrays and structures go as pointers, whole numbers as int64_t and floats as double."""
    function = getattr(_library(), name)
    function.restype = None
    function(*map(_converted, arguments))


def _library() -> ctypes.CDLL:
    """In the agreed width, so that all ranks round alike.

    A rank that refused its width here would do so alone; `native.agreed_simd` refuses it on all.
    """
    try:
        return native.library("gauge", native.working_simd())
    except InputError:
        return native.library("gauge", native.BASE)


def _converted(argument: np.ndarray | ctypes.Structure | float) -> object:
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        return ctypes.c_void_p(argument.ctypes.data)
    if isinstance(argument, ctypes.Structure):
        return ctypes.byref(argument)
    return ctypes.c_double(argument) if isinstance(argument, float) else ctypes.c_int64(argument)
