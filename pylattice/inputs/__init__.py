"""The operator that was simulated, from the simulation's own input. Needs no MPI."""

from .merging import merge
from .reading import read_action
from .simulation import Flavour, Simulation

__all__ = ["Flavour", "Simulation", "merge", "read_action"]
