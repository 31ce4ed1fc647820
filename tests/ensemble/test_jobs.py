"""Whole jobs as processes: groups of ranks, signals, kills, a full disk and rival jobs."""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from ensemble.samples import KAPPAS, by_name, pylattice, signs_in, write_fields
from harness import ENVIRONMENT, ROOT, json_lines, run_cli, run_python

from pylattice.results.reading import read_results

OPTIONS = ["--kappa", *map(str, KAPPAS), "--json"]


@pytest.fixture(scope="module")
def fields(tmp_path_factory):
    return write_fields(tmp_path_factory.mktemp("fields"), 6)


def test_groups_share_the_files_and_print_them_in_order(fields, tmp_path):
    (tmp_path / "bad").write_text("no gauge field")
    files = [*list(fields)[:1], tmp_path / "bad", *list(fields)[1:]]
    done = run_cli(
        "sign", *files, *OPTIONS, "--ranks-per-config", 2, "--output", tmp_path / "run.h5", ranks=4
    )
    assert done.returncode == 2 and done.stderr.count("pylattice: error:") == 1, done.stderr
    assert list(signs_in(json_lines(done)).items()) == list(by_name(fields).items())
    assert "group 0:" in done.stderr and "group 1:" in done.stderr
    assert [solve.ranks for record in read_results(tmp_path / "run.h5") for solve in record.solves] == [2] * 6


def test_groups_must_divide_the_ranks(fields, capfd):
    done = pylattice(capfd, "sign", *fields, *OPTIONS, "--ranks-per-config", 2)
    assert done.code == 2 and "divisor of the 1 ranks" in done.err


def test_jobs_that_share_an_output_all_get_their_results_in(fields, tmp_path, capfd):
    words = ["sign", *fields, *OPTIONS, "--output", tmp_path / "run.h5", "--checkpoint-every", "0.01"]
    with ThreadPoolExecutor() as pool:
        jobs = list(pool.map(lambda shard: run_cli(*words, "--shard", shard), ["0/2", "1/2", "0/3"]))
    assert [job.returncode for job in jobs] == [0, 0, 0], jobs
    alone = shutil.copy(tmp_path / "run.h5", tmp_path / "alone.h5")
    assert signs_in(pylattice(capfd, "report", alone, "--json").lines) == by_name(fields)


def rank_one(launcher):
    with open(f"/proc/{launcher}/task/{launcher}/children") as stream:
        return max(map(int, stream.read().split()))


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGTERM, 1), (signal.SIGUSR1, 2)])
def test_a_signal_to_one_rank_stops_the_job_cleanly(fields, tmp_path, capfd, number, ranks):
    copies = [shutil.copy(path, tmp_path / f"{n}{path.name}") for n in range(20) for path in fields]
    words = [*OPTIONS, "--output", tmp_path / "run.h5"]
    launcher = ["mpiexec", "-n", "2"] if ranks > 1 else []
    command = [
        *launcher,
        sys.executable,
        "-m",
        "pylattice",
        "sign",
        *copies,
        *words,
        "--ranks-per-config",
        "1",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=ENVIRONMENT, text=True, **pipes) as job:
        try:
            first = json.loads(job.stdout.readline())  # so PETSc has started, and set its own handlers
            os.kill(rank_one(job.pid) if launcher else job.pid, number)
            job.communicate(timeout=120)
        finally:
            job.terminate()
    assert job.returncode == 4
    started = [record.path for record in read_results(tmp_path / "run.h5")]
    assert first["file"] in started and len(started) < len(copies)
    done = pylattice(capfd, "sign", *started, *words)
    assert done.code == 0 and all(
        by_name(fields)[name[name.index("c") :]] == s for name, s in signs_in(done.lines).items()
    )


def test_the_wall_time_stops_a_job(fields, tmp_path):
    done = run_cli("sign", *fields, *OPTIONS, "--output", tmp_path / "run.h5", "--wall-time", "0.01")
    assert done.returncode == 4 and "wall time" in done.stderr and "6 left" in done.stderr


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="finds the ranks through /proc")
def test_kills_at_random_moments_change_no_result():
    done = run_python(
        ROOT / "drivers" / "validation" / "ensemble_kills.py", "--kills", 3, "--configurations", 5
    )
    assert done.returncode == 0 and "5 of 5 agree" in done.stdout, done.stdout + done.stderr
    assert not done.stdout.startswith("0 of")


def fill_the_disk(disk, files, expected):
    """Runs with less and less missing from the space that the job needs. `disk` is a small file system."""
    import contextlib
    import io

    from pylattice.cli.main import main

    output, filler = os.path.join(disk, "run.h5"), os.path.join(disk, "filler")

    def job(count):
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            code = main(["sign", *files[:count], *OPTIONS, "--output", output, "--checkpoint-every", "0.001"])
        assert code == 0 or (code == 2 and "No space left" in err.getvalue()), err.getvalue()
        return code, [json.loads(line) for line in out.getvalue().splitlines()]

    codes, stored = [job(1)[0]], 1
    for pages in (0, 1, 3, 12, 80):
        with contextlib.suppress(OSError), open(filler, "ab", buffering=0) as stream:
            while stream.write(bytes(4096)):
                pass
        os.truncate(filler, os.path.getsize(filler) - 4096 * pages)
        code, lines = job(4)
        codes.append(code)
        found = {
            os.path.basename(r.path): [s.sign for s in r.answer(KAPPAS).signs] for r in read_results(output)
        }
        assert len(found) >= stored and found.items() <= expected.items()
        stored = len(found)
    assert codes == [0, 2, 2, 2, 2, 0] and stored == len(lines) == 4, codes
    assert sorted(os.listdir(disk)) == ["filler", "run.h5"]


def test_a_disk_that_really_is_full_damages_nothing(fields, tmp_path):
    mount = ["unshare", "--mount", "sh", "-ec", 'mount -t tmpfs -o size=2m small "$0"; exec "$@"', tmp_path]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    arguments = (str(tmp_path), list(map(str, fields)), by_name(fields))
    call = f"import runpy; runpy.run_path({__file__!r})['fill_the_disk'](*{arguments!r})"
    done = subprocess.run(
        [*mount, sys.executable, "-c", call], env=ENVIRONMENT, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
