"""Checksums that ranks compute on their own sites and then combine."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

Sums = tuple[int, ...]


@dataclass(frozen=True)
class Checksum:
    """A rule that turns stored bytes into 32-bit sums."""

    def of(self, raw: np.ndarray, sites: np.ndarray) -> Sums:
        """The share of some sites, from their bytes [site, byte] and their numbers in the file."""
        raise NotImplementedError

    def combine(self, shares: Iterable[Sums]) -> Sums:
        return tuple(int(n) for n in np.bitwise_xor.reduce(np.array(list(shares), np.uint32)))


@dataclass(frozen=True)
class ScidacChecksum(Checksum):
    """The XOR over sites r of their CRC-32, rotated by r mod 29 and by r mod 31."""

    def of(self, raw: np.ndarray, sites: np.ndarray) -> Sums:
        each_site = raw.view(f"V{raw.shape[1]}").ravel().tolist()
        crcs = np.fromiter(map(zlib.crc32, each_site), np.uint64, len(raw))
        return tuple(rotated_xor(crcs, (sites % period).astype(np.uint64)) for period in (29, 31))


def rotated_xor(words: np.ndarray, bits: np.ndarray) -> int:
    """The XOR of 32-bit words, each rotated left. Both arrays are uint64, so a rotation folds a shift."""
    shifted = int(np.bitwise_xor.reduce(words << bits, axis=None))
    return (shifted ^ (shifted >> 32)) & 0xFFFFFFFF


def hexadecimal(sums: Sums) -> str:
    return " ".join(f"{n:08x}" for n in sums)


def normalised(*words: str) -> str:
    """Sums from a header as `hexadecimal` spells them. Other text stays, and so matches no data."""
    try:
        return hexadecimal(tuple(int(word, 16) for word in words))
    except ValueError:
        return ascii(" ".join(words)[:40])
