"""Quenched SU(2) and SU(3) fields with the weight exp[beta sum_plaquettes Re tr P / N].

A sweep is one pass of the heatbath and then some passes of overrelaxation over all links. Random
numbers are a function of seed, start field, sweep and link, so no process grid changes the fields.
"""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from numbers import Integral

from ..errors import InputError
from ..lattice.geometry import Lattice
from .field import GaugeField
from .sweeps import Sweeper
from .tiling import tiled

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 30


def quenched(
    lattice: Lattice | str | Sequence[int],
    colours: int,
    beta: float,
    seed: int,
    sweeps: int = 200,
    start: GaugeField | None = None,
    *,
    overrelaxation: int = 4,
) -> GaugeField:
    """Collective: the field after `sweeps` sweeps, which is the first of `quenched_chain`."""
    return next(
        quenched_chain(
            lattice, colours, beta, seed, thermalisation=sweeps, overrelaxation=overrelaxation, start=start
        )
    )


def quenched_chain(
    lattice: Lattice | str | Sequence[int],
    colours: int,
    beta: float,
    seed: int,
    *,
    thermalisation: int = 200,
    separation: int = 20,
    overrelaxation: int = 4,
    start: GaugeField | None = None,
) -> Iterator[GaugeField]:
    """Collective: fields without end, the first after `thermalisation` sweeps, then one every `separation`.

    The chain begins with unit links, or with `start`, which is tiled if it is smaller than the lattice.
    """
    if not isinstance(lattice, Lattice):
        lattice = Lattice(lattice)
    check_chain(colours, beta, seed, thermalisation, separation, overrelaxation)
    if start is not None:
        if start.colours != colours:
            raise InputError(f"the start field is SU({start.colours}), but SU({colours}) is asked for")
        if start.lattice is not lattice:
            start = tiled(start, lattice)
    sweeper = Sweeper(lattice, colours, start)
    return _fields(sweeper, float(beta), int(seed), thermalisation, separation, overrelaxation)


def check_chain(
    colours: int, beta: float, seed: int, thermalisation: int, separation: int, overrelaxation: int
) -> None:
    """Raise InputError unless `quenched_chain` can run with these."""
    if colours not in (2, 3):
        raise InputError(f"the heatbath is for SU(2) and SU(3), not SU({colours})")
    if not (math.isfinite(beta) and beta >= 0):
        raise InputError(f"beta must be finite and not negative, not {beta}")
    for name, value, least, bits in (
        ("seed", seed, 0, 64),
        ("thermalisation", thermalisation, 0, 31),
        ("separation", separation, 1, 31),
        ("overrelaxation", overrelaxation, 0, 31),
    ):
        if not (isinstance(value, Integral) and least <= int(value) < 2**bits):
            raise InputError(f"the {name} must be a whole number from {least} to 2^{bits} - 1, not {value}")


def _fields(
    sweeper: Sweeper, beta: float, seed: int, thermalisation: int, separation: int, overrelaxation: int
) -> Iterator[GaugeField]:
    # With the start in the key, a chain that is continued with the same seed repeats no random numbers.
    stream = (seed % 2**32, seed >> 32, sweeper.checksum())
    sweep, goal, reported = 0, thermalisation, time.monotonic()
    while True:
        while sweep < goal:
            sweeper.heatbath(beta, (*stream, sweep))
            for _ in range(overrelaxation):
                sweeper.overrelax()
            sweep += 1
            if sweeper.lattice.comm.rank == 0 and time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
                log.info("sweep %d; the next field is due at %d", sweep, goal)
                reported = time.monotonic()
        yield sweeper.field()
        goal += separation
