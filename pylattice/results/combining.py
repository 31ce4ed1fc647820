"""How two records of one configuration become one. The order of arrival does not matter."""

import time
from collections.abc import Iterable
from dataclasses import replace

from .record import Record, Solve


def later_than(times: Iterable[float]) -> float:
    """Now, unless a node whose clock ran ahead wrote one of these times."""
    return max([time.time(), *(earlier + 1e-3 for earlier in times)])


def combine(first: Record | None, second: Record) -> Record:
    """The later record, with whatever the earlier one knew about the same links and action."""
    if first is None:
        return replace(second, solves=_worth_keeping(second.solves))
    earlier, later = sorted((first, second), key=lambda record: record.updated)
    kappas = tuple(dict.fromkeys(earlier.kappas + later.kappas))
    related = later.same_links(earlier) and later.action == earlier.action
    solves = earlier.solves + later.solves if related else later.solves
    return replace(later, kappas=kappas, solves=_worth_keeping(solves))


def _worth_keeping(solves: Iterable[Solve]) -> tuple[Solve, ...]:
    kept = sorted({solve.finished: solve for solve in solves}.values(), key=lambda solve: solve.finished)
    # A failed cross-check ends all solves before it, and stands until a later one passes at its kappas.
    for position in reversed(range(len(kept))):
        disputed, since = kept[position], kept[position + 1 :]
        if disputed.disagreements:
            passed = [s for s in since if set(s.cross_checked) >= set(disputed.cross_checked)]
            if not passed:
                return (disputed,)
            kept = [solve for solve in since if solve.finished >= passed[0].finished]
            break
    for solve in list(kept):
        if any(_contradicts(o, solve) or _supersedes(o, solve) for o in kept if o is not solve):
            kept.remove(solve)
    return tuple(kept)


def _supersedes(new: Solve, old: Solve) -> bool:
    if not old.complete:  # kept only to spare the same futile attempt
        return new.finished > old.finished and new.result.kappa_max >= old.result.kappa_max
    retried = new.finished > old.finished and set(new.kappas) >= set(old.kappas)
    needed = old.decided(old.kappas) if retried else list(old.kappas)
    return (
        new.complete
        and new.result.kappa_max >= old.result.kappa_max
        and new.risk <= old.risk
        and set(new.cross_checked) >= set(old.cross_checked)
        and new.decided(needed) == needed
    )


def _contradicts(certified: Solve, other: Solve) -> bool:
    """Whether a certified solve shows that the other one counted wrongly."""
    kappa = min(certified.result.kappa_max, other.result.kappa_max)
    right, counted = (solve.result.at(kappa).negative_modes for solve in (certified, other))
    if certified.result.status != "certified" or right is None or counted is None:
        return False
    return counted < right or (counted > right and other.result.status != "certified")
