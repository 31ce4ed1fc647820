"""The state of an unfinished solve on disk, from which any number of ranks can go on.

Each save is a new folder, with one file per rank: that rank's block of every vector, site by site.
The manifest comes last and makes the save count; only then are older saves removed.
"""

from __future__ import annotations

import json
import logging
import math
import shutil
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import InputError, agreed
from ..lattice.geometry import Lattice
from ..results import durable
from ..results.durable import digest
from ..solver.control import Snapshot

log = logging.getLogger(__name__)
VERSION = 1
_MANIFEST = "manifest.json"


def remove(folder: Path, key: str = "") -> None:
    """Remove a configuration's saves: all, or those with one key. Not collective."""
    for save in durable.listing(folder):
        if key in save.name:
            shutil.rmtree(save, ignore_errors=True)
    durable.discard_if_empty(folder)


class Checkpoints:
    """The saves in one configuration's folder. `key` stands for all else that defines the solve."""

    def __init__(self, folder: Path, key: str, lattice: Lattice, operator: Any) -> None:
        self.folder, self.key, self.lattice, self.operator = folder, key, lattice, operator
        self.comm = lattice.comm

    def save(self, snapshot: Snapshot) -> None:
        """Collective. If it raises InputError, the last save stands."""
        older: list[Path] = []
        target = self.folder
        with agreed(self.comm):
            if self.comm.rank == 0:
                older = durable.listing(self.folder)
                for save in older:
                    if not (save / _MANIFEST).exists():  # left by a kill, and in the way on a full disk
                        shutil.rmtree(save, ignore_errors=True)
                numbers = [int(save.name[:9]) for save in older if save.name[:9].isdecimal()]
                target /= f"{max(numbers, default=0) + 1:09d}-{self.key}-{durable.token()}"
                target.mkdir(parents=True)
        target = self.comm.bcast(target)
        try:
            self._write(target, snapshot)
        except InputError:
            if self.comm.rank == 0:
                shutil.rmtree(target, ignore_errors=True)
            raise
        for save in older:
            if save.name[:9] < target.name[:9]:
                shutil.rmtree(save, ignore_errors=True)

    def _write(self, target: Path, snapshot: Snapshot) -> None:
        vectors, checksum = [], 0
        with agreed(self.comm), open(target / f"rank-{self.comm.rank}", "xb") as stream:
            for number, vector in enumerate(snapshot.vectors):
                sites = np.ascontiguousarray(self.operator.to_sites(vector))
                stream.write(sites.data)
                vectors.append({"dtype": sites.dtype.str, "shape": sites.shape})
                checksum += self._checksum(sites, number)
            durable.flush(stream)
        checksum = self.comm.allreduce(checksum) % 2**64
        content = {"grid": self.lattice.grid, "vectors": vectors, "state": snapshot.state}
        manifest = {"version": VERSION, "checksum": checksum, "digest": digest(content), **content}
        with agreed(self.comm):
            if self.comm.rank == 0:
                durable.write(target / _MANIFEST, json.dumps(manifest).encode())

    def load(self) -> Snapshot | None:
        """Collective: the latest save that is whole, if any."""
        saves = None
        with agreed(self.comm):
            if self.comm.rank == 0:
                saves = [
                    s for s in durable.listing(self.folder) if self.key in s.name and (s / _MANIFEST).exists()
                ]
        for save in reversed(self.comm.bcast(saves)):
            try:
                return self._read(save)
            except InputError as error:
                log.warning("warning: the checkpoint %s cannot be used: %s", save, error)
        return None

    def _read(self, save: Path) -> Snapshot:
        manifest: Any = None
        with agreed(self.comm):
            if self.comm.rank == 0:
                manifest = _manifest(save / _MANIFEST)
        manifest = self.comm.bcast(manifest)
        vectors, checksum, offset = [], 0, 0
        with agreed(self.comm):
            for number, entry in enumerate(manifest["vectors"]):
                dtype, shape = np.dtype(entry["dtype"]), entry["shape"]
                sites = self._gather(save, manifest["grid"], shape, dtype, offset)
                checksum += self._checksum(sites, number)
                vectors.append(self.operator.from_sites(sites))
                offset += math.prod(shape) * dtype.itemsize
        if self.comm.allreduce(checksum) % 2**64 != manifest["checksum"]:
            raise InputError("its checksum is wrong")
        return Snapshot(vectors, manifest["state"])

    def _corner(self, block: tuple[int, ...]) -> list[int]:
        """Where this rank's block starts, as [t, z, y, x], given the extents that an array gives it."""
        places = [o // n for o, n in zip(self.lattice.origin, self.lattice.local_shape, strict=True)]
        return [place * extent for place, extent in zip(places[::-1], block, strict=True)]

    def _gather(
        self, save: Path, grid: list[int], shape: list[int], dtype: np.dtype, offset: int
    ) -> np.ndarray:
        """This rank's block of one vector, from the files of all the old blocks that it overlaps."""
        old, inner = shape[:4], shape[4:]
        new = tuple(n * p // q for n, p, q in zip(old, grid[::-1], self.lattice.grid[::-1], strict=True))
        corner = self._corner(new)
        sites = np.empty((*new, *inner), dtype)
        spans = [range(c // m, (c + n - 1) // m + 1) for c, n, m in zip(corner, new, old, strict=True)]
        for place in product(*spans):
            theirs, mine = [], []
            for p, m, c, n in zip(place, old, corner, new, strict=True):
                low, high = max(p * m, c), min(p * m + m, c + n)
                theirs.append(slice(low - p * m, high - p * m))
                mine.append(slice(low - c, high - c))
            with open(save / f"rank-{np.ravel_multi_index(place, grid[::-1])}", "rb") as stream:
                _read_box(stream, offset, shape, theirs, sites[tuple(mine)])
        return sites

    def _checksum(self, sites: np.ndarray, number: int) -> int:
        """A sum of the words, weighted by their place in the whole vector, so the same on any grid."""
        block = sites.shape[:4]
        whole = [n * p for n, p in zip(block, self.lattice.grid[::-1], strict=True)]
        corner = self._corner(block)
        t, z, y, x = np.ogrid[tuple(slice(c, c + n) for c, n in zip(corner, block, strict=True))]
        places = (x + whole[3] * (y + whole[2] * (z + whole[1] * (t + whole[0] * number)))).astype(np.uint64)
        words = sites.reshape(*block, -1).view(np.uint32)
        width = words.shape[-1]
        total = 0
        for slab, where in zip(words, places, strict=True):
            weights = 2 * (where[..., None] * width + np.arange(width, dtype=np.uint64)) + 1
            total += int((weights * slab).sum())
        return total


def _manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_bytes())
        content = {key: manifest[key] for key in ("grid", "vectors", "state")}
        if (manifest["version"], manifest["digest"]) == (VERSION, digest(content)) and "checksum" in manifest:
            return manifest
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError("its manifest is damaged, or of another version")


def _read_box(stream: BinaryIO, offset: int, shape: list[int], box: list[slice], out: np.ndarray) -> None:
    """Part of an array in a file, a few rows at a time: an old block may be the whole lattice."""
    rows = np.empty((box[2].stop - box[2].start, *shape[3:]), out.dtype)
    for t, z in np.ndindex(out.shape[:2]):
        row = ((box[0].start + t) * shape[1] + box[1].start + z) * shape[2] + box[2].start
        stream.seek(offset + row * rows[0].nbytes)
        if stream.readinto(rows.reshape(-1).view(np.uint8).data) != rows.nbytes:  # type: ignore[attr-defined]
            raise InputError("a file of it is cut short")
        out[t, z] = rows[:, box[3]]
