"""Which version of the results file something needs: the first, unless pylattice 0.1.0 would misread it."""

from collections.abc import Iterable

from ..dirac.action import Action
from .record import Solve

NEWEST = 2


def needed(action: Action | None, solves: Iterable[Solve] = ()) -> int:
    """0.1.0 would take a solve for one kappa for a sweep, and a file with a later action for damaged."""
    later_action = action is not None and (
        not action.to_dict().keys() <= {"representation", "time_boundary", "stout", "csw", "cf"}
        or action.representation not in ("fundamental", "adjoint")
        or action.time_boundary not in (None, "periodic", "antiperiodic", "open")
    )
    return 2 if later_action or any(solve.single for solve in solves) else 1
