"""Eigenvectors in an HDF5 file, whose layout docs/eigenvalues.md specifies."""

import json
import math
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .. import __version__
from ..errors import InputError, agreed
from ..formats.hdf5_frame import frame
from ..formats.output import create_partial, new_file, require_room
from ..formats.source import PathLike, naming
from ..lattice.geometry import Lattice
from .eigenvalues import Eigenvalues

MARK, VERSION = "pylattice-eigenvectors", 1
_NUMBER = "<c16"


def try_path(path: PathLike, lattice: Lattice, count: int = 0, colours: int = 0) -> None:
    """Collective: raise InputError now if no file with so many vectors can be written there."""
    with naming(path), agreed(lattice.comm):
        if lattice.comm.rank == 0:
            os.unlink(create_partial(path))
            entries = lattice.volume * 4 * colours  # also the number of all eigenvectors
            require_room(path, min(count, entries) * entries * 16, "the eigenvectors")


def _encoded(vector: np.ndarray, times: slice) -> np.ndarray:
    return (
        np.ascontiguousarray(vector[times], _NUMBER).reshape(-1, math.prod(vector.shape[4:])).view(np.uint8)
    )


def write_eigenvectors(
    found: Eigenvalues, lattice: Lattice, path: PathLike, description: Mapping[str, Any] | None = None
) -> None:
    """Collective. The file appears whole or not at all. `description` is stored as JSON."""
    if found.vectors is None:
        raise InputError("there are no eigenvectors to write; ask for them with vectors=True")

    def describe(file: Any) -> None:
        file.attrs.update(format=MARK, version=VERSION, creator=f"pylattice {__version__}")
        file.attrs.update(lattice=lattice.shape, kappa=found.kappa, status=found.status)
        file.attrs["description"] = json.dumps(dict(description or {}))
        file["eigenvalues"], file["residuals"] = found.values, found.residuals
        file["chiralities"] = found.chiralities

    shape = (len(found.vectors), *lattice.shape[::-1], *found.vectors.shape[-2:])
    site_bytes = 16 * math.prod(shape[-2:])
    head, tail = frame(describe, "eigenvectors", shape, _NUMBER) if lattice.comm.rank == 0 else (b"", b"")
    with naming(path), new_file(path, lattice.comm) as output:
        output.put(0, head)
        offset = len(head)  # only the first rank's counts
        for vector in found.vectors:
            output.put_sites(lattice, offset, site_bytes, partial(_encoded, vector))
            offset += lattice.volume * site_bytes
        output.put(offset, tail)
