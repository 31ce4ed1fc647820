"""What the analysis tests share: results with given signs, and openQCD's files of factors."""

import struct

import numpy as np
import pytest
from ensemble.samples import ACTION, record, solve
from harness import ROOT
from scipy.signal import lfilter

from pylattice.results.reading import Results

WEIGHTS = ROOT.parent / "shared" / "actions" / "weights"
needs_weights = pytest.mark.skipif(not WEIGHTS.is_dir(), reason="../shared/actions/weights is absent")


def records(signs):
    """From each name's sign at kappa 0.2."""
    return [record(name, solve((0.15,) if sign < 0 else ())) for name, sign in signs.items()]


def in_memory(members):
    results = Results("test", ACTION)
    for each in records(members) if isinstance(members, dict) else members:
        results.take_in(each)
    return results


def correlated(rng, count, memory=0.8):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count + 100))[100:]


def write_ms1(path, numbers, factors, version="2.0"):
    """`factors` is by configuration and factor. Each is stored as two equal parts, with three sources."""
    count, parts = len(factors[0]), 1 if version == "1.2" else 2
    header = {
        "1.2": [count, *[3] * count],
        "1.6": [count, *[2] * count, *[3] * count],
        "2.0": [2 * count, *[2] * count, *[3] * count, 0],
    }[version]
    data = np.array(header, "<i4").tobytes()
    for number, row in zip(numbers, factors, strict=True):
        data += struct.pack("<i", number)
        for factor in row:
            values = (1234.5, -np.log(factor) / parts)  # the sources' norms, and -ln w
            if version == "2.0":
                data += b"".join(struct.pack("<4i12d", 2, 2, 6, 8, *[value, 0.0] * 6) for value in values)
            else:
                data += np.repeat(values * parts, 3).astype("<f8").tobytes()
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data)
    return path
