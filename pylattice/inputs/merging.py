"""An input file together with options that the user gave."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..dirac.action import OPTIONS, Action
from ..dirac.option import flag
from ..errors import InputError
from .simulation import Simulation


def _agrees(action: Action, name: str, value: Any) -> bool:
    stated = action.csw if name == "csw_time" and action.csw_time is None else getattr(action, name)
    is_number = isinstance(value, float | tuple) and stated is not None
    if is_number and np.allclose(value, stated, rtol=1e-12, atol=0):  # the file's may be a quotient
        return True
    try:
        return replace(action, **{name: value}) == action  # also where the option has no effect
    except InputError:
        return False


def merge(simulation: Simulation, given: Mapping[str, Any]) -> Simulation:
    """The simulation, once all of the Action's keywords in `given` agree with it. None is not given.

    A file fixes the whole operator, also by what it leaves out, so an option can only repeat it.
    """
    for name, value in given.items():
        if name not in OPTIONS:
            raise InputError(f"an action has no option {name!r}; it has {', '.join(OPTIONS)}")
        if value is None:
            continue
        checked = OPTIONS[name].check(name, value)
        for action in simulation.actions:
            if not _agrees(action, name, checked):
                words = " ".join(map(str, value if isinstance(value, list | tuple) else [value]))
                raise InputError(
                    f"{flag(name)} {words} contradicts {simulation.path}, whose action is: "
                    f"{action.describe()}; leave out the option, or the file"
                )
    return simulation
