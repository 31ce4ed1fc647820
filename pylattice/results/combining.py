"""How two records of one configuration become one. The order of arrival does not matter."""

import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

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
    if not (later.same_links(earlier) and later.action == earlier.action):
        return replace(later, kappas=kappas, solves=_worth_keeping(later.solves))
    if not later.last_rows:
        later = replace(later, last_rows=earlier.last_rows, last_rows_follow=earlier.last_rows_follow)
    return replace(later, kappas=kappas, solves=_worth_keeping(earlier.solves + later.solves))


def with_solves_of(record: Record, others: Iterable[Record]) -> Record:
    """The record, with all that is known about its very links, under whatever name."""
    for other in others:
        if other.same_links(record) and other.action == record.action:
            record = replace(record, solves=_worth_keeping(record.solves + other.solves))
    return record


def changed_signs(before: Iterable[Solve], after: Record) -> list[str]:
    """A sentence for each earlier solve of the same links that was overruled with another sign."""
    texts = []
    for old in before:
        for new in [] if old in after.solves else after.solves:
            flipped = [
                k for k in new.contradicts(old, after.kappas) if new.result.sign(k) != old.result.sign(k)
            ]
            if flipped and _overrules(new, old):
                more = f" and {len(flipped) - 1} more" if len(flipped) > 1 else ""
                texts.append(
                    f"{after.file}: THE SIGN HAS CHANGED at kappa {flipped[0]:.12g}{more}: "
                    f"{new.says(flipped[0])} replaces {old.says(flipped[0])}"
                )
                break
    return texts


def _worth_keeping(solves: Iterable[Solve]) -> tuple[Solve, ...]:
    distinct = {(s.finished, s.seed, s.result.kappa_max, s.result.modes): s for s in solves}
    kept = sorted(distinct.values(), key=lambda solve: (solve.finished, solve.seed))
    # A failed cross-check ends all solves before it, and stands until a later one passes at its kappas.
    for position in reversed(range(len(kept))):
        disputed, since = kept[position], kept[position + 1 :]
        if disputed.disagreements:
            passed = [s for s in since if set(s.cross_checked) >= set(disputed.cross_checked)]
            if not passed:
                return (disputed,)
            kept = [solve for solve in since if solve.finished >= passed[0].finished]
            break
    for ends in (_overrules, _supersedes):
        for solve in list(kept):
            if any(ends(other, solve) for other in kept if other is not solve):
                kept.remove(solve)
    return tuple(kept)


def _overrules(strong: Solve, weak: Solve) -> bool:
    """Whether the one ends the other even if they differ. Two of equal standing both stay."""
    if not (strong.certified and weak.complete):
        return False
    if not weak.certified:
        return _differ_anywhere(strong, weak)
    return (
        strong.recertified
        and weak.by_strip
        and (strong.covers_all_of(weak) or _differ_anywhere(strong, weak))
    )


def _supersedes(new: Solve, old: Solve) -> bool:
    """Whether the old one knows nothing that the new one does not."""
    if not old.complete:  # kept only to spare the same futile attempt
        return new.finished > old.finished and new.covers_all_of(old)
    retried = new.finished > old.finished and set(new.kappas) >= set(old.kappas)
    needed = old.decided(old.kappas) if retried else list(old.kappas)
    return (
        new.complete
        and new.seed == old.seed  # a second opinion stays
        and (old.by_strip or not (new.by_strip and old.certified))
        and new.single == old.single  # each kind has numbers that the other lacks
        and new.covers_all_of(old)
        and new.risk <= old.risk
        and set(new.cross_checked) >= set(old.cross_checked)
        and new.decided(needed) == needed
        and not _differ_anywhere(new, old)
    )


def _differ_anywhere(one: Solve, other: Solve) -> bool:
    """Also at a kappa that nobody has asked for yet. Sign and index change only within a mode's error."""
    modes = [mode for solve in (one, other) for mode in solve.result.modes + solve.result.beyond]
    end = min(one.result.kappa_max, other.result.kappa_max)
    edges = {min(max(mode.kappa + side * mode.error, 0.0), end) for mode in modes for side in (-1, 1)}
    return bool(one.contradicts(other, [(a + b) / 2 for a, b in pairwise(sorted({0.0, *edges, end}))]))
