"""What a file says of itself, and whether its size bears that out."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from ..errors import InputError
from ..lattice.grid import Extents, label
from .checksums import Checksum
from .encoding import Encoding
from .layout import Layout


@dataclass(frozen=True)
class Stated:
    """A number in a header, and how far the true value may lie from it."""

    value: float
    tolerance: float = 1e-6

    @classmethod
    def from_text(cls, text: str, name: str) -> "Stated":
        """Good to its last digit, but at best to the 1e-5 that other readers allow their writers."""
        try:
            number = Decimal(text.lower().replace(",", ".").replace("d", "e"))
            return cls(float(number), 10.0 ** min(-2, max(-5, int(number.as_tuple().exponent))))
        except (ArithmeticError, ValueError):
            raise InputError(f"the header's {name} is not a finite number: {text[:40]!a}") from None

    def admits(self, value: float) -> bool:
        return abs(value - self.value) <= self.tolerance


@dataclass(frozen=True)
class Header:
    """One way to read a file."""

    format: str
    layout: Layout
    checksum: Checksum | None = None
    sums: str = ""  # the stated checksum, as checksums.hexadecimal spells it
    plaquette: Stated | None = None  # mean Re tr / N
    plaquette_binds: bool = True  # False where good files are known to state a wrong one
    weights_open_boundary: bool = False  # the stated plaquette counts the two boundaries half
    link_trace: Stated | None = None
    warnings: tuple[str, ...] = ()
    may_count_outer_slice: bool = False  # with SF boundaries the stated plaquette includes the slice t = T
    other_plaquettes: tuple[Stated, ...] = ()  # from further records, which differ in their normalisation
    group: str | None = None  # if it is not SU(N)
    boundaries: tuple[str, ...] = ("periodic",) * 4  # as `boundary_words` spells them
    u1: "Header | None" = None  # of the phases of a U(1) field that follows the links

    @property
    def shape(self) -> Extents:
        return self.layout.shape

    @property
    def colours(self) -> int:
        return self.layout.encoding.colours


def boundary_words(texts: Iterable[str]) -> tuple[str, ...]:
    """What a header says of the boundaries, in one spelling that is safe to print and to write."""
    words = (re.sub(r"[^a-z0-9*]+", "-", text.lower())[:40].strip("-") for text in texts)
    return tuple("antiperiodic" if word.startswith("anti") else word or "periodic" for word in words)


def group_name(family: str, colours: int) -> str | None:
    """For "su", "sp", "so" or "u". None for SU(N), which Sp(2) is."""
    name = f"{'Sp' if family.lower() == 'sp' else family.upper()}({colours})"
    return None if name in (f"SU({colours})", "Sp(2)") else name


def require_size(shape: Extents, encoding: Encoding, available: int) -> tuple[str, ...]:
    """Refuse data of another size than the header promises. A few bytes too many earn a warning."""
    needed = math.prod(shape) * encoding.site_bytes
    promise = f"the header promises {needed} bytes of links ({label(shape)}, {encoding})"
    if available < needed:
        raise InputError(f"the file is truncated or its size is wrong: {promise}, but it holds {available}")
    if available - needed >= encoding.site_bytes:
        raise InputError(f"the file is too long for its lattice size: {promise}, but it holds {available}")
    return (f"{available - needed} bytes after the links are ignored",) if available > needed else ()


def settle_encoding(
    labelled: Encoding | None, others: Iterable[Encoding], shape: Extents, sample: bytes, available: int
) -> tuple[Encoding, tuple[str, ...]]:
    """The encoding that gives unitary links and the right size, and a warning if the label names another."""
    volume = math.prod(shape)
    if not (labelled and volume * labelled.site_bytes >= available and labelled.suits(sample)):
        found = [e for e in others if volume * e.site_bytes == available and e.suits(sample)]
        if len(found) == 1:
            wrong = (f"the header says {labelled}, but the data are {found[0]}",)
            return found[0], wrong if labelled else ()
    if labelled is None:
        raise InputError(
            f"the header names no known data type, and its {available} bytes of data are not the unitary "
            f"links of a {label(shape)} lattice"
        )
    return labelled, require_size(shape, labelled, available)
