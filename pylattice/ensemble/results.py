"""The import path of version 0.1.0 for `pylattice.read_results`."""

from ..results.reading import Results, read_results

__all__ = ["Results", "read_results"]
