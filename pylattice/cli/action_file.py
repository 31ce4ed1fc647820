"""--action FILE: the simulation's own input, in place of the options of the action and the kappas."""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..dirac.action import Action
from ..errors import InputError, agreed
from ..inputs import Simulation, merge, read_action

log = logging.getLogger(__name__)


def read_on_all_ranks(path: str) -> Simulation:
    """Collective. It also says what was understood."""
    from mpi4py import MPI

    world, simulation = MPI.COMM_WORLD, None
    with agreed(world):
        if world.rank == 0:
            simulation = read_action(path)
            log.info("%s", simulation.describe())
    return world.bcast(simulation)


def chosen_actions(simulation: Simulation, given: Mapping[str, Any]) -> list[Action]:
    """Those that the options agree with, so that --charge picks among flavours. At least one must."""
    chosen = []
    for action in simulation.actions:
        alike = tuple(f for f in simulation.flavours + simulation.others if f.action == action)
        with suppress(InputError):
            merge(replace(simulation, flavours=alike), given)
            chosen.append(action)
    if not chosen:
        merge(simulation, given)  # names the contradiction
    return chosen


def one_action(simulation: Simulation, actions: list[Action]) -> Action:
    if len(actions) > 1:
        listed = "; ".join(action.describe() for action in actions)
        raise InputError(
            f"{simulation.path} has flavours of {len(actions)} actions ({listed}); "
            "choose one by an option in which they differ, such as --charge"
        )
    return actions[0]


def numbered(output: str, number: int) -> str:
    """The results file for one of several actions: run.1.h5 for run.h5."""
    stem, suffix = os.path.splitext(output)
    return f"{stem}.{number}{suffix}"
