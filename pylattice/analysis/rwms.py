"""openQCD's reweighting factors, from its ms1.dat files.

pyerrors reads the values, but must be told the layout, and renumbers the configurations. So the layout and
the configurations' own numbers are taken from the file here.
"""

import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .averages import LEAST, pyerrors
from .naming import Chain, replica_number
from .wording import listed

Paths = Sequence[str | os.PathLike[str]] | str | os.PathLike[str]


@dataclass(frozen=True)
class FactorFile:
    path: str
    run: str  # openQCD's name of the run, with which the names of its configurations start
    numbers: tuple[int, ...]  # the configurations' own
    renumbered: tuple[int, ...]  # as pyerrors has them
    factors: np.ndarray  # by factor and configuration


def _layouts(words: np.ndarray) -> Iterator[tuple[str, int, int]]:
    """pyerrors' name of each layout that the header allows, with the 4-byte words of header and record.

    A record has the configuration's number, and for each factor two arrays of nfct x nsrc numbers. From
    openQCD 2.0 on these are pairs of doubles, and each array has a header of four words.
    """
    first = int(words[0])
    for version, factors, header in (
        ("1.4", first, 1 + first),
        ("1.6", first, 1 + 2 * first),
        ("2.0", first // 2, 2 + first),
    ):
        if not (factors > 0 and header < len(words)):
            continue
        counts = words[1 : 1 + (factors if version == "1.4" else 2 * factors)].astype(float)
        size = int(counts.sum() if version == "1.4" else counts[:factors] @ counts[factors:])
        if (counts > 0).all() and (version != "2.0" or (first % 2 == 0 and words[header - 1] == 0)):
            yield version, header, 1 + (8 * size + 8 * factors if version == "2.0" else 4 * size)


def _layout_and_numbers(path: str) -> tuple[str, list[int]]:
    try:
        size = os.path.getsize(path)
        words = np.memmap(path, "<i4", "r") if size and size % 4 == 0 else np.zeros(1, "<i4")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    fitting = []
    for version, header, record in _layouts(words):
        if (len(words) - header) % record == 0:
            numbers = words[header::record].astype(int)
            steps = set(np.diff(numbers).tolist())
            if numbers[0] >= 0 and len(steps) <= 1 and min(steps, default=1) > 0:
                fitting.append((version, numbers.tolist()))
    if len(fitting) != 1:
        raise InputError(
            f"{path} is not a whole ms1.dat file of openQCD 1.2 to 2.4, with equally spaced configurations"
        )
    return fitting[0]


def read_factors(path: str | os.PathLike[str]) -> FactorFile:
    path = os.fspath(path)
    version, numbers = _layout_and_numbers(path)
    if len(numbers) < LEAST:
        raise InputError(
            f"{path} has {len(numbers)} configurations, and pyerrors reads no fewer than {LEAST}"
        )
    folder, name = os.path.split(os.path.abspath(path))
    read_rwms = pyerrors().input.openQCD.read_rwms
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about its renumbering
            found = read_rwms(folder, name, version=version, names=["run"], files=[name])
    except Exception as error:  # it raises the bare class
        raise InputError(f"{path}: pyerrors cannot read it: {error}") from None
    factors = np.array([each.deltas["run"] + each.r_values["run"] for each in found])
    if factors.shape[1] != len(numbers) or not np.isfinite(factors).all():
        raise InputError(f"{path} is damaged: it does not have finite factors for each configuration")
    run = re.sub(r"(\.ms1|\.rwms|\.dat)+$", "", name)
    # An Obs holds differences from the mean, whose rounding can take a tiny factor below zero.
    return FactorFile(path, run, tuple(numbers), tuple(found[0].idl["run"]), np.maximum(factors, 0.0))


def _chain_of(file: FactorFile, chains: Sequence[Chain]) -> Chain:
    """The chain of the run's name. Among chains without a name, that of its replica, or the only one."""
    replica = replica_number(file.run)
    if replica is None:
        replica = replica_number("/".join(os.path.abspath(file.path).split("/")[-3:-1]))
    fitting = [chain for chain in chains if chain.name == file.run]
    if len(fitting) != 1:
        fitting = fitting or [chain for chain in chains if chain.name is None or chain.name.isdecimal()]
        if len(chains) > 1 or None not in (replica, *(chain.replica for chain in fitting)):
            fitting = [chain for chain in fitting if replica is not None and chain.replica == replica]
    if len(fitting) != 1:
        raise InputError(
            f"{file.path} is of the run {file.run}, which is not clearly one of the stored chains "
            f"({listed(chains)}); if it is, say which with --chains '{file.run}=PATTERN'"
        )
    return fitting[0]


def files_by_chain(paths: Paths, chains: Sequence[Chain]) -> list[tuple[Chain, FactorFile]]:
    """One file for each chain at most: two may be two factors, two estimates of one, or two replicas."""
    found: list[tuple[Chain, FactorFile]] = []
    names = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(f"rwms takes the names of ms1.dat files, not {paths!r:.80}")
    for file in map(read_factors, names):
        chain = _chain_of(file, chains)
        for other_chain, other in found:
            if other_chain is chain:
                raise InputError(
                    f"{other.path} and {file.path} both fit the chain {chain}; "
                    "give one file for each, and further factors as columns of the table"
                )
            if len(other.factors) != len(file.factors):
                raise InputError(
                    f"{other.path} has {len(other.factors)} factors, but {file.path} has {len(file.factors)}"
                )
        found.append((chain, file))
    return found


def product_by_path(chain: Chain, file: FactorFile, wanted: Sequence[int]) -> dict[str, float]:
    """For those configurations of the chain that the file has. Factors count from 0, as in openQCD."""
    if len(set(wanted)) < len(wanted) or not set(wanted) <= set(range(len(file.factors))):
        raise InputError(
            f"{file.path} has the factors 0 to {len(file.factors) - 1}, each once, and not {listed(wanted)}"
        )
    products = dict(zip(file.numbers, file.factors[list(wanted)].prod(axis=0).tolist(), strict=True))
    return {path: products[number] for path, number in chain.numbers.items() if number in products}
