"""Taking files and kappas out of a results file."""

import os

import pytest
from ensemble.samples import pylattice, record, solve, stored

from pylattice.results import durable, tables
from pylattice.results.forgetting import forget
from pylattice.results.reading import checkpoint_folder, read_results
from pylattice.results.store import Store


def files(path):
    return [each.file for each in read_results(path)]


def test_a_stray_file_and_a_mistyped_kappa_can_be_taken_out(job, capfd):
    with open("conf.log", "w") as stream:
        stream.write("no gauge field")
    job(files=["conf.10", "conf.log"], kappas=[0.1])
    job("--max-applications", 10, kappas=[0.27])
    assert job.report().code == 2
    assert pylattice(capfd, "forget", "run.h5", "conf.log").code == 0 and job.report().code == 3
    assert pylattice(capfd, "forget", "run.h5", "--kappa", 0.27).code == 0 and job.report().code == 0
    (left,) = read_results("run.h5")
    assert (left.kappas, len(left.solves), job(kappas=[0.1]).read) == ((0.1,), 1, [])
    checkpoint_folder("run.h5", left).joinpath("save").mkdir(parents=True)
    assert pylattice(capfd, "forget", "run.h5", "./conf.10").code == 0 and job.report().code == 0
    assert files("run.h5") == [] and os.path.exists("conf.10") and not os.path.exists("run.h5.work")


def test_a_kappa_goes_from_the_named_files_alone_and_a_finished_solve_stays(tmp_path):
    path = stored(tmp_path / "run.h5", [record(name, kappas=(0.1 + 0.02, 0.2)) for name in "ab"])
    forget(path, ["a"], [0.12, 0.2])
    a, b = read_results(path)
    assert (a.kappas, len(b.kappas), a.answer([0.2]).signs[0].sign) == ((), 2, -1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run.h5", "name the files"),
        ("run.h5 a c", "no file c"),
        ("run.h5 b", "whole path"),
        ("run.h5 --kappa 0.2 0.02", "no kappa 0.02"),
        ("absent.h5 a", "No such file"),
    ],
)
def test_a_slip_takes_nothing_out(tmp_path, monkeypatch, capfd, words, cause):
    monkeypatch.chdir(tmp_path)
    path = stored(tmp_path / "run.h5", [record("a"), record("b"), record("b", folder="/other", checksum="1")])
    before = path.read_bytes()
    done = pylattice(capfd, "forget", *words.split())
    assert done.code == 2 and cause in done.err
    assert path.read_bytes() == before and os.listdir() == ["run.h5"]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("survived", range(4))
def test_no_journal_entry_outlives_the_fold_that_forgets_its_record(tmp_path, monkeypatch, survived):
    """A rival stores `a` just before the fold, and the process dies as it deletes some file."""
    path = stored(tmp_path / "run.h5", [record("a"), record("b")])
    rival, change, discard, calls = Store(path), Store.change, durable.discard, iter(range(99))

    def dying(file):
        if next(calls) >= survived:
            raise Killed
        discard(file)

    def late(self, function):
        rival.add(record("a", solve(kappa_max=0.3, finished=2.0), updated=2.0))
        rival.add(record("c"))
        patch.setattr(durable, "discard", dying)
        change(self, function)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Store, "change", late)
        forget(path, ["a"])
    alone = tmp_path / "alone.h5"
    alone.write_bytes(path.read_bytes())
    assert files(path) == files(alone) == (["b", "c"] if survived == 3 else ["a", "b", "c"])


def test_a_running_job_neither_undoes_it_nor_loses_anything(tmp_path, monkeypatch):
    running, image = Store(tmp_path / "run.h5"), tables.image
    for name in "ab":
        running.add(record(name))
    running.close()

    def overtaken(*arguments):
        monkeypatch.setattr(tables, "image", image)
        running.add(record("c"))
        running.close()
        return image(*arguments)

    monkeypatch.setattr(tables, "image", overtaken)
    forget(running.path, ["a"])
    running.add(record("d"))
    running.close()
    assert files(running.path) == ["b", "c", "d"]
