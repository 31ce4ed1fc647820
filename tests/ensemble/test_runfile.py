import argparse
import os
import shutil
import subprocess

import pytest
from harness import ROOT

from pylattice.cli import sign
from pylattice.cli.run import settings_from
from pylattice.errors import InputError
from pylattice.jobs.request import Job, seconds, shard

RUN = """# Größe
files = "configs/conf.*"
output = "run.h5"
mass = [-0.3, "-1e-1:0:0.05"]
time-boundary = "periodic"
stout = [0.1, 2]
csw = -1e-7
lattice = [4, 4, 4, 8]
steps = [[6, -2, 500]]
no_certificate = true
cross_check = false
vectors = 20
wall_time = 11:50:00
"""
WORDS = """configs/conf.2 configs/conf.10 configs/conf.100 --output run.h5 --mass -0.3 -1e-1:0:0.05
--time-boundary periodic --stout 0.1 2 --csw -1e-7 --lattice 4x4x4x8 --steps 6,-2,500 --no-certificate
--vectors 20 --wall-time 11:50:00"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "b[5.7]"
    (folder / "configs" / "conf.old").mkdir(parents=True)
    for number in (10, 100, 2):
        (folder / "configs" / f"conf.{number}").touch()
    monkeypatch.chdir(folder)
    return folder


def read(content, path="run.toml"):
    with open(path, "wb") as stream:
        stream.write(content if isinstance(content, bytes) else content.encode())
    return settings_from(str(path))


@pytest.mark.parametrize(
    "content",
    [
        RUN,
        RUN.replace("\n", "\r\n").encode("utf-8-sig"),
        RUN.replace("\n", "\r"),
        RUN.encode("utf-16"),
        RUN.encode("cp1252"),
        RUN.replace(" = ", "\xa0=\t").replace("\n", "  \n\n  "),
    ],
)
def test_a_run_file_means_the_same_as_the_command_line(content):
    parser = argparse.ArgumentParser()
    sign.add_arguments(parser)
    assert read(content) == parser.parse_args(WORDS.split())


def test_paths_count_from_the_run_file_and_leave_out_its_own(folder, monkeypatch):
    monkeypatch.chdir("/")
    (folder / "run.h5.work").mkdir()
    for name in ("run.h5", "run.h5.work/entry.json"):
        (folder / name).touch()
    found = read('files = ["**/*", "gone"]\noutput = "run.h5"', folder / "run.toml")
    assert [os.path.relpath(f, folder) for f in found.files] == [*WORDS.split()[:3], "gone"]
    assert found.output == str(folder / "run.h5")


def test_the_sample_run_file_is_valid(folder):
    (folder / "configs" / "a.lime").touch()
    assert settings_from(shutil.copy(ROOT / "jobscripts" / "run.toml", "run.toml")).files == [
        "configs/a.lime"
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("kapa = 0.1", "unknown key 'kapa'; the nearest is 'kappa'"),
        ("Walltime = 10", "the nearest is 'wall_time'"),
        ("certificate = false", "the nearest is 'no_certificate'"),
        ("[action]\ncsw = 1", "is a section"),
        ("wall_time = 1\nwall-time = 2", "twice"),
        ("kappa = 0.1\nmass = 0.1", "both kappa and mass"),
        ("kappa = 0,17", "line 2.*decimal point"),
        ("kappa = 0.1:0.2:0.01", "quotes"),
        ("representation = \u201cadjoint\u201d", "plain quotes"),
        ("kappa = true", "takes a value"),
        ("kappa = []", "takes a value"),
        ('kappa = "--json"', "kappa"),
        ('no_certificate = "false"', "true or false"),
        ('representation = "adjoin"', "representation: invalid choice"),
        ("order = 8.5", "order: invalid int"),
        ("csw = [1, 2]", "one value"),
        ("stout = [0.1, 2, 3]", "stout cannot be"),
        ("output = 3", "name of a file"),
        ('output = "a\\u0000"', "null character"),
        pytest.param("kappa = " + "[" * 5000 + "]" * 5000, "too deeply", id="brackets"),
        pytest.param("kappa = " + "[" * 100 + "]" * 100, "too deeply", id="fewer brackets"),
        pytest.param("kappa = " + "{a=" * 5000, "too deeply", id="braces"),
        pytest.param("a." * 10**6 + "a = 1", "too deeply", id="dots"),
        pytest.param("seed = " + "1" * 5000, "too long", id="digits"),
        pytest.param("seed = 0x" + "1" * 5000, "too long", id="hexadecimal digits"),
        pytest.param("kappa = [" + "1," * 10**6 + "]", "100,000 values", id="values"),
        pytest.param("kappa = '" + "1 " * 100_001 + "'", "100,000 values", id="words"),
        pytest.param("\n" * 200_001, "200,000 lines", id="lines"),
        pytest.param("".join(f"[a{n}]\n'b' = 1\n" for n in range(501)), "1,000 keys", id="keys"),
        pytest.param("#" * 2**22, "limit of 4 MiB", id="size"),
    ],
)
def test_a_slip_is_named(line, cause):
    with pytest.raises(InputError, match=cause):
        read(f'files = "configs/*"\n{line}\n')


def test_devices_and_pipes_are_not_read_for_ever():
    with pytest.raises(InputError, match="binary"):
        settings_from("/dev/zero")
    os.mkfifo("pipe")
    with pytest.raises(InputError, match="nothing was written"):
        settings_from("pipe")
    with (
        subprocess.Popen(["yes"], stdout=subprocess.PIPE) as endless,
        pytest.raises(InputError, match="4 MiB"),
    ):
        settings_from(f"/dev/fd/{endless.stdout.fileno()}")
    with subprocess.Popen(["sh", "-c", "sleep 0.7; echo files = \\'/a\\'"], stdout=subprocess.PIPE) as slow:
        assert settings_from(f"/dev/fd/{slow.stdout.fileno()}").files == ["/a"]


def test_files_must_be_given_and_found():
    for content, cause in (("kappa = 0.1", "needs the key files"), ('files = "*.lime"', "no file matches")):
        with pytest.raises(InputError, match=cause):
            read(content)
    with pytest.raises(InputError, match="save the file as UTF-8"):
        read('files = "größer"'.encode("cp1252"))


def test_times_are_read_as_schedulers_write_them():
    forms = {
        "90": 90,
        "0.5": 0.5,
        "90m": 5400,
        "1h30m": 5400,
        "59:30": 3570,
        "36:00:00": 129600,
        "1-01:00:01": 90001,
    }
    assert {text: seconds(text, "it") for text in forms} == forms
    for text in ("", "0", "-5", "nan", "1-12", "soon"):
        with pytest.raises(InputError, match="positive time"):
            seconds(text, "it")


@pytest.mark.parametrize("first", [0, 1])
def test_shards_cover_each_file_once_however_the_array_counts(first):
    files = tuple(f"c{n}" for n in range(10))
    shares = [Job((*files, "./c3"), (0.1,), shard=shard(f"{first + n}/4")).share() for n in range(4)]
    assert sorted(sum(shares, [])) == list(files) and max(map(len, shares)) == 3
    for text in ("5/4", "0/0", "-1/4", "3"):
        with pytest.raises(InputError, match="I/N"):
            shard(text)
