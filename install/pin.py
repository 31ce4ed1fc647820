"""Prints pip constraints that keep the compiled packages of this environment as they are.

A system's petsc4py, h5py and SciPy are built against its NumPy, and crash or fail to import with another.
"""

import sys
import sysconfig
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ["numpy", "scipy", "h5py", "mpi4py", "petsc4py", "slepc4py", "matplotlib"]


def register(name: str) -> str:
    """Tell pip of a package that came without its record, as Debian's h5py and PETSc's own petsc4py do."""
    version = import_module(name).__version__
    record = Path(sysconfig.get_path("platlib"), f"{name}-{version}.dist-info")
    record.mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    return version


def constraint(name: str, location: str) -> str:
    try:
        version = metadata.version(name)
    except metadata.PackageNotFoundError:
        version = register(name)
    # What pip installed itself it may change, within one binary interface.
    own = Path(location).is_relative_to(sys.prefix)
    return f"{name}=={version.split('.')[0]}.*" if own else f"{name}=={version}"


for package in PACKAGES:
    if (spec := find_spec(package)) and spec.origin:
        print(constraint(package, spec.origin))
