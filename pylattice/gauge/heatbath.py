"""Quenched SU(2) and SU(3) fields with the weight exp[beta sum_plaquettes Re tr P / N].

A sweep is one pass of the heatbath and then some passes of overrelaxation over all links. Random
numbers are a function of seed, start field, sweep and link, so no process grid changes the fields.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from numbers import Integral
from typing import Any

from ..errors import InputError
from ..lattice.geometry import Lattice
from ..progress import Progress
from .field import GaugeField
from .sweeps import Sweeper
from .tiling import tiled

log = logging.getLogger(__name__)

MOST_SWEEPS = 10**7  # before the first field, and between two
MOST_OVERRELAXATION = 1000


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
    lattice = lattice if isinstance(lattice, Lattice) else Lattice(lattice)
    with Progress("heatbath") as progress:

        def report(done: int) -> None:
            progress.update(done / sweeps, f"sweep {done} of {sweeps}")

        options: dict[str, Any] = {"thermalisation": sweeps, "overrelaxation": overrelaxation, "start": start}
        return next(quenched_chain(lattice, colours, beta, seed, after_sweep=report, **options))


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
    after_sweep: Callable[[int], None] | None = None,
) -> Iterator[GaugeField]:
    """Collective: fields without end, the first after `thermalisation` sweeps, then one every `separation`.

    The chain begins with unit links, or with `start`, which is tiled if it is smaller than the lattice.
    The first rank calls `after_sweep` with the number of sweeps so far.
    """
    if not isinstance(lattice, Lattice):
        lattice = Lattice(lattice)
    check_chain(colours, beta, seed, thermalisation, separation, overrelaxation)
    if start is not None:
        if start.colours != colours:
            raise InputError(f"the start field is SU({start.colours}), but SU({colours}) is asked for")
        start = _links_alone(start)
        if start.lattice is not lattice:
            start = tiled(start, lattice)
    sweeper = Sweeper(lattice, colours, start)
    schedule = (thermalisation, separation, overrelaxation)
    return _fields(
        sweeper, float(beta), int(seed), *schedule, after_sweep if lattice.comm.rank == 0 else None
    )


def _links_alone(start: GaugeField) -> GaugeField:
    """The chain is periodic and in SU(N), whatever its start was."""
    stated = start.stated
    others = {
        "U(1) field": start.u1 is not None,
        f"group {stated.group}": stated.group,
        f"boundaries ({', '.join(stated.boundaries)})": set(stated.boundaries) != {"periodic"},
        "SF boundary": stated.sf_plaquette is not None,
    }
    if start.lattice.comm.rank == 0 and (lost := [name for name, has in others.items() if has]):
        log.warning("the chain is periodic SU(%d), without the start's %s", start.colours, " and ".join(lost))
    return GaugeField(start.lattice, start.links)


def check_chain(
    colours: int, beta: float, seed: int, thermalisation: int, separation: int, overrelaxation: int
) -> None:
    """Raise InputError unless `quenched_chain` can run with these."""
    if colours not in (2, 3):
        raise InputError(f"the heatbath is for SU(2) and SU(3), not SU({colours})")
    if not (math.isfinite(beta) and beta >= 0):
        raise InputError(f"beta must be finite and not negative, not {beta}")
    for name, value, least, most in (
        ("seed", seed, 0, 2**64 - 1),
        ("thermalisation", thermalisation, 0, MOST_SWEEPS),
        ("separation", separation, 1, MOST_SWEEPS),
        ("overrelaxation", overrelaxation, 0, MOST_OVERRELAXATION),
    ):
        if not (isinstance(value, Integral) and least <= int(value) <= most):
            raise InputError(f"the {name} must be a whole number from {least} to {most}, not {value}")


def _fields(
    sweeper: Sweeper,
    beta: float,
    seed: int,
    thermalisation: int,
    separation: int,
    overrelaxation: int,
    after_sweep: Callable[[int], None] | None,
) -> Iterator[GaugeField]:
    # With the start in the key, a chain that is continued with the same seed repeats no random numbers.
    stream = (seed % 2**32, seed >> 32, sweeper.checksum())
    sweep, goal = 0, thermalisation
    while True:
        while sweep < goal:
            sweeper.heatbath(beta, (*stream, sweep))
            for _ in range(overrelaxation):
                sweeper.overrelax()
            sweep += 1
            if after_sweep:
                after_sweep(sweep)
        yield sweeper.field()
        goal += separation
