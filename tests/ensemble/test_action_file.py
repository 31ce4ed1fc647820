"""--action FILE, from the simulation's input to a reweighted number."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ensemble.samples import pylattice, signs_in
from inputs.examples import OPENQXD

import pylattice as pl
from pylattice.formats import reading
from pylattice.jobs import one_configuration

INPUT = """\
[Lattice parameters]
beta   3.4
kappa  0.19 0.17
csw    1.0

[Boundary conditions]
type   3
theta  0 0 0

[HMC parameters]
actions  0 1

[Action 0]
action  ACF_TM1
im0     0

[Action 1]
action  ACF_RAT
im0     1
irat    0 0 7
"""


def test_the_input_is_the_whole_job(job, caplog, capfd):
    Path("run.in").write_text(INPUT)
    files = ["conf.10", "conf.20", "conf.30"]
    done = job("--json", "--action", "run.in", kappas=(), files=files)
    assert done.code == 0 and caplog.text.count("needs a sign: kappa 0.17") == 1
    assert [(line["real_modes"], line["action"]["csw"]) for line in done.lines] == [(None, 1.0)] * 3
    signs = signs_in(job("--json", "--csw", 1, kappas=[0.17], files=files, output=()).lines)
    assert signs_in(done.lines) == signs
    Path("table.csv").write_text("config,x\n" + "".join(f"{name},1\n" for name in files))
    (line,) = pylattice(capfd, "reweight", "run.h5", "table.csv", "--json").lines
    assert (line["kappa"], line["negative"]) == (0.17, list(signs.values()).count([-1]))
    (line,) = job("--json", "--action", "run.in", "--sweep", kappas=[0.18, 0.19]).lines
    assert [sign["kappa"] for sign in line["signs"]] == [0.18, 0.19] and line["real_modes"]
    (line,) = pylattice(capfd, "flow", "conf.10", "--action", "run.in", "--signs-only", "--json").lines
    assert signs_in([line])["conf.10"] == signs["conf.10"]
    (line,) = pylattice(capfd, "eigs", "conf.10", "--action", "run.in", "--count", 1, "--json").lines
    assert (line["kappa"], line["action"]["csw"]) == (0.17, 1.0)


def test_a_run_file_names_the_input_from_its_own_folder(job, capfd):
    os.mkdir("job")
    os.rename("conf.10", "job/conf.10")
    Path("job/conf.in").write_text(INPUT)
    Path("job/run.toml").write_text('files = "conf.*"\naction = "conf.in"\njson = true')
    done = pylattice(capfd, "run", "job/run.toml", "--json")
    assert done.code == 0 and [sign["kappa"] for sign in done.lines[0]["signs"]] == [0.17]


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        (INPUT, ["--csw", 1.1], "contradicts run.in"),
        (INPUT.replace("actions  0 1", "actions  0"), [], "no flavour of run.in needs a sign, so --kappa"),
        (INPUT.replace("csw ", "isw 1\ncsw "), ["--sweep"], "not linear"),
        (OPENQXD, ["--kappa", 0.1], "such as --charge"),
        ("", [], "empty"),
    ],
)
def test_refusals(job, text, words, cause):
    Path("run.in").write_text(text)
    done = job("--action", "run.in", *words, kappas=())
    assert done.code == 2 and cause in done.err and not os.path.exists("run.h5")


def test_each_charge_gets_a_file_and_a_neutral_quark_needs_no_override(job, monkeypatch, caplog, capfd):
    def with_u1(*arguments, **options):
        file = reading.read_file(*arguments, **options)
        phases = np.random.default_rng(1).normal(0, 0.05, file.gauge.links.shape[:5])
        return replace(file, gauge=replace(file.gauge, u1=phases))

    monkeypatch.setattr(one_configuration, "read_file", with_u1)
    text = OPENQXD.replace("cstar  3", "cstar  0").replace("qhat    -2", "qhat    0").replace("2.1", "1.0")
    text = text.replace("u1csw", "theta 0 0 0\nu1csw").replace("0.1347", "0.17").replace("-1 4", "-1 2")
    Path("run.in").write_text(text.replace("-3 4", "-1 2"))
    done = job("--json", "--action", "run.in", kappas=())
    assert done.code == 0 and [line["action"].get("charge") for line in done.lines] == [4, None], done.err
    assert [pl.read_results(f"run.{n}.h5").kappas for n in (1, 2)] == [[0.1356], [0.17]]
    Path("TABLE").write_text("config,x\nconf.10,1\n")
    words = caplog.text.partition("signs: pylattice ")[2].splitlines()[0].split()
    (line,) = pylattice(capfd, *words, "--json").lines
    assert line["sign"]["value"] == np.prod([each["signs"][0]["sign"] for each in done.lines])
    (chosen,) = job("--json", "--action", "run.in", "--charge", 0, kappas=()).lines
    assert chosen["signs"] == done.lines[1]["signs"] and pl.read_results("run.h5").kappas == [0.17]
    assert "U(1)" in job("--csw", 1, kappas=[0.17], output=()).err
