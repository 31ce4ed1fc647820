"""Lists in messages, which stay short however large the ensemble."""

from collections.abc import Iterable

from ..results.collection import few


def listed(items: Iterable[object]) -> str:
    return few(list(map(str, items)), shown=10)
