"""Bridge++'s text format: one real number a line, in ILDG's order, with no header."""

import codecs
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...errors import InputError
from ...lattice.grid import Extents
from ..encoding import encodings
from ..header import Header
from ..layout import Layout
from ..matrices import by_element, unitarity_defect
from ..shape import unsized, with_shape
from ..source import Source
from ..stretches import REQUEST_BYTES
from ..validation import TOLERANCE

NAME, TITLE = "bridge-text", "Bridge++ text"
HAS_SIGNATURE = False

_CHUNK_BYTES = 1 << 16
_AHEAD_BYTES = 4 * REQUEST_BYTES  # a number takes about three times its 8 bytes
_MARKS = {codecs.BOM_UTF8: "latin-1", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_SPELLINGS = str.maketrans("Dd,\x1a", "ee. ")  # Fortran's exponents, decimal commas, DOS's end of file


def _chunks(source: Source, offset: int, codec: str, ahead: int = 0) -> Iterator[tuple[int, str]]:
    """The text from `offset` on, cut between lines or words, with the offset of each part.

    Each request to the system takes `ahead` bytes more than a part needs.
    """
    width = len(" ".encode(codec))
    start, held = offset, b""
    while offset < source.size:
        if start + len(held) < min(offset + _CHUNK_BYTES, source.size):
            start, held = offset, source.read(offset, _CHUNK_BYTES + ahead)
        if not (raw := held[offset - start : offset - start + _CHUNK_BYTES]):
            return
        text, length = raw.decode(codec, errors="replace"), len(raw)
        if offset + length < source.size:
            end = next((end for gap in "\n\r \t" if (end := text.rfind(gap) + 1)), len(text))
            text, length = text[:end], end * width
        yield offset, text
        offset += length


def _words(text: str) -> list[str]:
    return re.sub(r"#[^\r\n]*", "", text).translate(_SPELLINGS).split()


@lru_cache(maxsize=32)  # the search for the shape comes back to the first chunks
def _numbers(text: str) -> np.ndarray:
    return np.array(_words(text), "<f8")


def _line_count(text: str) -> int:
    return text.count("\n") or text.count("\r")


def _complaint(text: str, lines_before: int) -> str:
    for number, line in enumerate(re.split(r"\r*\n|\r", text), start=lines_before + 1):
        try:
            _numbers(line)
        except ValueError:
            return f"line {number} is not a number: {line.strip()[:40]!a}"
    return "it holds something that is not a number"


@dataclass(frozen=True)
class TextLayout(Layout):
    """Finds numbers through an index, so that a rank parses little more than its own part."""

    codec: str = "latin-1"
    offsets: tuple[int, ...] = ()  # where each chunk starts
    counts: tuple[int, ...] = ()  # the numbers before it

    def fetch(self, source: Source, sites: np.ndarray) -> np.ndarray:
        width = self.encoding.site_bytes // 8
        start, stop = int(sites[0]) * width, (int(sites[-1]) + 1) * width
        first, last = bisect_right(self.counts, start) - 1, bisect_left(self.counts, stop)
        ahead = min(self.offsets[last - 1] - self.offsets[first], _AHEAD_BYTES)
        chunks = zip(
            range(first, last), _chunks(source, self.offsets[first], self.codec, ahead), strict=False
        )
        try:
            numbers = np.concatenate([_numbers(text) for _, (_, text) in chunks])
            span = numbers[start - self.counts[first] :][: stop - start].reshape(
                (stop - start) // width, width
            )
        except ValueError:
            raise InputError("the file changed while it was being read") from None
        return span[sites - sites[0]].view(np.uint8)


def describe(source: Source, lattice: Extents | None) -> Header | None:
    mark = next((mark for mark in _MARKS if source.read(0, 3).startswith(mark)), b"")
    codec = _MARKS.get(mark, "latin-1")
    words = _words(next(_chunks(source, len(mark), codec), (0, ""))[1])[:64]
    if 2 * sum(bool(re.fullmatch(r"[-+]?\.?\d[-+.\deE]*", word)) for word in words) <= len(words):
        return None
    offsets, counts, total, lines, sample = [], [], 0, 0, b""
    for offset, text in _chunks(source, len(mark), codec, _AHEAD_BYTES):
        try:
            numbers = _numbers(text)
        except ValueError:
            raise InputError(f"the text is damaged or truncated: {_complaint(text, lines)}") from None
        offsets.append(offset)
        counts.append(total)
        total, lines = total + len(numbers), lines + _line_count(text)
        sample += numbers.tobytes() if len(sample) < _CHUNK_BYTES else b""
    encoding = next((encoding for encoding in encodings(["<f8"]) if encoding.suits(sample)), None)
    if encoding is None:
        raise InputError("the file is a list of numbers, but it does not start with unitary links")
    volume, rest = divmod(8 * total, encoding.site_bytes)
    if rest:
        raise InputError(
            f"the file is truncated or has stray lines: {total} numbers are no whole number of "
            f"SU({encoding.colours}) sites"
        )
    index = TextLayout(unsized(volume), encoding, codec=codec, offsets=tuple(offsets), counts=tuple(counts))
    if not text[-1].isspace():
        last = by_element(encoding.decode(index.fetch(source, np.array([volume - 1])))[-1])
        if last.any() and (not abs(last).max() < 2 or unitarity_defect(last)[0] > TOLERANCE):
            raise InputError("the file is truncated inside its last number")
    layout, warnings = with_shape(source, index, lattice)
    return Header(NAME, layout, warnings=warnings)
