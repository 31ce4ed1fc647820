"""The job scripts under a real SLURM and under PBS's variables, and a run over two hosts."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ensemble.samples import KAPPAS, by_name, signs_in, write_fields
from harness import ENVIRONMENT, ROOT

from pylattice import read_gauge, write_gauge
from pylattice.results.reading import read_results

HERE, SCRIPTS = ROOT / "tests" / "cluster", ROOT / "jobscripts"
KAPPA_WORDS = " ".join(map(str, KAPPAS))


def needs(*programs):
    missing = [name for name in programs if shutil.which(name) is None]
    if missing:
        pytest.skip(f"{', '.join(missing)} is not installed")
    if "unshare" in programs and subprocess.run(["unshare", "--net", "--pid", "--fork", "true"]).returncode:
        pytest.skip("making namespaces needs root")


@pytest.fixture(scope="module")
def fields(tmp_path_factory):
    return write_fields(tmp_path_factory.mktemp("fields"), 4)


@pytest.fixture
def site(fields, tmp_path):
    """Runs commands in a folder with configs/, run.toml, and stand-ins for pylattice's script and qsub."""
    shutil.copytree(next(iter(fields)).parent, tmp_path / "configs")
    (tmp_path / "run.toml").write_text(f'files = "configs/*"\noutput = "run.h5"\nkappa = {list(KAPPAS)}\n')
    (tmp_path / "bin").mkdir()
    for name, line in {
        "pylattice": f'exec "{sys.executable}" -m pylattice "$@"',
        "qsub": 'echo "$@" >>submitted',
    }.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    def run(*command, timeout=600, **variables):
        env = {**ENVIRONMENT, "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}", **variables}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=timeout)

    return run


def stored_signs(path, kappas=KAPPAS):
    return {Path(r.path).name: [sign.sign for sign in r.answer(kappas).signs] for r in read_results(path)}


def test_all_scripts_pass_shellcheck():
    needs("shellcheck")
    done = subprocess.run(
        ["shellcheck", *SCRIPTS.glob("*.sh"), *HERE.glob("*.sh")], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_pbs_scripts_run_under_bash(site, fields, tmp_path):
    pbs = {"PBS_O_WORKDIR": str(tmp_path), "PBS_NODEFILE": str(tmp_path / "nodes")}
    for ranks, variables in ((2, {"PBS_ARRAY_INDEX": "0"}), (1, {"PBS_ARRAYID": "1"})):
        (tmp_path / "nodes").write_text("localhost\n" * ranks)
        done = site(SCRIPTS / "pbs-array.sh", **pbs, **variables, SHARDS="2", OUTPUT="array.h5")
        assert done.returncode == 0, done.stderr
    assert stored_signs(tmp_path / "array.h5") == by_name(fields)

    for number in range(200):  # more than fits into a second
        (tmp_path / "configs" / f"more.{number}").symlink_to("conf.10")
    assert site(SCRIPTS / "pbs-resubmit.sh", **pbs, LIMIT="601").returncode == 4
    for path in tmp_path.glob("configs/more.*"):
        path.unlink()
    assert site(SCRIPTS / "pbs-resubmit.sh", **pbs, RESTARTS="1").returncode == 0
    assert re.fullmatch(r"-v RESTARTS,\S+ pbs-resubmit.sh\n", (tmp_path / "submitted").read_text())
    assert stored_signs(tmp_path / "run.h5").items() >= by_name(fields).items()


def stand_ins(folder, **programs):
    for name, line in programs.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{line}\n")
        (folder / "bin" / name).chmod(0o755)


FAILS_ONCE = '[ -e tried ] || { touch tried; exit 1; }; echo "$@" >>submitted'


@pytest.mark.parametrize("squeue", ["exit 1", "true", "echo Unknown"])
def test_a_chain_of_jobs_outlives_a_failing_scheduler(site, tmp_path, squeue):
    record = 'printf "%s\\n" "$@" >launched; exit 4'
    stand_ins(tmp_path, squeue=squeue, scontrol=FAILS_ONCE, qsub=FAILS_ONCE, sleep="true", launch=record)
    (tmp_path / "nodes").write_text("localhost\n")
    job = {"SLURM_JOB_ID": "7", "PBS_O_WORKDIR": str(tmp_path), "PBS_NODEFILE": "nodes"}
    for script in ("slurm-requeue.sh", "pbs-resubmit.sh"):
        done = site(SCRIPTS / script, **job, LAUNCH="launch 'a b'", RUN_FILE="my run.toml")
        words = (tmp_path / "launched").read_text().splitlines()
        assert done.returncode == 4 and words[0] == "a b" and "my run.toml" in words
        assert int(words[-1]) == pytest.approx(12 * 3600 - 600, abs=300)
        (tmp_path / "tried").unlink()
    assert re.fullmatch(r"requeue 7\n-v .*\n", (tmp_path / "submitted").read_text())


def test_an_open_quote_drops_no_option(site, tmp_path):
    stand_ins(tmp_path, squeue="exit 1", launch="touch launched")
    done = site(SCRIPTS / "slurm-single.sh", SLURM_JOB_ID="7", LAUNCH="launch", OPTIONS="--kappa 1 '--csw 1")
    assert done.returncode == 2 and not (tmp_path / "launched").exists()


def test_two_hosts_give_the_result_of_one_rank(site, fields):
    needs("unshare", "nsenter", "ip")
    done = site(HERE / "two_hosts.sh", "-n", "2", "pylattice", "doctor")
    assert done.returncode == 0 and "2 ranks on 2 hosts" in done.stdout, done.stdout + done.stderr
    one = site("pylattice", "run", "run.toml", "--json", "--shard", "0/2")
    two = site(
        HERE / "two_hosts.sh",
        "-n",
        "2",
        "pylattice",
        "run",
        "run.toml",
        "--json",
        "--shard",
        "0/2",
        "--output",
        "two.h5",
    )
    assert two.returncode == 0 and int(two.stderr.split()[-1]) > 1e7, two.stderr  # halos included
    lines = [[json.loads(line) for line in done.stdout.splitlines()] for done in (one, two)]
    assert len(lines[1]) == 2 and signs_in(lines[1]).items() <= by_name(fields).items()
    for alone, spread in zip(*lines, strict=True):
        assert (alone["signs"], alone["checksum"]) == (spread["signs"], spread["checksum"])
        for a, b in zip(alone["real_modes"], spread["real_modes"], strict=True):
            assert abs(a["kappa"] - b["kappa"]) <= a["error"] + b["error"]


# What follows runs inside with_slurm.sh.


def slurm(*command, **variables):
    return subprocess.check_output(command, env={**os.environ, **variables}, text=True).strip()


def submit(script, *options, tasks=1, **variables):
    size = ["--nodes=1", f"--ntasks-per-node={tasks}", f"--output={script}-%a.log"]
    return slurm("sbatch", "--parsable", *size, *options, SCRIPTS / f"slurm-{script}.sh", **variables)


def wait_until(condition, seconds=500):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, slurm("squeue")
        time.sleep(0.2)


def endings():
    """Once the queue is empty: the name and state of each job that has ended."""
    wait_until(lambda: not slurm("squeue", "--noheader"))
    return sorted(re.findall(r" Name=(\S+) JobState=(\S+)", Path("slurm/finished.log").read_text()))


def log_of(script):
    return "".join(path.read_text() for path in sorted(Path().glob(f"{script}-*.log")))


def all_scripts():
    # The run that requeues itself has a minute, stops after eight seconds, and cannot be done by then.
    Path("long.toml").write_text(
        Path("run.toml").read_text().replace("configs", "long").replace("run.h5", "long.h5")
    )
    shutil.copytree("configs", "long")
    for number in range(3000):
        Path("long", f"more.{number}").symlink_to("conf.10")
    job = submit("requeue", "--time=1", RUN_FILE="long.toml", MARGIN="52")
    wait_until(lambda: re.search("Restarts=1|JobState=FAILED", slurm("scontrol", "show", "job", job)))
    assert "Restarts=1" in slurm("scontrol", "show", "job", job)
    slurm("scontrol", "hold", job)
    for number in range(2, 3000):
        Path("long", f"more.{number}").unlink()
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=20")
    slurm("scontrol", "release", job)

    job = submit("single", tasks=2, FILE="configs/conf.10", OPTIONS=f"--kappa {KAPPA_WORDS}")
    wait_until(lambda: "JobState=PENDING" not in slurm("scontrol", "show", "job", job))
    assert "cpu=4,mem=120G" in slurm("scontrol", "show", "job", job)  # two cores of two threads each
    submit("array", "--array=1-2", SHARDS="2", LAUNCH="mpiexec")
    shutil.copytree("configs", "an other")
    ensembles = f"configs {KAPPAS[0]}\n'an other/' {KAPPA_WORDS}"
    submit("sweep", "--array=0-1", ENSEMBLES=ensembles, PATTERN="conf.[12]0", OPTIONS="--ranks-per-config 1")
    names = ["sign", "sign-array", "sign-array", "sign-run", "sign-sweep", "sign-sweep"]
    assert [name for name, state in endings() if state == "COMPLETED"] == names, endings()
    assert "squeue gave no" not in "".join(map(log_of, ("requeue", "single", "array", "sweep")))
    first, second = log_of("requeue").split("stopped, as the wall time")
    assert first.count("done in") + second.count("done in") == 4 and "stored already" in second


def farm_and_shell():
    """Tasks that MPI would join into one job, and a command typed in one task of several."""
    srun = ["srun", "--ntasks=2", "--mem=8G"]
    task = 'pylattice run run.toml --shard "$SLURM_PROCID/2" --output "farm$SLURM_PROCID.h5"'
    slurm(*srun, "sh", "-c", task, PYLATTICE_ALONE="1")
    typed = "pylattice info configs/conf.10 >typed.txt; exit $?"
    _, terminal = os.openpty()
    shell = [*srun, "--pty", "bash", "-c", f"if [[ $SLURM_PROCID == 0 ]]; then {typed}; fi"]
    subprocess.run(shell, stdin=terminal, stdout=terminal, check=True, timeout=200)


def real_time_limits():
    """One job requeues itself until it is done, one gets a warning signal, and one runs into the limit."""
    for name in ("requeued", "killed", "warned"):
        Path(f"{name}.toml").write_text(
            Path("run.toml").read_text().replace("configs", "long").replace("run.", f"{name}.")
        )
    submit("requeue", "--time=1", RUN_FILE="requeued.toml", MARGIN="10")
    for name, options in (("killed", []), ("warned", ["--signal=USR1@20"])):
        submit(
            "requeue",
            "--time=1",
            f"--job-name={name}",
            f"--output={name}-.log",
            *options,
            RUN_FILE=f"{name}.toml",
            MARGIN="-999",
        )
    assert {("killed", "TIMEOUT"), ("sign-run", "COMPLETED"), ("warned", "COMPLETED")} <= set(endings()), (
        endings()
    )
    submit("requeue", "--job-name=killed", "--output=killed-.log", RUN_FILE="killed.toml")
    assert ("killed", "COMPLETED") in endings()
    for name, cause in (("requeue", "the wall time"), ("killed", "SIGTERM"), ("warned", "SIGUSR1")):
        assert f"stopped, as {cause}" in log_of(name) and "stored already" in log_of(name), name


def under_slurm(site, tmp_path, scenario):
    needs("unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch")
    call = f"import runpy; runpy.run_path({__file__!r})[{scenario.__name__!r}]()"
    # The scenario's own MPI, which its imports start, must leave no variables for the jobs to inherit.
    call = f"import mpi4py; mpi4py.rc.initialize = False; {call}"
    done = site(HERE / "with_slurm.sh", "slurm", sys.executable, "-c", call, timeout=1500)
    logs = "".join(f"\n{path.name}:\n{path.read_text()[-1500:]}" for path in tmp_path.glob("*.log"))
    assert done.returncode == 0, done.stderr + logs


def test_slurm_scripts_run_under_slurm(site, fields, tmp_path):
    under_slurm(site, tmp_path, all_scripts)
    expected = by_name(fields)
    first_two = dict(list(expected.items())[:2])
    assert stored_signs(tmp_path / "sign.h5") == {"conf.10": expected["conf.10"]}
    assert [solve.ranks for record in read_results(tmp_path / "sign.h5") for solve in record.solves] == [2]
    assert (
        stored_signs(tmp_path / "run.h5") == expected and len(read_results(tmp_path / "run-shards/1.h5")) == 2
    )
    assert stored_signs(tmp_path / "an other.h5") == first_two
    assert stored_signs(tmp_path / "configs.h5") == {
        name: [s[0], None, None] for name, s in first_two.items()
    }
    resumed = stored_signs(tmp_path / "long.h5")
    assert resumed.items() >= expected.items()
    assert all(signs == expected.get(name, expected["conf.10"]) for name, signs in resumed.items())


def test_a_task_farm_and_an_interactive_shell_under_slurm(site, fields, tmp_path):
    under_slurm(site, tmp_path, farm_and_shell)
    first, second = (stored_signs(tmp_path / f"farm{task}.h5") for task in (0, 1))
    assert len(first) == len(second) == 2 and first | second == by_name(fields)
    assert "configs/conf.10" in (tmp_path / "typed.txt").read_text()


@pytest.mark.skipif(
    "PYLATTICE_TEST_TIME_LIMITS" not in os.environ,
    reason="takes minutes; set PYLATTICE_TEST_TIME_LIMITS to a number of files that takes two minutes",
)
def test_jobs_that_reach_real_time_limits_resume(site, fields, tmp_path):
    # Copies of one field would be solved once. Rotated in colour, each costs a solve and has the same signs.
    long = shutil.copytree(tmp_path / "configs", tmp_path / "long")
    gauge = read_gauge(long / "conf.10")
    for number in range(int(os.environ["PYLATTICE_TEST_TIME_LIMITS"])):
        phases = np.exp(1j * (number + 1) * np.array([1, -1]))
        rotated = replace(gauge, links=gauge.links * np.outer(phases, phases.conj()))
        write_gauge(rotated, long / f"more.{number}", "nersc")
    under_slurm(site, tmp_path, real_time_limits)
    expected = by_name(fields)
    for name in ("requeued", "killed", "warned"):
        found = stored_signs(tmp_path / f"{name}.h5")
        assert len(found) == len(os.listdir(long))
        assert all(signs == expected.get(name, expected["conf.10"]) for name, signs in found.items())
