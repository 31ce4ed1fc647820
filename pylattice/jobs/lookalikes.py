"""Finding the stored records that may hold the links of a file, before that file is read."""

import os
from collections import defaultdict
from collections.abc import Container

from ..results import stamps
from ..results.collection import Results
from ..results.record import Record

_MOST = 8  # of each kind; a result that is overlooked costs a solve and nothing else


class Lookalikes:
    """The paths of solved records, under what a renamed, linked or copied file has in common with them."""

    def __init__(self, results: Results, named: Container[str]) -> None:
        """`named` has the paths of the job's own files."""
        self._paths: dict[object, list[str]] = defaultdict(list)
        for record in results:
            self.add(record)
            if record.solves and record.path not in named:  # it may be the job's own, in a former folder
                self._paths["name", os.path.basename(record.path)].append(record.path)

    def add(self, record: Record) -> None:
        for key in (stamps.origin(record.stamp), record.sample):
            if key and record.solves:
                self._paths[key].append(record.path)

    def of(self, path: str) -> list[str]:
        """The other paths whose records look like this file."""
        if not self._paths:
            return []
        keys = stamps.origin(stamps.stamp(path)), stamps.sample(path), ("name", os.path.basename(path))
        return sorted({other for key in keys for other in self._paths.get(key, [])[-_MOST:]} - {path})
