"""An independent reader, latqcdtools, reads the files that we write."""

import numpy as np
from formats import foreign
from harness import run_python

from pylattice.formats.arrays import gauge_from_array
from pylattice.formats.writing import write_gauge

# It runs in a process of its own, as importing the package changes global settings.
# Its NERSC reader also compares the header's plaquette and link trace with its own.
READER = """
import sys
import numpy as np
from latqcdtools.interfaces.confReader import ILDGReader, NERSCReader

for path in sys.argv[1:]:
    reader = (NERSCReader if path.endswith(".nersc") else ILDGReader)(Ns=4, Nt=6, nproc=1)
    gauge = reader.readConf(path)
    links = [gauge.getLink(x, y, z, t, mu) for t, z, y, x, mu in np.ndindex(6, 4, 4, 4, 4)]
    np.save(path + ".npy", np.array(links).reshape(6, 4, 4, 4, 4, 3, 3))
"""


def test_latqcdtools_reads_our_files(tmp_path):
    links = foreign.field((4, 4, 4, 6))
    paths = {tmp_path / f"{bits}.{format}": bits for bits in (32, 64) for format in ("nersc", "ildg")}
    for path, bits in paths.items():
        write_gauge(gauge_from_array(links), path, precision=bits)
    done = run_python("-c", READER, *paths, env={"NUMBA_DISABLE_JIT": "1"}, cwd=tmp_path, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    for path, bits in paths.items():
        assert np.array_equal(np.load(f"{path}.npy"), links.astype(f"c{bits // 4}"))
