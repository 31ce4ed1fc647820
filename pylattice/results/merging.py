"""Joining the results files of several jobs."""

from collections.abc import Sequence

from ..errors import InputError
from .reading import Results, check_action, read_results
from .store import Store


def merge(inputs: Sequence[str], output: str, keep_newest: bool = False) -> Results:
    """Add the inputs' records to the output, which may exist. Nothing is written if the inputs conflict."""
    joined = Results("")
    first_solved = ""
    for name in inputs:
        results = read_results(name)
        if results.action is not None:
            check_action(joined, results.action, first_solved, name)
            first_solved = first_solved or name
        for record in results:
            other = joined.get(record.path)
            if other and other.checksum and record.checksum and not (other.same_links(record) or keep_newest):
                raise InputError(
                    f"{name} and an input before it hold results for different contents of {record.file}; "
                    "--keep-newest keeps those that were stored last"
                )
        joined.take_in_all(results, first_solved)
    store = Store(output)
    try:
        store.add_all(joined)
    finally:
        store.close()
    return store.results
