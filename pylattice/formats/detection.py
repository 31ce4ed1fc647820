"""Which format a file has, from its content alone."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from ..errors import InputError
from ..lattice.grid import Extents, label
from . import kinds
from .header import Header
from .shape import evident_shape
from .source import Source

_OTHER_FILES = {
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PK\x03\x04"): "is compressed; unpack it first",
    (b"version https://git-lfs",): "is a Git LFS pointer; fetch the data with git lfs pull",
}


@cache
def known_formats() -> tuple[ModuleType, ...]:
    """Every module of kinds/."""
    return tuple(import_module(f"{kinds.__name__}.{m.name}") for m in pkgutil.iter_modules(kinds.__path__))


def _claims(source: Source, given: Extents | None) -> list[Header]:
    if source.size == 0:
        raise InputError("the file is empty")
    for signed in (True, False):
        modules = [module for module in known_formats() if module.HAS_SIGNATURE is signed]
        if headers := [header for module in modules if (header := module.describe(source, given))]:
            return headers
    for signatures, advice in _OTHER_FILES.items():
        if source.read(0, 32).startswith(signatures):
            raise InputError(f"the file {advice}")
    titles = ", ".join(module.TITLE for module in known_formats())
    raise InputError(f"unknown format, or a damaged or truncated header; the known formats are {titles}")


def readings(source: Source, given: Extents | None) -> list[Header]:
    """The ways to read the file, the likeliest first. Only formats with equal headers give several."""
    claimed = _claims(source, given)
    headers = [header for header in claimed if given in (None, header.shape)]
    if not headers:
        stated = " or ".join(sorted({label(header.shape) for header in claimed}))
        raise InputError(f"the file states the lattice {stated}, but {label(given or ())} was given")
    if any(n % 2 for n in headers[0].shape):
        return headers  # the process grid refuses these by name
    evident = [evident_shape(source, h.layout) if h.layout.site_by_site else None for h in headers]
    if len(headers) == 1 and evident[0] not in (None, headers[0].shape):
        raise InputError(
            f"the lattice size {label(headers[0].shape)} is wrong: the links close into plaquettes only "
            f"as {label(evident[0] or ())}"
        )
    # A reading that the links confirm comes first, then one that cannot be sampled.
    doubt = [(e != h.shape, h.layout.site_by_site) for h, e in zip(headers, evident, strict=True)]
    return [headers[i] for i in sorted(range(len(headers)), key=doubt.__getitem__)]
