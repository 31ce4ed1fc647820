"""The import path of version 0.1.0 for `pylattice.read_results`."""

from ..results.collection import Results, check_action, differences
from ..results.reading import load, read_results, work_folder

__all__ = ["Results", "check_action", "differences", "load", "read_results", "work_folder"]
