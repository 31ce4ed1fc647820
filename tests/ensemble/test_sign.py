"""The sign command on real solves: what it prints, and what it does with stored results."""

import os
import re
import shutil
from dataclasses import replace

import pytest
from ensemble.samples import KAPPAS, pylattice, signs_in

from pylattice.errors import InputError
from pylattice.jobs import worklist
from pylattice.jobs.alarm import Alarm
from pylattice.results import stamps
from pylattice.results.reading import read_results
from pylattice.signs import flow, modes


def test_signs_are_the_dense_ones_and_the_same_command_does_nothing_twice(job):
    files = list(job.expected)
    first = job("--json", files=files)
    assert first.code == 0 and signs_in(first.lines) == job.expected
    assert {sign for signs in job.expected.values() for sign in signs} == {1, -1}
    line = first.lines[0]
    assert (line["lattice"], line["sign_of"], line["seed"]) == ([2, 2, 4, 4], "determinant", 1)
    assert 0 <= line["miss_probability"] <= 1e-6 and line["action"]["time_boundary"] == "antiperiodic"
    keys = ["kappa", "sign", "negative_modes", "index", "status", "reason", "upper_bound"]
    assert list(line["signs"][0]) == keys
    assert line["signs"][-1]["negative_modes"] == len(line["real_modes"])
    again = job("--json", "--time-boundary", "antiperiodic", files=files)
    assert (again.read, again.out) == ([], first.out) and job.report("--json").out == first.out
    assert sorted(os.listdir()) == [*files, "run.h5"]
    text = job("--timings", files=files).out
    assert all(part in text for part in ("sign of the determinant", "share negative", "reading", "predicted"))


def test_only_a_larger_kappa_or_a_stricter_certificate_needs_a_new_solve(job):
    assert job("--no-certificate", kappas=KAPPAS[:2]).solved == 1
    assert job("--no-certificate", kappas=[0.2]).solved == 0
    certified = job("--json", kappas=KAPPAS[:1])
    assert certified.solved == 1 and certified.lines[0]["signs"][0]["status"] == "certified"
    assert job().solved == 1
    assert job(kappas=["0.1:0.25:0.01"]).solved == job("--no-certificate").solved == 0
    stricter = certified.lines[0]["miss_probability"] * 1e-6
    strict = job("--json", "--miss-probability", stricter)
    assert strict.solved == 1 and strict.lines[0]["miss_probability"] <= stricter
    assert signs_in(strict.lines)["conf.10"] == job.expected["conf.10"]


def test_fifty_kappas_cost_what_the_largest_does(job):
    alone, sweep = (job("--json", kappas=[k], output=()).lines[0] for k in ("0.25", "0.201:0.25:0.001"))
    assert len(sweep["signs"]) == 50 and sweep["applications"] == alone["applications"]


def test_an_undecided_solve_is_tried_again_only_if_something_differs(job):
    done = job("--json", "--max-applications", 10)
    assert done.code == 3 and {(s["sign"], s["status"]) for s in done.lines[0]["signs"]} == {
        (None, "undecided")
    }
    again = job("--max-applications", 10)
    assert (again.code, again.solved, job.report().code) == (3, 0, 3)
    assert job().code == job.report().code == 0


def test_another_action_is_refused_before_any_work(job):
    job(kappas=[0.1])
    for action in ("--representation adjoint", "--time-boundary periodic", "--csw 1", "--stout 0.1 1"):
        for more in ([], ["--dry-run"]):
            done = job(*action.split(), *more, kappas=[0.1])
            assert (done.code, done.out, done.read) == (2, "", []) and "another action" in done.err


def test_a_changed_file_is_solved_anew_though_its_name_size_and_date_are_the_same(job):
    other = next(name for name, signs in job.expected.items() if signs != job.expected["conf.10"])
    job()
    os.utime("conf.10")
    touched = job()
    assert (touched.read, touched.solved, job().read) == (["conf.10"], 0, [])
    before = os.stat("conf.10")
    shutil.copyfile(other, "conf.10")
    os.utime("conf.10", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (
        signs_in(job("--json").lines)
        == signs_in(job.report("--json").lines)
        == {"conf.10": job.expected[other]}
    )


def test_a_file_that_was_only_just_written_is_not_trusted_to_be_unchanged(tmp_path):
    (tmp_path / "new").touch()
    assert not stamps.unchanged(stamps.stamp(str(tmp_path / "new")), stamps.stamp(str(tmp_path / "new")))


def test_a_bad_file_is_recorded_and_costs_no_stored_result(job):
    os.truncate("conf.20", 3000)
    done = job("--json", files=["conf.20", "absent", "conf.10"])
    assert done.code == 2 and list(signs_in(done.lines)) == ["conf.10"] and done.err.count("error:") == 2
    assert [record.file for record in read_results("run.h5") if record.error] == ["absent", "conf.20"]
    os.rename("conf.10", "away")
    assert job().code == 2 and len(job.report("--json").lines) == 1
    shutil.copy("conf.20", "conf.10")
    assert signs_in(job.report("--json").lines) == {"conf.10": [None] * 3}
    assert job().code == 2 and job.report("--json").lines == []
    os.rename("away", "conf.10")
    back = job("--json")
    assert back.solved == 0 and back.lines == job.report("--json").lines == done.lines


def test_a_file_that_contradicts_the_action_needs_its_flag_every_time(job):
    with open("conf.10", "rb") as stream:
        content = stream.read()
    with open("conf.10", "wb") as stream:
        stream.write(re.sub(rb"BOUNDARY_1 *= *PERIODIC", b"BOUNDARY_1 = DIRICHLET", content))
    runs = [job(*flag, kappas=[0.1]) for flag in ([], ["--ignore-mismatch"], [])]
    assert [done.code for done in runs] == [2, 0, 2] and "--ignore-mismatch" in runs[2].err


def test_masses_and_the_pfaffian_are_named(job):
    (line,) = job("--json", "--mass", "-0.3", "--representation", "adjoint", kappas=None).lines
    assert line["sign_of"] == "pfaffian" and job.report("--json").lines == [line]
    assert (line["signs"][0]["mass"], line["signs"][0]["kappa"]) == (-0.3, 1 / 7.4)
    text = job.report("--modes").out
    assert "Pfaffian" in text and "-0.3" in text


def test_a_dry_run_plans_and_writes_nothing(job):
    done = job("--dry-run", "--ranks-per-config", 4)
    assert done.code == 0 and "1x1x2x2" in done.out and "MiB" in done.out and not os.path.exists("run.h5")
    job(kappas=[0.1])
    for kappa, work in ((0.1, "skip"), (0.2, "extend")):
        done = job("--dry-run", "--json", kappas=[kappa], files=["conf.10", "conf.20", "absent"])
        assert (done.code, done.read, [line["work"] for line in done.lines]) == (2, [], [work, "solve"])
    assert "rank counts that fit" in job("--dry-run", "--ranks-per-config", 3).err


def test_a_run_file_gives_the_same_and_the_command_line_overrides_it(job, capfd):
    with open("run.toml", "w") as stream:
        stream.write(
            f'files = "conf.*"\noutput = "run.h5"\nkappa = {list(KAPPAS)}\nseed = 5\nshard = "2/3"\n'
        )
    assert signs_in(pylattice(capfd, "run", "run.toml", "--json").lines) == {
        "conf.30": job.expected["conf.30"]
    }
    (line,) = pylattice(capfd, "run", "run.toml", "--json", "--seed", 1, "--mass", 1, "--shard", "0/3").lines
    assert (line["file"], line["seed"], [sign["kappa"] for sign in line["signs"]]) == ("conf.10", 1, [0.1])


def test_a_stopped_solve_resumes_from_its_checkpoint(job, monkeypatch, caplog):
    asked, reason = [], Alarm.reason

    def counting(alarm):
        asked.append(None)
        if len(asked) == limit:
            alarm.ring("it is time")
        return reason(alarm)

    monkeypatch.setattr(Alarm, "reason", counting)
    monkeypatch.setattr("pylattice.jobs.alarm.SIGNALS", ())  # a stopped job would leave pytest deaf
    limit = 0
    whole = job("--json", output=()).lines[0]
    limit, full = len(asked) * 2 // 3, len(asked)
    asked.clear()
    done = job("--json", files=["conf.10", "conf.20"])
    assert (done.code, signs_in(done.lines)) == (4, {"conf.10": [None] * 3}) and "it is time" in done.out
    assert job.report().code == 3 and os.listdir("run.h5.work") == ["checkpoints"]
    limit = 0
    asked.clear()
    (resumed,) = job("--json").lines
    assert "resuming" in caplog.text and len(asked) < full
    assert resumed["signs"] == whole["signs"] and not os.path.exists("run.h5.work")


def test_a_checkpoint_resumed_with_a_kappa_close_to_a_crossing_is_decided(job, monkeypatch, caplog):
    asked = []
    with monkeypatch.context() as patch:
        patch.setattr("pylattice.jobs.alarm.SIGNALS", ())
        patch.setattr(
            Alarm, "reason", lambda _: "it is time" if asked.append(0) or len(asked) > limit else None
        )
        limit = 10**9
        first = job("--json", "--precision", "single", output=()).lines[0]["real_modes"][0]
        limit = len(asked) * 9 // 10
        asked.clear()
        assert job("--precision", "single").code == 4
    kappas = [first["kappa"] - 1e-9, first["kappa"] + 1e-9, *KAPPAS]
    done = job("--json", "--precision", "single", kappas=kappas)
    assert "resuming" in caplog.text and not os.path.exists("run.h5.work")
    assert done.code == 0 and signs_in(done.lines)["conf.10"] == [1, -1, *job.expected["conf.10"]]


def test_a_failed_cross_check_leaves_no_sign_standing(job, monkeypatch):
    verdict = []
    monkeypatch.setattr(flow, "cross_check", lambda *_: verdict)
    job()
    verdict.append("the eigenflow has one crossing more")
    for done in (
        job("--json", "--cross-check"),
        job("--json"),
        job("--json", kappas=[0.3]),
        job.report("--json"),
    ):
        assert done.code == 5 and "CROSS-CHECK FAILED: the eigenflow" in done.err
        assert {sign["sign"] for sign in done.lines[0]["signs"]} == {None}
    assert all(solve.result.at(0.1).sign is None for solve in next(iter(read_results("run.h5"))).solves)
    verdict.clear()
    passed = job("--json", "--cross-check", "--seed", 2)
    assert (passed.code, passed.solved, signs_in(passed.lines)["conf.10"]) == (0, 1, job.expected["conf.10"])
    assert job("--cross-check").read == []


def test_a_stop_within_the_cross_check_is_no_disagreement_and_keeps_the_solve(job, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("pylattice.jobs.alarm.SIGNALS", ())
        patch.setattr(Alarm, "reason", lambda _: "it is time" if checking else None)
        checking, real = [], flow.cross_check
        patch.setattr(flow, "cross_check", lambda *arguments: checking.append(True) or real(*arguments))
        done = job("--json", "--cross-check", kappas=KAPPAS[:1])
    assert (done.code, done.solved, done.lines) == (4, 1, [])
    done = job("--json", "--cross-check", kappas=KAPPAS[:1])
    assert (done.code, done.solved) == (0, 0) and signs_in(done.lines)["conf.10"] == job.expected["conf.10"][
        :1
    ]
    assert done.lines[0]["cross_check"] == {"kappas": [KAPPAS[0]], "disagreements": []}


def test_a_result_that_cannot_be_stored_is_still_shown_and_ends_the_job(job, monkeypatch):
    def full(*_):
        raise InputError("cannot write the results file run.h5: No space left on device")

    monkeypatch.setattr(worklist.Store, "add", full)
    monkeypatch.setattr("pylattice.jobs.alarm.SIGNALS", ())
    done = job("--json", files=list(job.expected))
    assert (done.code, done.solved, len(done.lines)) == (2, 1, 1) and "No space" in done.err


def test_the_doctor_finds_a_wrong_solve_and_a_foreign_launcher(job, capfd, monkeypatch):
    (healthy,) = pylattice(capfd, "doctor", "--json").lines
    assert healthy["ok"] and not healthy["checks"]["solve"]["text"].startswith("0 ")
    real = modes.real_modes
    monkeypatch.setattr(modes, "real_modes", lambda *a: replace(r := real(*a), modes=r.modes[1:]))
    done = pylattice(capfd, "doctor")
    assert done.code == 2 and "failed  solve" in done.out
    monkeypatch.setenv("PMI_RANK", "0")
    monkeypatch.setenv("PMI_SIZE", "4")
    done = pylattice(capfd, "doctor")
    assert done.code == 2 and "started 4 ranks, but MPI sees 1" in done.out


@pytest.mark.parametrize("words", [("--csw", "1e300"), ("--cf", "1e300"), ("--stout", 0.1, 1000000000)])
def test_absurd_actions_are_refused_by_a_stated_limit(job, words):
    done = job(*words)
    assert (done.code, done.read, done.err.count("\n")) == (2, [], 1)
    assert "at most 1e+06" in done.err or "from 0 to 1000" in done.err
