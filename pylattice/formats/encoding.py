"""How one link is stored as numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .matrices import by_element, cofactors, unitarity_defect

COLOURS = range(2, 65)  # the N that are tried where a file does not say
SAMPLE_BYTES = 1 << 18  # the links of one site at the largest N


@dataclass(frozen=True)
class Encoding:
    """The first `rows` rows of an N x N matrix, as (re, im) pairs."""

    real: str  # NumPy's name of the real type with its byte order, such as ">f8"
    colours: int
    rows: int

    def __str__(self) -> str:
        order = "big" if self.real[0] == ">" else "little"
        return f"SU({self.colours}), {self.rows} x {self.colours}, {self.precision}-bit {order}-endian"

    @property
    def precision(self) -> int:
        return 8 * int(self.real[2:])

    @property
    def link_bytes(self) -> int:
        return self.rows * self.colours * self.precision // 4

    @property
    def site_bytes(self) -> int:
        return 4 * self.link_bytes

    def stored_rows(self, raw: np.ndarray) -> np.ndarray:
        """Bytes as complex128 [link, row, column]. NumPy swaps reals far faster than complex numbers."""
        reals = raw.reshape(-1).view(self.real).astype(np.float64, copy=False)
        return reals.view(np.complex128).reshape(-1, self.rows, self.colours)

    def encode(self, links: np.ndarray) -> np.ndarray:
        """Links [..., row, column] as bytes [site, byte]."""
        reals = np.ascontiguousarray(links[..., : self.rows, :], np.complex128).view(np.float64)
        return reals.astype(self.real, copy=False).view(np.uint8).reshape(-1, self.site_bytes)

    def decode(self, raw: np.ndarray) -> np.ndarray:
        """Bytes as whole matrices [link, row, column]; a missing last row is rebuilt."""
        stored = self.stored_rows(raw)
        if self.rows == self.colours:
            return stored
        links = np.empty((len(stored), self.colours, self.colours), np.complex128)
        links[:, :-1] = stored
        links[:, -1] = cofactors(by_element(links[:, :-1])).conj().T
        return links

    def suits(self, sample: bytes) -> bool:
        """Whether most of the first links have orthonormal rows when they are read this way."""
        count = min(len(sample) // self.link_bytes, 8)
        if count == 0:
            return False
        with np.errstate(all="ignore"):
            rows = self.stored_rows(np.frombuffer(sample, np.uint8, count * self.link_bytes))
            if not 2 * np.sum(abs((abs(rows[:, 0]) ** 2).sum(axis=-1) - 1) < 1e-2) > count:
                return False
            return bool(2 * np.sum(unitarity_defect(by_element(rows)) < 1e-2) > count)


def encodings(reals: Iterable[str], *, reduced: bool = False) -> Iterator[Encoding]:
    """Every encoding with these real types; with `reduced`, also those that leave out the last row."""
    for real in reals:
        for colours in COLOURS:
            yield Encoding(real, colours, colours)
            if reduced:
                yield Encoding(real, colours, colours - 1)
