"""LIME, the container of ILDG and SciDAC files."""

import struct
from dataclasses import dataclass

from ..errors import InputError
from .source import Source

MAGIC = b"\x45\x67\x89\xab"
MESSAGE_BEGIN, MESSAGE_END = 0x8000, 0x4000

_HEADER = struct.Struct(">4sHHQ128s")  # magic, version, flags, length, type
HEADER_BYTES = _HEADER.size
_LONGEST_TEXT = 1 << 16
_MOST_RECORDS = 100_000


@dataclass(frozen=True)
class Record:
    type: str
    offset: int  # of the payload
    length: int

    def text(self, source: Source) -> str:
        return source.read(self.offset, min(self.length, _LONGEST_TEXT)).decode(errors="replace")


def records(source: Source) -> tuple[list[Record], int]:
    """The records, and the number of bytes after them that are no record."""
    found: list[Record] = []
    position = 0
    while (raw := source.read(position, _HEADER.size)) and MAGIC.startswith(raw[:4]):
        if len(raw) < _HEADER.size:
            raise InputError(f"the file is truncated inside the header of LIME record {len(found) + 1}")
        if len(found) == _MOST_RECORDS:
            raise InputError(f"the file has more than {_MOST_RECORDS} LIME records; it is no gauge file")
        *_, length, name = _HEADER.unpack(raw)
        record = Record(name.split(b"\0")[0].decode(errors="replace").strip(), position + len(raw), length)
        if record.offset + length > source.size:
            raise InputError(
                f"the file is truncated or its size is wrong: the LIME record {record.type[:40]!a} "
                f"promises {length} bytes, but {source.size - record.offset} remain"
            )
        found.append(record)
        position = record.offset + length + -length % 8
    return found, max(0, source.size - position)


def record_header(name: str, length: int, flags: int = 0) -> bytes:
    return _HEADER.pack(MAGIC, 1, flags, length, name.encode())


def text_record(name: str, text: str, flags: int = 0) -> bytes:
    payload = text.encode()
    return record_header(name, len(payload), flags) + payload + bytes(-len(payload) % 8)
