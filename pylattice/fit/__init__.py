"""Whether an action can be the one that a gauge field was simulated with.

Each module but `action`, `check`, `finding` and `seams` asks one question, in a collective function
`findings` that yields the same Findings on every rank.
"""

from .check import check_fit

__all__ = ["check_fit"]
