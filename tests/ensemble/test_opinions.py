"""Several solves of one field: second opinions, contradictions, and the results of version 0.1.0.

That version wrote release/run.h5 for conf.10, and was killed with conf.20 in the journal.
"""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import pytest
from ensemble.samples import KAPPAS, pylattice, record, signs_in, solve, stored
from ensemble.test_books import nudge_last_rows
from ensemble.test_combining import history, signs

from pylattice.jobs import solving, worklist
from pylattice.jobs.request import Job
from pylattice.results import audit, stamps
from pylattice.results.reading import read_results, read_stored
from pylattice.results.store import Store
from pylattice.signs.result import INERTIA, STRIP, RealMode

RELEASE = Path(__file__).with_name("release")
DENSE = [-1, -1, 1]  # the signs of both of its fields at KAPPAS
NONE = [None] * 3


def missing_a_mode(result):
    return replace(result, modes=result.modes[1:])


@pytest.fixture
def spoil(job, monkeypatch):
    """The functions in this list alter the results of the next solves."""
    real, changes = solving.real_modes, []

    def altered(*arguments, **options):
        result = real(*arguments, **options)
        return changes.pop(0)(result) if changes else result

    monkeypatch.setattr(solving, "real_modes", altered)
    return changes


@pytest.fixture
def released(job):
    """Writes run.h5 as version 0.1.0 would have in this folder, with its result altered by a function."""

    def write(change=lambda result: result):
        shutil.copyfile(RELEASE / "conf.10", "conf.10")
        old = read_stored(RELEASE / "run.h5")["conf.10"]
        solves = tuple(replace(each, result=change(each.result)) for each in old.solves)
        here = {"path": os.path.abspath("conf.10"), "stamp": stamps.stamp("conf.10", "", 0)}
        stored("run.h5", [replace(old, solves=solves, **here)])

    return write


def test_another_seed_is_solved_once_and_both_opinions_stay(job):
    runs = [job("--json", *seed, kappas=[0.1]) for seed in ([], *(["--seed", n] for n in (2, 2, 1)), [])]
    assert [(done.solved, done.lines[0]["seed"]) for done in runs] == [(1, 1), (1, 2), (0, 2), (0, 1), (0, 1)]
    assert job("--json", "--dry-run", "--seed", 3, kappas=[0.1]).lines[0]["work"] == "solve"
    assert [each.seed for each in read_results("run.h5")["conf.10"].solves] == [1, 2]


def test_a_second_opinion_that_differs_leaves_no_sign_until_it_is_settled(job, spoil, capfd):
    spoil.append(missing_a_mode)
    assert job().code == 0
    for done in (
        job("--json", "--seed", 2),
        job("--json"),
        job("--json", "--recertify"),
        job.report("--json"),
    ):
        assert done.code == 5 and signs_in(done.lines) == {"conf.10": NONE} and "CONTRADICT" in done.err
        assert "seed 1" in done.lines[0]["contradictions"][0] and done.lines[0]["miss_probability"] is None
    assert "contradict" in job().out and job.report("--kappa", 0.1).code == 5
    with h5py.File("run.h5") as file:
        assert list(file["signs/sign"]) == [0, 0, 0] and len(file["solves/status"]) == 2
    pylattice(capfd, "forget", "run.h5", "conf.10")
    assert signs_in(job("--json").lines)["conf.10"] == job.expected["conf.10"]


def test_a_job_hears_of_a_contradiction_that_a_rival_stores_meanwhile(job, monkeypatch, caplog):
    close = worklist.Worklist.close

    def late(own):
        (mine,) = own.store.results
        Store("run.h5").add(replace(mine, solves=(solve((0.05,), kappa_max=0.1),)))
        close(own)

    monkeypatch.setattr(worklist.Worklist, "close", late)
    assert job(kappas=[0.1]).code == 5 and "CONTRADICT" in caplog.text


@pytest.mark.parametrize("folder", ["/ensemble", "/elsewhere"])
def test_merging_results_that_contradict_each_other_fails_and_keeps_both(tmp_path, capfd, folder):
    one = stored(tmp_path / "1.h5", [record("a"), record("b")])
    two = stored(tmp_path / "2.h5", [record("a", solve(()), folder=folder)])
    for number, inputs in enumerate(([one, two], [two, one])):
        done = pylattice(capfd, "merge", *inputs, "--output", output := tmp_path / f"all{number}.h5")
        assert done.code == 5 and "a: RESULTS CONTRADICT" in done.err
        assert {r.file: (signs(r, [0.2]), len(r.solves)) for r in read_results(output)} == {
            "a": ([None], 2),
            "b": ([-1], 1),
        }
        assert pylattice(capfd, "report", output).code == 5


def with_modes(*chiralities, **changes):
    modes = tuple(RealMode(0.15, chirality, 1e-4) for chirality in chiralities)
    return solve(result={"modes": modes, "certificate": INERTIA, **changes})


def test_sign_and_index_contradict_but_counts_do_not():
    assert signs(history(with_modes(), with_modes(1, -1, unresolved=(0.15, 0.15))), [0.2]) == [1]
    assert signs(history(with_modes(), with_modes(1, 1)), [0.2]) == [None]
    found = history(with_modes(1, 1, certificate=STRIP), with_modes())
    assert found.answer([0.2]).signs[0].index == 0 and found.answer([0.2]).certificate == INERTIA


def test_solves_that_differ_only_between_the_kappas_asked_both_stay():
    found = history(
        with_modes(), solve(result={"modes": (RealMode(0.15, 1, 1e-9), RealMode(0.16, -1, 1e-9))})
    )
    assert signs(found, [0.14, 0.2]) == [1, 1] and signs(found, [0.155]) == [None]


def test_a_certificate_settles_what_uncertified_solves_dispute(job, spoil, caplog):
    spoil.append(missing_a_mode)
    codes = [job("--no-certificate", "--seed", seed, kappas=KAPPAS[:1]).code for seed in (1, 2)]
    done = job("--json", kappas=KAPPAS[:1])
    assert (*codes, done.code) == (0, 5, 0) and "THE SIGN HAS CHANGED" in caplog.text
    assert signs_in(done.lines)["conf.10"] == job.expected["conf.10"][:1]


def test_the_certificate_and_an_upper_bound_are_named_everywhere(tmp_path, capfd):
    path = stored(tmp_path / "run.h5", [record("a", with_modes(1, -1, 1, unresolved=(0.15,) * 3))])
    (line,) = pylattice(capfd, "report", path, "--json", "--kappa", 0.1, 0.2).lines
    assert line["certificate"] == INERTIA and [s["upper_bound"] for s in line["signs"]] == [False, True]
    text = pylattice(capfd, "report", path, "--modes").out
    assert "at most 3" in text and "inertia certificate" in text
    with h5py.File(path) as file:
        assert json.loads(file["solves/details"][0])["certificate"] == INERTIA


def test_a_file_and_journal_of_the_release_keep_their_status_and_move_with_their_fields(job):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)
    before = job.report("--json")
    assert signs_in(before.lines) == {"conf.10": DENSE, "conf.20": DENSE}
    assert {(line["certificate"], s["status"]) for line in before.lines for s in line["signs"]} == {
        (STRIP, "certified")
    }
    done = job("--json", files=["conf.10", "conf.20"])
    assert done.solved == 0 and signs_in(done.lines) == signs_in(before.lines)
    assert read_stored("run.h5").paths == [os.path.abspath(name) for name in ("conf.10", "conf.20")]
    assert "strip certificate" in job().out


def test_checkpoints_have_the_names_that_the_release_gave_them():
    old = read_stored(RELEASE / "run.h5")["conf.10"]
    folder, key = Job(("conf.10",), KAPPAS, output="run.h5").checkpoint_place(old)
    assert (folder.name, key) == ("7492812af70cd60f38a8", "5ffcb26622b6d4e97314")


def test_a_record_of_the_release_outlasts_a_touch_but_not_other_last_rows(job, released, monkeypatch):
    released()
    assert job().read == []
    os.utime("conf.10", (1, 1))
    assert job.report().code == 0
    with monkeypatch.context() as patch:
        patch.setattr(audit, "READ_AT_MOST", 0)
        assert job.report().code == 3
    nudge_last_rows("conf.10")
    assert job.report().code == 3 and job(kappas=[0.1]).solved == 1


@pytest.mark.parametrize("wrong", [False, True])
def test_recertifying_replaces_the_old_result_once_and_for_all(job, released, caplog, capfd, wrong):
    released(*[missing_a_mode] * wrong)
    shutil.copy("run.h5", "old.h5")
    assert job("--recertify", "--max-applications", 10).code == 3 and job.report().code == 0
    done = job("--json", "--recertify")
    assert (done.code, done.solved, signs_in(done.lines)["conf.10"]) == (0, 1, DENSE)
    assert ("THE SIGN HAS CHANGED at kappa 0.19" in caplog.text) == wrong
    assert pylattice(capfd, "merge", "old.h5", "--output", "run.h5").code == 0
    assert [each.by_strip for each in read_results("run.h5")["conf.10"].solves] == [False]
    assert job("--recertify").solved == 0 and job("--recertify", "--no-certificate").code == 2


def test_recertifying_settles_a_contradiction_with_the_release(job, released):
    released(missing_a_mode)
    done = job("--seed", 2, kappas=KAPPAS[:1])
    assert done.code == 5 and "--recertify" in done.err
    done = job("--json", "--recertify", kappas=KAPPAS[:1])
    assert (done.code, done.solved, signs_in(done.lines)["conf.10"]) == (0, 0, DENSE[:1])
    assert signs_in(job.report("--json").lines)["conf.10"] == [-1, None, None]


def blurred(result):
    return replace(result, modes=tuple(replace(mode, error=0.02) for mode in result.modes))


def test_what_the_release_left_undecided_is_tried_again(job, released):
    released(blurred)
    assert (job.report().code, job().code) == (3, 0)


def test_an_attempt_that_ended_undecided_is_not_repeated(job, spoil):
    spoil.append(blurred)
    runs = [job(kappas=KAPPAS[:1]) for _ in range(2)]
    assert [(done.code, done.solved) for done in runs] == [(3, 1), (3, 0)]


def test_readers_are_told_of_the_strip_certificate(job, released):
    released()
    assert ["--recertify" in text for text in read_results("run.h5").warnings] == [True]
    assert job.report().out.splitlines()[1].split()[-2:] == ["certified", "strip"]
    assert job.report("--csv").out.splitlines()[1].endswith(",certified,,strip,0")
    job("--recertify")
    assert read_results("run.h5").warnings == () and "inertia" in job.report().out
