"""Making stored results fit for averages: each configuration once, and no sign for a file that changed."""

from dataclasses import replace

from ..errors import InputError
from . import stamps
from .collection import Results, few
from .combining import with_solves_of
from .duplicates import duplicates
from .record import Record

READ_AT_MOST = 1 << 27  # bytes of gauge files, for records that have no sample
_CHANGED = "the file was modified after its solve"


def audit(results: Results) -> None:
    """Changes the results in memory, and sets their warnings."""
    changed, unsure = _changed_files(results)
    files = {path: results[path].file for path in (*changed, *unsure)}
    warnings = []
    if changed:
        names = f"{few([files[path] for path in changed])} {'was' if len(changed) == 1 else 'were'}"
        warnings.append(f"{names} modified after the solve; no sign is given until the job is run again")
    if unsure:
        warnings.append(
            f"{few([files[path] for path in unsure])}: touched or copied since the solve, and alike where "
            "sampled; run the job again to compare every link"
        )
    found = duplicates(results, apart_from=set(changed))
    for group in results.sharing_a_field():
        _pool(results, group)
    if found.same:
        pairs = few([f"{results[old].file} is {results[new].file}" for old, new in found.same.items()])
        warnings.append(f"counted once, though stored under two names: {pairs}")
    if found.doubtful:
        pairs = few([f"{results[one].file} = {results[other].file}" for one, other in found.doubtful])
        warnings.append(f"one field counts twice: {pairs}; `pylattice forget` takes out a mere copy")
    for old, new in found.same.items():
        results.move(old, new)
    for path in changed:
        results.put(replace(results[path], solves=(), withheld=_CHANGED))
    if by_strip := [record.file for record in results if _rests_on_the_strip(record)]:
        warnings.append(
            f"the signs of {few(by_strip)} have only the strip certificate of version 0.1.0, which can be "
            "wrong where modes merge; `pylattice sign --recertify` solves them anew"
        )
    results.warnings = (*warnings, *results.mixtures())


def _rests_on_the_strip(record: Record) -> bool:
    if not any(solve.by_strip for solve in record.solves):
        return False
    return any(solve.by_strip for solve in record.answer(record.kappas).sources.values())


def _pool(results: Results, group: list[str]) -> None:
    """Give each name of a field the solves of all, so that they cannot have different signs."""
    pools: list[Record] = []
    records = [results[path] for path in group]
    for record in records:
        pool = next((pool for pool in pools if pool.same_links(record)), None)
        if pool is None:
            pools.append(pool := with_solves_of(record, records))
        results.put(replace(record, solves=pool.solves))


def _changed_files(results: Results) -> tuple[list[str], list[str]]:
    """The paths whose file is no longer the one solved, and those of which only a part was compared."""
    changed, unsure, allowance = [], [], READ_AT_MOST
    for record in results:
        now = stamps.stamp(record.path) if record.solves and record.stamp and record.error is None else ""
        fresh = now and record.sample and stamps.is_fresh(record.stamp)
        if not (fresh or stamps.touched(record.stamp, now)):
            continue  # also if the file is absent, as on another computer
        modified = stamps.modified(record.stamp, now)
        same: bool | None = None
        if record.sample and (sample := stamps.sample(record.path)):
            same = sample == record.sample
            if same and modified and stamps.size(now) > stamps.SAMPLE_BYTES:
                unsure.append(record.path)
        elif stamps.size(now) <= allowance:
            allowance -= stamps.size(now)
            same = _has_its_links(record)
        if same is False or (same is None and modified):
            changed.append(record.path)
    return changed, unsure


def _has_its_links(record: Record) -> bool | None:
    """By reading the file, on this process alone. None if it cannot be read."""
    try:
        from mpi4py import MPI

        from ..formats.reading import read_file

        file = read_file(  # it may have been solved with these flags, and its links are compared below
            record.path,
            comm=MPI.COMM_SELF,
            lattice=record.lattice,
            ignore_checksum=True,
            ignore_mismatch=True,
        )
    except (InputError, ImportError, RuntimeError):
        return None
    return record.same_links(
        replace(record, checksum=file.fingerprint, plaquette=file.plaquette, last_rows="")
    )
