"""Eigenvectors in an HDF5 file, whose layout docs/eigenvalues.md specifies. One rank writes."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .. import __version__
from ..errors import InputError, agreed
from ..formats.source import PathLike, naming
from ..formats.writing import create_partial
from ..lattice.geometry import Lattice
from .eigenvalues import Eigenvalues

MARK, VERSION = "pylattice-eigenvectors", 1


@contextmanager
def _partial(path: PathLike, lattice: Lattice) -> Iterator[str]:
    """Collective: on the first rank, a hidden file beside `path`, which is gone after the block."""
    partial = ""
    try:
        with naming(path):
            with agreed(lattice.comm):
                if lattice.comm.rank == 0:
                    partial = create_partial(path)
            yield partial
    finally:
        with suppress(OSError):
            os.unlink(partial)


def try_path(path: PathLike, lattice: Lattice) -> None:
    """Collective: raise InputError now if no file can be written there."""
    with _partial(path, lattice):
        pass


def _slices(vectors: np.ndarray, lattice: Lattice) -> Iterator[tuple[tuple[Any, ...], np.ndarray]]:
    """Collective: the first rank gets each rank's time slices in turn, with their places in the file."""
    comm = lattice.comm
    buffer = np.empty(vectors.shape[2:], complex)
    for n, t in np.ndindex(*vectors.shape[:2]):
        if comm.rank > 0:
            comm.Ssend(np.ascontiguousarray(vectors[n, t]), 0)  # so that no backlog fills the writer's memory
            continue
        for rank in range(comm.size):
            if rank > 0:
                comm.Recv(buffer, rank)
            first, *origin = lattice.origin_of(rank)[::-1]
            box = [slice(o, o + extent) for o, extent in zip(origin, buffer.shape, strict=False)]
            yield (n, first + t, *box), buffer if rank else vectors[n, t]


def write_eigenvectors(
    found: Eigenvalues, lattice: Lattice, path: PathLike, description: Mapping[str, Any] | None = None
) -> None:
    """Collective. The file appears whole or not at all. `description` is stored as JSON."""
    import h5py

    if found.vectors is None:
        raise InputError("there are no eigenvectors to write; ask for them with vectors=True")
    slices = _slices(found.vectors, lattice)
    with _partial(path, lattice) as partial:
        failure = None
        if lattice.comm.rank == 0:
            try:
                with open(partial, "r+b") as stream:  # a stream takes no lock
                    with h5py.File(stream, "w") as file:
                        file.attrs.update(format=MARK, version=VERSION, creator=f"pylattice {__version__}")
                        file.attrs.update(lattice=lattice.shape, kappa=found.kappa, status=found.status)
                        file.attrs["description"] = json.dumps(dict(description or {}))
                        file["eigenvalues"], file["residuals"] = found.values, found.residuals
                        file["chiralities"] = found.chiralities
                        shape = (len(found.vectors), *lattice.shape[::-1], *found.vectors.shape[-2:])
                        stored = file.create_dataset("eigenvectors", shape, complex)
                        for place, data in slices:
                            stored[place] = data
                    stream.flush()
                    os.fsync(stream.fileno())
                os.replace(partial, os.path.realpath(path))
            except (OSError, RuntimeError) as error:
                failure = f"cannot write the eigenvectors: {getattr(error, 'strerror', None) or error}"
        for _ in slices:  # the other ranks send here, and a writer that has failed must still receive
            pass
        if (failure := lattice.comm.bcast(failure)) is not None:
            raise InputError(failure)
