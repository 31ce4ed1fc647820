"""Gauge files as other codes write them, built site by site and with none of pylattice's format code.

Each writer turns links[t, z, y, x, mu, row, column] into the bytes of a file.
"""

import io
import struct
import zlib
from functools import cache, partial

import h5py
import numpy as np
from harness import random_group

X, Y, Z, T = range(4)


@cache
def _field(shape, colours, seed, roughness):
    rng = np.random.default_rng(seed)
    links = random_group(rng, (*shape[::-1], 4), colours, roughness)
    g = random_group(rng, shape[::-1], colours, 5.0)
    for mu in range(4):
        links[..., mu, :, :] = g @ links[..., mu, :, :] @ dagger(np.roll(g, -1, 3 - mu))
    return links


def field(shape=(4, 2, 6, 8), colours=3, seed=0, roughness=0.25):
    """Like a simulated field: a large plaquette, in a random gauge."""
    return _field(shape, colours, seed, roughness).copy()


def dagger(u):
    return u.conj().swapaxes(-1, -2)


def size(links):
    return links.shape[3::-1]


def plaquettes(links, mu, nu):
    u, v = links[..., mu, :, :], links[..., nu, :, :]
    loop = u @ np.roll(v, -1, 3 - mu) @ dagger(np.roll(u, -1, 3 - nu)) @ dagger(v)
    return np.trace(loop, axis1=-2, axis2=-1).real / links.shape[-1]


def plaquette(links):
    return float(np.mean([plaquettes(links, mu, nu) for mu in range(4) for nu in range(mu)]))


def payload(links, dtype=">f8", rows=None):
    kept = links[..., :rows, :]
    return np.stack([kept.real, kept.imag], axis=-1).astype(dtype).tobytes()


def rotate(word, bits):
    return (word << bits | word >> (32 - bits)) & 0xFFFFFFFF


def rotated_sums(words):
    a = b = 0
    for i, word in enumerate(words):
        a ^= rotate(word, i % 29)
        b ^= rotate(word, i % 31)
    return a, b


def scidac_sums(data, links):
    step = len(data) // np.prod(size(links))
    return rotated_sums(zlib.crc32(data[i : i + step]) for i in range(0, len(data), step))


def nersc(links, dtype=">f8", reduced=False, newline="\n", **changes):
    """`changes` replace header values; None leaves a key out."""
    n = links.shape[-1]
    data = payload(links, dtype, n - reduced)
    entries = {
        "DATATYPE": f"4D_SU{n}_GAUGE" + ("" if reduced else f"_{n}x{n}"),
        **{f"DIMENSION_{mu + 1}": extent for mu, extent in enumerate(size(links))},
        "CHECKSUM": f"{sum(np.frombuffer(data, dtype[0] + 'u4').tolist()) % 2**32:x}",
        "PLAQUETTE": f"{plaquette(links):.10f}",
        "LINK_TRACE": f"{np.trace(links, axis1=-2, axis2=-1).real.mean() / n:.10f}",
        "FLOATING_POINT": f"IEEE{8 * int(dtype[2])}{'BIG' if dtype[0] == '>' else 'LITTLE'}",
    } | changes
    lines = [f"{key} = {value}" for key, value in entries.items() if value is not None]
    return newline.join(["BEGIN_HEADER", *lines, "END_HEADER", ""]).encode() + data


def record(name, content):
    content = content.encode() if isinstance(content, str) else content
    header = struct.pack(">IHHQ", 0x456789AB, 1, 0, len(content)) + name.encode().ljust(128, b"\0")
    return header + content + b"\0" * (-len(content) % 8)


def elements(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def checksum_record(data, links):
    a, b = scidac_sums(data, links)
    return record(
        "scidac-checksum", f"<scidacChecksum>{elements(suma=f'{a:x}', sumb=f'{b:x}')}</scidacChecksum>"
    )


def ildg(links, dtype=">f8", reduced=False, checksum=True, edit=str, **changes):
    n = links.shape[-1]
    data = payload(links, dtype, n - reduced)
    values = {"field": f"su{n}gauge", "precision": 8 * int(dtype[2])} | ({"rows": n - 1} if reduced else {})
    values |= dict(zip(("lx", "ly", "lz", "lt"), size(links), strict=True)) | changes
    xml = (
        f'<?xml version="1.0"?><ildgFormat xmlns="http://www.lqcd.org/ildg">{elements(**values)}</ildgFormat>'
    )
    tail = checksum_record(data, links) if checksum else b""
    return record("ildg-format", edit(xml)) + record("ildg-binary-data", data) + tail


def scidac(links, dtype=">f4"):
    data = payload(links, dtype)
    dims = elements(dims="{} {} {} {} ".format(*size(links)), volfmt=0)
    kind = elements(precision="F" if dtype == ">f4" else "D", colors=links.shape[-1], datacount=4)
    return (
        record("scidac-private-file-xml", f"<scidacFile>{dims}</scidacFile>\0")
        + record("scidac-file-xml", "not XML")
        + record("scidac-private-record-xml", f"<scidacRecord>{kind}</scidacRecord>\0")
        + record("scidac-binary-data", data)
        + checksum_record(data, links)
    )


def bare_ildg(links, dtype=">f8"):
    return record("ildg-binary-data", payload(links, dtype))


def milc(links, order="<"):
    data = payload(links, order + "f4")
    sums = rotated_sums(np.frombuffer(data, order + "u4").tolist())
    return struct.pack(order + "5i64si2I", 20103, *size(links), b"Monday", 0, *sums) + data


def openqcd(links):
    nx, ny, nz, nt = size(links)
    stored = []
    for t, x, y, z in np.ndindex(nt, nx, ny, nz):
        if (t + x + y + z) % 2:
            stored += [links[t, z, y, x, T], links[t - 1, z, y, x, T]]
            stored += [links[t, z, y, x, X], links[t, z, y, x - 1, X]]
            stored += [links[t, z, y, x, Y], links[t, z, y - 1, x, Y]]
            stored += [links[t, z, y, x, Z], links[t, z - 1, y, x, Z]]
    return struct.pack("<4id", nt, nx, ny, nz, 3 * plaquette(links)) + payload(np.array(stored), "<f8")


def ddalphaamg(links, order="<"):
    nx, ny, nz, nt = size(links)
    stored = [links[t, z, y, x, mu] for t, z, y, x in np.ndindex(nt, nz, ny, nx) for mu in (T, Z, Y, X)]
    header = struct.pack(order + "4id", nt, nz, ny, nx, 3 * plaquette(links))
    return header + payload(np.array(stored), order + "f8")


def hirep(links, quaternions=False):
    nx, ny, nz, nt = size(links)
    u = np.array([links[t, z, y, x, mu] for t, x, y, z in np.ndindex(nt, nx, ny, nz) for mu in (T, X, Y, Z)])
    stated = plaquette(links)
    if not links[-1, ..., T, :, :].any():
        ends = sum(plaquettes(links, mu, nu)[[0, -1]].sum() for mu, nu in ((X, Y), (X, Z), (Y, Z)))
        stated = (stated * 6 * nx * ny * nz * nt - ends / 2) / (6 * nx * ny * nz * (nt - 1))
    header = struct.pack(">5id", links.shape[-1], nt, nx, ny, nz, stated)
    if quaternions:  # the second row is (q2 + i q1, q0 - i q3)
        q = np.stack([u[:, 1, 1].real, u[:, 1, 0].imag, u[:, 1, 0].real, -u[:, 1, 1].imag], axis=-1)
        return header + q.astype(">f8").tobytes()
    return header + payload(u)


def bridge_text(links, form="{!r}\n"):
    return "".join(map(form.format, np.frombuffer(payload(links), ">f8").tolist())).encode()


def hdf5(links, checksum=True, attributes=None, **storage):
    """As docs/formats.md specifies it."""
    stream = io.BytesIO()
    with h5py.File(stream, "w", libver=("v108", "v108")) as file:
        file.attrs.update(format=np.bytes_("pylattice-gauge"), version=1)
        file.attrs.update(attributes or {})
        file.create_dataset("links", data=links, **storage)
        if checksum:
            file.attrs["checksum"] = np.array(scidac_sums(links.tobytes(), links), np.uint32)
    return stream.getvalue()


# name: (writer, colours, the format that must be reported, bits)
WRITERS = {
    "nersc": (nersc, 3, "nersc", 64),
    "nersc-little-two-rows": (partial(nersc, dtype="<f8", reduced=True), 3, "nersc", 64),
    "nersc-single-two-rows": (partial(nersc, dtype=">f4", reduced=True), 3, "nersc", 32),
    "nersc-single-little-su2": (partial(nersc, dtype="<f4"), 2, "nersc", 32),
    "nersc-su2-one-row": (partial(nersc, reduced=True), 2, "nersc", 64),
    "nersc-su4-three-rows": (partial(nersc, reduced=True), 4, "nersc", 64),
    "ildg": (ildg, 3, "ildg", 64),
    "ildg-single-su5-four-rows": (partial(ildg, dtype=">f4", reduced=True), 5, "ildg", 32),
    "ildg-bare": (bare_ildg, 3, "ildg", 64),
    "ildg-bare-single-su2": (partial(bare_ildg, dtype=">f4"), 2, "ildg", 32),
    "scidac": (scidac, 3, "scidac", 32),
    "milc-little": (milc, 3, "milc", 32),
    "milc-big": (partial(milc, order=">"), 3, "milc", 32),
    "openqcd": (openqcd, 3, "openqcd", 64),
    "ddalphaamg": (ddalphaamg, 3, "ddalphaamg", 64),
    "ddalphaamg-big": (partial(ddalphaamg, order=">"), 3, "ddalphaamg", 64),
    "hirep": (hirep, 3, "hirep", 64),
    "hirep-su2": (hirep, 2, "hirep", 64),
    "hirep-quaternions": (partial(hirep, quaternions=True), 2, "hirep", 64),
    "hirep-su4": (hirep, 4, "hirep", 64),
    "bridge-text": (bridge_text, 3, "bridge-text", 64),
    "bridge-binary": (payload, 3, "bridge-binary", 64),
    "hdf5": (hdf5, 3, "hdf5", 64),
}
ACCURACY = {32: 3e-7, 64: 1e-13}
