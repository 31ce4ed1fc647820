"""Jobs with a solve for each kappa, and how those live beside sweeps in a results file."""

import os
from dataclasses import replace

import h5py
import numpy as np
import pytest
from ensemble.samples import ACTION, pylattice, record, signs_in, solve, stored
from harness import GAUGE, dense_hopping, json_lines, needs_shared, run_cli, shared_json

import pylattice as pl
from pylattice.dirac import wilson
from pylattice.jobs.alarm import Alarm
from pylattice.lattice.grid import process_grid
from pylattice.results.store import Store
from pylattice.signs import flow

KAPPAS = (0.13, 0.17, 0.19)
CLOVER = ("--csw", 1.0)
FAST = (*CLOVER, "--even-odd")


def dense(name, kappas=KAPPAS):
    """Signs and indices, from the inertia of gamma_5 D."""
    hopping = dense_hopping(pl.read_gauge(name), time_boundary="antiperiodic", csw=1.0)
    gamma5 = np.resize(np.repeat([1, -1], 4), len(hopping))[:, None]
    negative = [(np.linalg.eigvalsh(gamma5 * (np.eye(len(hopping)) - k * hopping)) < 0).sum() for k in kappas]
    return [((-1) ** abs(index := int(n) - len(hopping) // 2), index) for n in negative]


def found(line):
    return [(sign["sign"], sign["index"]) for sign in line["signs"]]


def version(path="run.h5"):
    with h5py.File(path) as file:
        return file.attrs["format_version"]


def single(kappa, *crossings, **others):
    return solve(crossings, kappa, result={"single": "even-odd"}, **others)


@pytest.fixture
def stop_after(monkeypatch):
    """Makes the alarm ring once a condition holds."""
    monkeypatch.setattr("pylattice.jobs.alarm.SIGNALS", ())
    return lambda due: monkeypatch.setattr(Alarm, "reason", lambda _: "it is time" if due() else None)


def test_each_kappa_gets_a_solve_that_answers_it_alone(job):
    done = job("--json", *FAST, kappas=KAPPAS)
    (line,) = done.lines
    assert (done.code, done.solved, len(done.read), version()) == (0, 3, 1, 2)
    assert found(line) == dense("conf.10") and -1 in signs_in(done.lines)["conf.10"]
    assert line["real_modes"] is None and {sign["operator"] for sign in line["signs"]} == {"even-odd"}
    assert all(len(sign["negative_eigenvalues"]) == sign["negative_modes"] for sign in line["signs"])
    again = job(*FAST, kappas=KAPPAS)
    assert (again.solved, again.read) == (0, []) and "real mode" not in again.out
    assert "negative eigenvalues of the even-odd operator" in again.out
    assert job.report("--json").lines[0]["signs"] == line["signs"]
    between = job.report("--kappa", 0.15)
    assert between.code == 3 and "alone" in between.out
    assert job(*FAST, kappas=[0.15, 0.17]).solved == 1


def test_sweeps_and_single_solves_live_together(job, caplog, capfd):
    job(*CLOVER, kappas=[0.17])
    assert version() == 1 and "hint: --even-odd" in caplog.text
    done = job("--json", *FAST, kappas=KAPPAS)
    assert (done.solved, version(), found(done.lines[0])) == (1, 2, dense("conf.10"))
    assert [sign["operator"] for sign in done.lines[0]["signs"]] == ["whole", "whole", "even-odd"]
    assert job.report("--json", "--kappa", 0.16).lines[0]["real_modes"] is not None
    done = job("--json", *CLOVER, kappas=[0.19])
    assert done.solved == 1 and done.lines[0]["real_modes"]
    assert [each.single for each in pl.read_results("run.h5")["conf.10"].solves] == [True, False]
    assert pylattice(capfd, "forget", "run.h5", "--kappa", 0.19).code == 0
    assert [each.single for each in pl.read_results("run.h5")["conf.10"].solves] == [False]


def test_without_a_site_term_the_flag_changes_nothing(job):
    done = job("--json", "--even-odd")
    assert (done.solved, version()) == (1, 1) and done.lines == job("--json", output=()).lines


def test_the_exponential_term_and_the_fallback_need_no_flag_of_their_own(job):
    done = job("--json", *CLOVER, "--clover", "exponential", "--cross-check", kappas=KAPPAS[:2])
    assert (done.code, done.solved) == (0, 2)
    assert done.lines[0]["cross_check"] == {"kappas": list(KAPPAS[:2]), "disagreements": []}
    (line,) = job("--json", "--csw", 7, "--even-odd", kappas=[0.1], output=()).lines
    (swept,) = job("--json", "--csw", 7, kappas=[0.1], output=()).lines
    assert line["signs"][0]["operator"] == "whole" and line["real_modes"] is None
    assert found(line) == found(swept)


def test_a_stop_keeps_the_finished_kappas_and_a_checkpoint_of_the_next(job, stop_after, caplog):
    calls = []
    stop_after(lambda: calls.append(0))
    job(*FAST, kappas=KAPPAS[:2], output=())
    limit = len(calls) - 8
    calls.clear()
    stop_after(lambda: calls.append(0) or len(calls) > limit)
    assert job(*FAST, kappas=KAPPAS).code == 4
    assert signs_in(job.report("--json").lines)["conf.10"] == [dense("conf.10")[0][0], None, None]
    stop_after(lambda: False)
    done = job("--json", *FAST, kappas=KAPPAS)
    assert (done.solved, found(done.lines[0])) == (2, dense("conf.10"))
    assert caplog.text.count("resuming") == 1 and not os.path.exists("run.h5.work")


def test_smearing_can_be_stopped(job, stop_after, monkeypatch):
    steps = []
    monkeypatch.setattr(wilson, "stout_smear", lambda gauge, *_: steps.append(0) or gauge)
    stop_after(lambda: len(steps) >= 3)
    done = job("--stout", 0.1, 1000)
    assert (done.code, done.solved, len(steps)) == (4, 0, 3)


def test_a_failed_cross_check_stands_until_its_kappa_passes(job, monkeypatch):
    truth, wrong = dict(zip(KAPPAS, dense("conf.10"), strict=True)), {0.17}

    def with_other_counts(dirac, kappas, *others, **options):
        (kappa,) = kappas
        sign, index = truth[kappa]
        point = flow.FlowPoint(kappa, (), sign, index + 2 * (kappa in wrong), 99, "converged")
        return flow.Flow((point,), (), "determinant", 0, 0)

    monkeypatch.setattr(flow, "eigenflow", with_other_counts)
    done = job("--json", *FAST, "--cross-check", kappas=KAPPAS)
    wrong.clear()
    assert (done.code, done.solved, signs_in(done.lines)["conf.10"]) == (5, 2, [None] * 3)
    assert job(*FAST, kappas=KAPPAS).code == job(*CLOVER, kappas=KAPPAS).code == 5
    done = job("--json", *FAST, "--cross-check", kappas=KAPPAS)
    assert (done.code, found(done.lines[0])) == (0, dense("conf.10"))


def test_too_little_memory_is_refused_before_the_solve(job, monkeypatch):
    monkeypatch.setattr(pl.WilsonDirac, "preconditioned", None)
    done = job(*FAST, "--memory", "1M", kappas=KAPPAS)
    assert (done.code, done.solved) == (2, 0) and "not enough memory" in done.err
    sweep, fast = (job("--dry-run", "--json", *words).lines[0]["memory_per_rank"] for words in (CLOVER, FAST))
    assert fast < sweep


def test_only_sign_and_index_can_contradict_a_sweep():
    sweep = solve((0.15, 0.16))
    upwards = replace(sweep.result.modes[1], chirality=-0.5)
    cancelling = replace(sweep, result=replace(sweep.result, modes=(sweep.result.modes[0], upwards)))
    assert not record("a", cancelling, single(0.18, finished=2.0)).contradictions()
    assert record("a", sweep, single(0.18, finished=2.0)).contradictions()
    assert not record("a", single(0.18, 0.1), single(0.17)).contradictions([0.16])


def test_merging_keeps_each_kappa_and_raises_the_version(tmp_path, capfd):
    output = stored(tmp_path / "run.h5", [record("a", solve((), 0.1), kappas=(0.1,))])
    shards = [
        stored(tmp_path / f"{kappa}.h5", [record("a", single(kappa, 0.175), kappas=(kappa,))])
        for kappa in (0.17, 0.18)
    ]
    assert version(output) == 1 and pylattice(capfd, "merge", *shards, "--output", output).code == 0
    answer = pl.read_results(output)["a"].answer([0.1, 0.16, 0.17, 0.18])
    assert (version(output), [sign.sign for sign in answer.signs], answer.modes) == (2, [1, None, 1, -1], ())


@pytest.mark.parametrize(
    "news",
    [
        {"solves": (single(0.2),)},
        {"action": replace(ACTION, cstar=1)},
        {"action": replace(ACTION, time_boundary="sf")},
        {"action": replace(ACTION, representation="symmetric")},
    ],
)
def test_the_file_has_version_2_before_its_journal_needs_it(tmp_path, news):
    store = Store(tmp_path / "run.h5")
    assert version(store.path) == 1
    store.add(replace(record("a"), **news))
    assert version(store.path) == 2 and len(list(store.work.glob("*.json"))) == 1


def test_groups_go_on_with_their_own_files(job):
    files = ["conf.10", "conf.20", "conf.30"]
    words = [*FAST, "--kappa", *KAPPAS, "--json", "--ranks-per-config", 1, "--output", "run.h5"]
    done = run_cli("sign", *files, *words, ranks=2)
    assert done.returncode == 0 and "2 to go, about" in done.stderr, done.stderr
    assert list(map(found, json_lines(done))) == list(map(dense, files))


def reference_cases(ranks):
    """The words of each clover case that fits, with its signs and indices between the known crossings."""
    for case in shared_json("reference.json"):
        try:
            process_grid(tuple(shared_json("files.json")[case["file"]]["lattice"]), ranks)
        except pl.InputError:
            continue
        if case.get("csw"):
            edges = [mode["kappa"] for mode in case["real_modes"]]
            kappas = [*(edge - 1e-3 for edge in edges), case["kappa_max"]]
            indices = np.cumsum([0, *(np.sign(mode["chirality"]) for mode in case["real_modes"])])
            expected = [((-1) ** n, index) for n, index in enumerate(indices)]
            if ranks > 1:  # the largest kappa has all modes behind it
                kappas, expected = kappas[-1:], expected[-1:]
            options = [f"--{key}={case[key]}" for key in ("csw", "representation", "lattice") if key in case]
            words = ["sign", str(GAUGE / case["file"]), *options, "--kappa", *map(str, kappas)]
            yield [*words, "--even-odd", "--json"], expected


@needs_shared
@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_the_reference_values(ranks, capfd):
    cases = list(reference_cases(ranks))
    assert cases
    for words, expected in cases:
        (line,) = pylattice(capfd, *words).lines if ranks == 1 else json_lines(run_cli(*words, ranks=ranks))
        assert found(line) == expected and {sign["status"] for sign in line["signs"]} == {"certified"}
