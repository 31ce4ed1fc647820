"""The names of the options that the installed PETSc and SLEPc know.

They have no call that lists them: an option is a string that some routine looks up when it runs, and -help
shows only those met so far. So the strings are read from the libraries that this process has loaded.
"""

import os
import re
from functools import cache
from pathlib import Path

from .environment import PETSc, SLEPc

_NAME = re.compile(rb"-([a-z][a-z0-9]*(?:_[a-z0-9]+)+)\0")  # the underscore tells it from a hyphenated word


@cache
def known_options() -> frozenset[str]:
    """Without their dash. Those of the transform's own linear solver would have the prefix st_."""
    mapped = {line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    libraries = {path for path in mapped if os.path.basename(path).startswith(("libpetsc", "libslepc"))}
    names: set[bytes] = set()
    for path in {PETSc.__file__, SLEPc.__file__, *libraries}:  # the first two, if linked statically
        names.update(_NAME.findall(Path(path).read_bytes()))
    return frozenset(name.decode() for name in names)
