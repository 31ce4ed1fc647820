"""Each configuration counts once, under whatever names, and only with the sign of its present links."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ensemble.samples import pylattice, record, signs_in, solve, stored
from harness import on_ranks

import pylattice as pl
from pylattice.formats.fingerprint import fingerprint, last_rows
from pylattice.names import numbering
from pylattice.results import stamps
from pylattice.results.merging import merge
from pylattice.results.reading import read_results, read_stored

LOW = [0.1]  # below every mode, so a solve costs nothing


def files(path="run.h5"):
    return [each.file for each in read_results(path)]


def nudge_last_rows(name):
    gauge = pl.read_gauge(name)
    gauge.links[..., -1, :] *= 1 + 4e-6
    os.remove(name)
    pl.write_gauge(gauge, name, "ildg")


def test_other_last_rows_are_other_links(job):
    first = job("--json", kappas=LOW)
    nudge_last_rows("conf.10")
    assert read_results("run.h5")["conf.10"].answer(LOW).signs[0].sign is None
    second = job("--json", kappas=LOW)
    assert second.solved == 1 and second.lines[0]["checksum"] == first.lines[0]["checksum"]
    assert len(read_results("run.h5")["conf.10"].solves) == 1


def with_rows(gauge):
    digits, follow = last_rows(gauge)
    return record("a", checksum=fingerprint(gauge), last_rows=digits, last_rows_follow=follow)


@pytest.mark.parametrize("colours", [2, 3, 4])
def test_rows_that_another_processor_rebuilt_are_the_same_links(colours):
    normal = np.random.default_rng(colours).normal(size=(2, 4, 2, 2, 2, 4, colours, colours))
    links = np.linalg.qr(normal[0] + 1j * normal[1])[0]
    minors = [
        (-1) ** (colours - 1 + k) * np.linalg.det(np.delete(links[..., :-1, :], k, -1))
        for k in range(colours)
    ]
    links[..., -1, :] = np.stack(minors, -1).conj()
    lattice = pl.Lattice((2, 2, 2, 4))
    here, there, changed = (links.copy() for _ in range(3))
    there[..., -1, :] *= 1 + 2e-16
    changed[1, 1, 1, 1, 2, -1, 0] += 1e-13
    here, there, changed = (with_rows(pl.GaugeField(lattice, u)) for u in (here, there, changed))
    assert here.last_rows != there.last_rows and here.same_links(there)
    assert changed.same_links(changed) and not changed.same_links(here)


def digits_of_a_charged_field():
    lattice = pl.Lattice((2, 2, 4, 4))
    gauge = pl.quenched(lattice, 2, 2.0, seed=1, sweeps=0)
    phases = np.zeros(gauge.links.shape[:5])
    marked = phases + (lattice.coordinate(3).reshape(-1, 1, 1, 1, 1) == 3) * 1e-300
    return [fingerprint(replace(gauge, u1=u1)) for u1 in (None, phases, marked)], last_rows(gauge)


def same_digits(expected):
    assert digits_of_a_charged_field() == expected


def test_the_u1_field_is_part_of_the_checksum_on_any_ranks():
    digits = digits_of_a_charged_field()
    assert len(set(digits[0])) == 3
    on_ranks(2, same_digits, digits)


def test_a_regenerated_file_has_no_sign_but_a_touched_copied_or_absent_one_has(job):
    job(files=["conf.10", "conf.20", "conf.30"], kappas=LOW)
    os.utime("conf.10", (1, 1))
    os.replace(shutil.copy("conf.20", "copy"), "conf.20")
    os.rename("conf.30", "away")
    assert job.report().code == 0 and read_results("run.h5").warnings == ()
    before = os.stat("conf.20")
    shutil.copyfile("away", "conf.20")
    os.utime("conf.20", ns=(before.st_atime_ns, before.st_mtime_ns))
    done, results = job.report("--json"), read_results("run.h5")
    assert (done.code, signs_in(done.lines)) == (3, {"conf.10": [1], "conf.20": [None], "conf.30": [1]})
    assert results["conf.20"].solves == () and "conf.20 was modified" in results.warnings[0]
    merge(["run.h5"], "merged.h5")
    assert read_stored("merged.h5")["conf.20"].solves  # the old file may come back
    assert job(files=["conf.20"], kappas=LOW).code == job.report().code == 0


def test_a_large_file_that_was_touched_keeps_its_sign_with_a_warning(tmp_path):
    path = tmp_path / "conf.1"
    path.write_bytes(np.random.default_rng(1).bytes(3 * stamps.SAMPLE_BYTES))
    solved = record("conf.1", folder=tmp_path, stamp=stamps.stamp(str(path)), sample=stamps.sample(str(path)))
    output = stored(tmp_path / "run.h5", [solved])
    os.utime(path, (1, 1))
    results = read_results(output)
    assert results["conf.1"].solves and "alike where sampled" in results.warnings[0]
    path.write_bytes(path.read_bytes()[:-1] + b"x")
    assert not read_results(output)["conf.1"].solves


@pytest.mark.parametrize("size", [1, 16384, 16385, 100_001, stamps.SAMPLE_BYTES])
def test_the_sample_of_a_small_file_misses_no_byte(tmp_path, size):
    path, seen = tmp_path / "file", set()
    places = {0, size - 1, *np.random.default_rng(size).integers(size, size=40).tolist()}
    for place in [None, *places]:
        path.write_bytes(bytes(size) if place is None else bytes(place) + b"x" + bytes(size - place - 1))
        seen.add(stamps.sample(str(path)))
    assert len(seen) == len(places) + 1


@pytest.mark.parametrize("start", [shutil.copy, os.symlink])
def test_two_replicas_that_share_a_start_keep_both(job, tmp_path, capfd, caplog, start):
    os.renames("conf.10", "r0/conf.0")
    os.renames("conf.20", "r0/conf.1")
    os.renames("conf.30", "r1/conf.1")
    start(tmp_path / "r0/conf.0", "r1/conf.0")
    replicas = [[f"r{r}/conf.{n}" for n in (0, 1)] for r in (0, 1)]
    assert [job(files=names, kappas=LOW).solved for names in replicas] == [2, 1]
    for number, names in enumerate(replicas):
        job(files=names, kappas=LOW, output=("--output", f"{number}.h5"))
    assert pylattice(capfd, "merge", "0.h5", "1.h5", "--output", "both.h5").code == 0
    assert files() == files("both.h5") == replicas[0] + replicas[1]
    assert read_results("run.h5").warnings == ()
    shutil.rmtree("r0")
    shutil.rmtree("r1")
    assert len(merge(["1.h5", "0.h5"], "elsewhere.h5")) == len(files("elsewhere.h5")) == 4
    assert "moved" not in caplog.text


def test_a_link_to_a_file_or_folder_counts_once(job):
    os.symlink("conf.20", "latest")
    os.symlink(".", "again")
    names = ["latest", "conf.10", "conf.20", "again/conf.10", "again/conf.20"]
    for output in ((), ("--output", "run.h5")):
        done = job(files=names, kappas=LOW, output=output)
        assert done.solved == 2 and done.out.splitlines()[-1].split()[:3] == ["0.1", "2", "0"]
    assert files() == ["conf.10", "conf.20"] and "counted once" in read_results("run.h5").warnings[0]
    assert job(files=names, kappas=LOW).read == []


@pytest.mark.parametrize("names", [("cfg_1", "cfg_2"), ("new/conf.10", "new/conf.20"), ("conf.1", "conf.10")])
def test_renamed_files_take_their_results_along_and_say_so(job, caplog, names):
    job(files=["conf.10", "conf.20"], kappas=LOW)
    for old, new in zip(("conf.10", "conf.20"), names, strict=True):
        os.renames(old, new)
    done = job(files=names[::-1], kappas=LOW)
    assert done.code == 0 and done.solved == (names[1] == "conf.10") and "has moved" in caplog.text
    assert files() == [each.file for each in read_stored("run.h5")] == list(names)


def test_a_result_moves_only_if_its_old_file_is_gone(job, caplog):
    old, new = ["conf.10", "conf.20"], ["copy/conf.10", "copy/conf.20"]
    job(files=old, kappas=LOW)
    os.mkdir("copy")
    for name in old:
        shutil.copy(name, "copy")
    assert job(files=new, kappas=LOW).solved == 0 and "moved" not in caplog.text
    assert len(read_stored("run.h5")) == 4 and files() == new
    for name in old:
        os.remove(name)
    job(files=new, kappas=LOW)
    assert len(read_stored("run.h5")) == 2 and "has moved" in caplog.text


@pytest.mark.parametrize(
    ("chains", "count", "warning"),
    [
        ({"a": "ABBBC"}, 5, None),  # rejected updates
        ({"a": "ABC", "b": "ADE", "c": "AF"}, 8, None),
        ({"a": "ABC", "b": "ABD"}, 6, None),  # replicas with a longer start
        ({"a": "ABC", "b": "BDE"}, 6, None),  # a branch
        ({"a": "ABC", "b": "CDE"}, 6, None),
        ({"a": "ABC", "b": "  CDE"}, 5, "counted once"),  # one chain, restarted in another folder
        ({"a": "ABBC", "b": "ABBC"}, 4, "counted once"),
        ({"a": "ABCD", "b": "  CDEF"}, 6, "counted once"),
        ({"a": "ABCA"}, 4, "counts twice"),
    ],
)
def test_chains_that_share_fields(tmp_path, chains, count, warning):
    records = [
        record(f"conf.{n}", folder=f"/ensemble/{chain}", file=f"{chain}/conf.{n}", checksum=field)
        for chain, fields in chains.items()
        for n, field in enumerate(fields)
        if field != " "
    ]
    results = read_results(stored(tmp_path / "run.h5", records))
    assert len(results) == count and [warning in text for text in results.warnings] == [True] * bool(warning)


def test_mixed_groups_and_sizes_draw_a_warning(tmp_path):
    records = [record("a"), record("b", colours=2), record("c", lattice=(8, 8, 8, 8))]
    groups, sizes = read_results(stored(tmp_path / "run.h5", records)).warnings
    assert "SU(2), SU(3)" in groups and "4x4x4x8, 8x8x8x8" in sizes


def test_records_go_by_either_name_and_warnings_stay_short(tmp_path):
    records = [record(f"conf.{n}", folder=f"/{r}", file=f"{r}/conf.{n}") for r in "ab" for n in range(40)]
    others = [record("x", solve(()), folder=folder, checksum=folder) for folder in ("/c", "/d")]
    results = read_results(stored(tmp_path / "run.h5", records + others))
    first = next(iter(results))
    assert results[first.file] == results[first.path] == results[Path(first.path)] == first
    assert len(results) == 42 and 0 < len(results.warnings[0]) < 200 and len(repr(results)) < 100
    for name, cause in (("x", "2 stored"), ("y", "no stored")):
        with pytest.raises(KeyError, match=cause):
            results[name]


def test_merging_refuses_an_output_with_another_content(tmp_path):
    output = stored(tmp_path / "run.h5", [record("a")])
    changed = stored(tmp_path / "1.h5", [record("b"), record("a", solve(()), checksum="new", updated=2.0)])
    before = output.read_bytes()
    with pytest.raises(pl.InputError, match="the output .* different contents of a"):
        merge([changed], output)
    assert output.read_bytes() == before and sorted(os.listdir(tmp_path)) == ["1.h5", "run.h5"]
    assert merge([changed], output, keep_newest=True)["a"].checksum == "new"


def test_the_books_do_not_take_a_replica_for_time():
    paths = [f"/e/cfg{number}_r{replica}" for replica in (0, 1) for number in (1, 2, 3)]
    assert numbering(paths)["/e/cfg3_r1"] == ("/e/cfg{number}_r1", 3)
    unclear = [f"/e/c{one}_{other}" for one in (1, 2) for other in (1, 2, 3)]
    assert numbering(unclear)["/e/c1_3"] == ("/e/c1_{number}", 3)
