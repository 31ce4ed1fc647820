"""The results file under kills, full disks and rival jobs."""

import errno
import json
import multiprocessing
import os
import random
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path

import h5py
import pytest
from ensemble.samples import ACTION, record, solve, stored
from harness import on_ranks

from pylattice.errors import InputError
from pylattice.results import store, tables
from pylattice.results.merging import merge
from pylattice.results.reading import read_results
from pylattice.results.record import Record
from pylattice.results.store import Store

NAMES = ["conf.2", "conf.10", "a b;'\"=c", "größe", "not utf-8 \udcff", "x" * 300]


def variety():
    yield from (record(name) for name in NAMES)
    wide = solve((0.15, 0.31), kappa_max=0.3, status="converged", finished=2.0)
    yield record("two solves", solve(), wide, kappas=(0.3, 0.2), by_mass=True)
    yield record("undecided", solve((), status="undecided", settings={"order": 8}, versions={"numpy": "1"}))
    yield record("disputed", solve(cross_checked=(0.2,), disagreements=("no",)))
    yield Record("/ensemble/bad", "bad", error="bad: the file is cut short", kappas=(0.2,), plaquette=0.0)


def by_path(records):
    return {each.path: each for each in records}


def test_records_come_back_as_they_were_stored(tmp_path):
    records = [
        *variety(),
        *(record(f"c{n}", solve([0.1 + 0.01 * k for k in range(n % 5)])) for n in range(70)),
    ]
    writer = Store(tmp_path / "run.h5")
    for each in records:
        writer.add(each)
    assert by_path(read_results(writer.path)) == by_path(records)  # from the journal
    writer.close()
    assert os.listdir(writer.path.parent) == ["run.h5"]
    results = read_results(writer.path)
    assert by_path(results) == by_path(records) and results.action == ACTION
    assert [r.file for r in results if r.file.startswith("conf")] == ["conf.2", "conf.10"]


def test_the_first_format_version_stays_readable():
    def by_strip(each):
        return replace(each, result=replace(each.result, certificate="strip")) if each.certified else each

    found = by_path(read_results(Path(__file__).with_name("version1.h5")))
    disputed = found.pop("/ensemble/disputed")
    assert disputed.answer([0.1]).disagreements == ("no",)
    expected = (replace(r, solves=tuple(map(by_strip, r.solves))) for r in variety() if r.file != "disputed")
    assert found == by_path(expected)


def test_plain_h5py_reads_the_signs(tmp_path):
    path = stored(tmp_path / "run.h5", [record("a", kappas=(0.1, 0.2, 0.3)), record("b", solve(()))])
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 1
        assert json.loads(file.attrs["action"])["time_boundary"] == "antiperiodic"
        names = file["configurations/file"][:][file["signs/configuration"][:]]
        rows = list(zip(names, file["signs/kappa"], file["signs/sign"], strict=True))
    assert rows == [(b"a", 0.1, 1), (b"a", 0.2, -1), (b"a", 0.3, 0), (b"b", 0.2, 1)]


def test_the_manual_lists_every_column():
    page = (Path(__file__).parents[2] / "docs" / "results-file.md").read_text()
    for table, columns in tables._COLUMNS.items():
        section = page.split(f"### /{table}\n")[1].split("\n#")[0]
        assert [name for name in columns if f"`{name}`" not in section] == []


def test_other_files_are_never_overwritten(tmp_path):
    text, other, newer = tmp_path / "notes.txt", tmp_path / "other.h5", stored(tmp_path / "newer.h5", [])
    text.write_text("precious")
    h5py.File(other, "w").close()
    with h5py.File(newer, "r+") as file:
        file.attrs["format_version"] = 3
    for path, cause in ((text, "not HDF5"), (other, "not a results file"), (newer, "newer pylattice")):
        before = path.read_bytes()
        with pytest.raises(InputError, match=cause):
            Store(path)
        assert path.read_bytes() == before
    for path, cause in (
        (tmp_path, "not a folder"),
        (text / "run.h5", "no folder"),
        (tmp_path / "a/b", "no folder"),
    ):
        with pytest.raises(InputError, match=cause):
            Store(path)
    assert sorted(os.listdir(tmp_path)) == ["newer.h5", "notes.txt", "other.h5"]


def test_a_damaged_file_is_refused_or_reads_the_same(tmp_path):
    path = stored(tmp_path / "run.h5", variety())
    whole, expected, rng = path.read_bytes(), list(read_results(path)), random.Random(1)
    refused = 0
    for trial in range(60):
        damaged = bytearray(whole)
        place = rng.randrange(len(whole))
        damaged[place] ^= 1 << rng.randrange(8)
        path.write_bytes(damaged if trial % 10 else whole[:place])
        try:
            assert list(read_results(path)) == expected
        except InputError:
            refused += 1
    assert refused > 10


def test_a_damaged_journal_entry_is_left_out_with_a_warning(tmp_path, caplog):
    writer = Store(tmp_path / "run.h5")
    writer.add(record("a"))
    (entry,) = writer.work.iterdir()
    entry.write_bytes(entry.read_bytes().replace(b"0.15", b"0.25"))
    assert len(read_results(writer.path)) == 0 and "is damaged" in caplog.text


def test_the_journal_of_a_removed_file_does_not_come_back(tmp_path):
    Store(tmp_path / "run.h5").add(record("a"))
    (tmp_path / "run.h5").unlink()
    assert [r.file for r in read_results(stored(tmp_path / "run.h5", [record("b")]))] == ["b"]


def test_of_two_jobs_with_different_actions_one_is_refused(tmp_path):
    first, second = Store(tmp_path / "run.h5"), Store(tmp_path / "run.h5")
    first.add(record("a"))
    with pytest.raises(InputError, match="another action.*csw 0.0 against 1.5"):
        second.add(record("b", action=replace(ACTION, csw=1.5)))
    assert [r.file for r in read_results(first.path)] == ["a"]


def test_a_fold_that_is_overtaken_overwrites_nothing(tmp_path, monkeypatch):
    slow, fast = Store(tmp_path / "run.h5"), Store(tmp_path / "run.h5")
    slow.add(record("slow"))
    image = tables.image

    def overtaken(*arguments):
        monkeypatch.setattr(tables, "image", image)
        fast.add(record("fast"))
        fast.close()
        return image(*arguments)

    monkeypatch.setattr(tables, "image", overtaken)
    slow.close()
    assert [r.file for r in read_results(slow.path)] == ["fast", "slow"]
    assert os.listdir(tmp_path) == ["run.h5"]


def write_for_ever(path, prefix, receipts):
    store.FOLD_SECONDS, store._FOLD_SHARE = 0.05, 1.0
    writer = Store(path)
    for number in range(10_000):
        writer.add(record(f"{prefix}.{number}"))
        os.write(receipts, f"{prefix}.{number}\n".encode())
        time.sleep(0.02)


def rivals_are_killed(folder):
    path, log, rng = Path(folder) / "run.h5", Path(folder) / "receipts", random.Random(2)
    receipts, context = (
        os.open(log, os.O_CREAT | os.O_WRONLY | os.O_APPEND),
        multiprocessing.get_context("fork"),
    )
    stored(path, [record("first")])
    for turn in range(3):
        rivals = [context.Process(target=write_for_ever, args=(path, f"{turn}{c}", receipts)) for c in "abc"]
        for rival in rivals:
            rival.start()
        for rival in rivals:
            size = log.stat().st_size
            while log.stat().st_size < size + 1 and rival.is_alive():  # one more is stored
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.3))
            rival.kill()
            rival.join()
        assert [rival.exitcode for rival in rivals] == [-signal.SIGKILL] * 3
        found = {each.file: each for each in read_results(path)}
        assert set(log.read_text().split()) <= found.keys()
        assert all(each == record(name) for name, each in found.items())
    assert len(found) >= 10
    Store(path).close()
    assert len(read_results(shutil.copy(path, path.with_name("alone.h5")))) == len(found)


def test_rival_writers_that_are_killed_lose_nothing_that_they_stored(tmp_path):
    on_ranks(1, rivals_are_killed, str(tmp_path))


@pytest.mark.parametrize(("call", "steps"), [("fsync", range(0, 10, 2)), ("replace", range(5))])
def test_a_write_may_fail_at_any_step(tmp_path, monkeypatch, call, steps):
    real = getattr(os, call)
    failures = 0
    for allowed in steps:
        path, calls, promised = stored(tmp_path / f"{allowed}.h5", [record("old")]), iter(range(99)), {"old"}

        def failing(*arguments, calls=calls, allowed=allowed):
            if next(calls) >= allowed:
                raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))
            return real(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing)
            try:
                writer = Store(path)
                for name in "ab":
                    writer.add(record(name))
                    promised.add(name)
                writer.close()
            except InputError as error:
                failures += "quota" in str(error)
        assert {each.file for each in read_results(path)} == promised
    assert failures == 4  # the probe, two entries and the fold


def test_merging_joins_shards_and_counts_a_file_once(tmp_path):
    unread = Record("/ensemble/b", "b", error="b: no such file", updated=9.0, kappas=(0.2,))
    wider = record("a", solve(kappa_max=0.3, finished=2.0), folder="/elsewhere", updated=2.0)
    one = stored(tmp_path / "1.h5", [record("a"), unread])
    two = stored(tmp_path / "2.h5", [record("b"), wider, record("rejected", checksum=record("b").checksum)])
    for number, inputs in enumerate(([one, two], [two, one], [one, two, one])):
        for _ in range(2):
            merge(inputs, tmp_path / f"all{number}.h5")
        found = sorted(
            (r.file, r.solves[0].result.kappa_max) for r in read_results(tmp_path / f"all{number}.h5")
        )
        assert found == [("a", 0.3), ("b", 0.2), ("rejected", 0.2)]


def test_merging_refuses_another_action_and_a_changed_file(tmp_path):
    one = stored(tmp_path / "1.h5", [record("a")])
    adjoint = stored(tmp_path / "2.h5", [record("b", action=replace(ACTION, representation="adjoint"))])
    changed = stored(tmp_path / "3.h5", [record("a", solve(()), checksum="new", updated=2.0)])
    for inputs, cause in (
        ([one, adjoint], "fundamental against adjoint"),
        ([one, changed], "different contents of a"),
    ):
        with pytest.raises(InputError, match=cause):
            merge(inputs, tmp_path / "all.h5")
        assert not (tmp_path / "all.h5").exists()
    with pytest.raises(InputError, match="another action"):
        merge([adjoint], one)
    (kept,) = merge([changed, one], tmp_path / "all.h5", keep_newest=True)
    assert kept.checksum == "new" and kept.answer([0.2]).signs[0].sign == 1


@pytest.mark.parametrize("links", [True, False])
def test_a_node_that_remembers_no_such_file_overwrites_nothing(tmp_path, monkeypatch, links):
    path, first_byte, stale = stored(tmp_path / "run.h5", [record("a")]), Store._first_byte, [None] * 2
    monkeypatch.setattr(Store, "_first_byte", lambda self: stale.pop() if stale else first_byte(self))

    def refuse(*_):
        raise PermissionError(errno.EPERM, "no hard links here")

    if not links:
        monkeypatch.setattr(os, "link", refuse)
    assert [r.file for r in read_results(stored(path, [record("b")]))] == ["a", "b"] and not stale
    assert len(read_results(stored(tmp_path / "new.h5", [record("b")]))) == 1
    assert sorted(os.listdir(tmp_path)) == ["new.h5", "run.h5"]


def test_an_action_is_stored_with_the_first_five_keys_and_those_that_it_uses(tmp_path):
    twisted = replace(ACTION, theta=(0.5, 0.0, 0.0))
    for action, further in ((ACTION, []), (twisted, ["theta"])):
        writer = Store(tmp_path / f"{len(further)}.h5")
        writer.add(record("a", action=action))
        assert read_results(writer.path)["a"].action == action
        writer.close()
        with h5py.File(writer.path) as file:
            for text in (file.attrs["action"], file["configurations/action"][0]):
                assert list(json.loads(text)) == [
                    "representation",
                    "time_boundary",
                    "stout",
                    "csw",
                    "cf",
                    *further,
                ]
    with pytest.raises(InputError, match="another action.*theta"):
        merge([tmp_path / "1.h5"], tmp_path / "0.h5")


def test_results_are_joined_in_memory_as_in_the_first_version(tmp_path):
    from pylattice.ensemble.results import read_results as released

    one, other = (released(stored(tmp_path / f"{n}.h5", [record(n, solve((0.15,)))])) for n in "ab")
    one.take_in_all(other, "a.h5")
    first, second = one.paths
    assert one.by_name(apart_from=[first]) == {"b": [second]} and one.get(path=second) == other[second]
