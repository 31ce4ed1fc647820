"""An import path that programs rely on. The code is in pylattice.analysis.table."""

from ..analysis.table import Table, read_table

__all__ = ["Table", "read_table"]
