"""A simulation's input gives its operator, or a refusal that names the cause."""

import math
import os
import random
import re
from dataclasses import replace

import pytest
from harness import GAUGE, needs_shared, run_python
from inputs.examples import CHROMA, FASTSUM, OPENQCD, OPENQCD_12, OPENQCD_LOG, OPENQXD

from pylattice.dirac.action import Action
from pylattice.errors import InputError
from pylattice.inputs import merge, read_action

PLAIN = Action(time_boundary="antiperiodic")
OPEN_SF = Action(
    time_boundary="open-sf",
    csw=1.98,
    clover="exponential",
    cf=0.9,
    cf_prime=1.1,
    phi_prime=(0.3, -0.7),
    theta=(0.5, 0, -0.25),
)
ANISOTROPIC = replace(PLAIN, spatial_hop=0.3, csw=0.4, csw_time=0.9, stout=(0.14, 2), smear="space")
CSTAR = replace(PLAIN, cstar=3, csw=2.1, u1_csw=1.0, charge=4)
STRANGE = 1 / (2 * -0.07 + 2 + 6 * 0.3)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "run").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_action(tmp_path / "run")

    return read


def edited(text, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return text


def meaning(simulation):
    return [(flavour.action, pytest.approx(flavour.kappa, rel=1e-14)) for flavour in simulation.flavours]


SAMPLES = {
    "openQCD": (OPENQCD, [(OPEN_SF, 0.1362)]),
    "openQCD log": (OPENQCD_LOG, [(OPEN_SF, 0.1362)]),
    "openQCD 1.2": (OPENQCD_12, [(Action(time_boundary="open", csw=1.5, cf=0.97), 0.129)]),
    "FASTSUM": (FASTSUM, [(replace(ANISOTROPIC, csw=0.8, csw_time=1.8), 0.27)]),
    "openQ*D": (OPENQXD, [(CSTAR, 0.1356), (replace(CSTAR, charge=-2), 0.1347)]),
    "Chroma": (CHROMA, [(ANISOTROPIC, STRANGE)]),
}
PERIODIC_TYPE = replace(PLAIN, csw=1.98, clover="exponential", theta=OPEN_SF.theta)
MEANINGS = SAMPLES | {
    "type 3": (edited(OPENQCD, "type   2", "type 3"), [(PERIODIC_TYPE, 0.1362)]),
    "type 1": (
        edited(OPENQCD, "type   2", "type 1"),
        [(replace(OPEN_SF, time_boundary="sf", cf_prime=1), 0.1362)],
    ),
    "charm": (edited(OPENQCD, "0 1 2 3", "0 1 2 3 4"), [(OPEN_SF, 0.1362), (OPEN_SF, 0.125)]),
    "two equal quarks": (edited(OPENQCD, "0 1 2 3", "0 1 2 3 4", "0.125", "0.1362"), []),
    "three equal quarks": (edited(OPENQCD, "0.137 ", "0.1362 "), [(OPEN_SF, 0.1362)]),
    "1.4": (
        edited(OPENQCD, "isw ", "#", "theta", "#"),
        [(replace(OPEN_SF, clover="plain", theta=(0, 0, 0)), 0.1362)],
    ),
    "1.2, SF": (OPENQCD_12 + "[Boundary values]\nphi 0 1\nphi' 2 3\n", SAMPLES["openQCD 1.2"][1]),
    "gauge smearing": (
        edited(FASTSUM, "fermion  1\n", "fermion 0\n", "gauge    0\n", "gauge 1\n"),
        [(replace(PLAIN, spatial_hop=0.3, csw=0.8, csw_time=1.8), 0.27)],
    ),
    "four-dimensional smearing": (
        edited(FASTSUM, "rho_t    0.0", "rho_t 0.14"),
        [(replace(ANISOTROPIC, csw=0.8, csw_time=1.8, smear="all"), 0.27)],
    ),
    "a pair of C* quarks": (edited(OPENQXD, "-3 4", "-1 2"), [(CSTAR, 0.1356)]),
    "C* without U(1)": (
        edited(OPENQXD, "[U(1) action]\ntype    compact\ninvqel  6.0", "", "ifl ", "im0 "),
        [(replace(CSTAR, charge=0), 0.1356), (replace(CSTAR, charge=0), 0.1347)],
    ),
    "Kappa": (edited(CHROMA, "<Mass>-0.07</Mass>", "<Kappa>0.125</Kappa>"), [(ANISOTROPIC, 1 / 3.8)]),
    "no orthog_dir": (
        edited(CHROMA, "<orthog_dir>3</orthog_dir>", ""),
        [(replace(ANISOTROPIC, smear="all"), STRANGE)],
    ),
    "stout version 2": (
        edited(
            CHROMA,
            "<orthog_dir>3</orthog_dir>",
            "<version>2</version><smear_in_this_dirP>true true true false</smear_in_this_dirP>",
        ),
        [(ANISOTROPIC, STRANGE)],
    ),
    "isotropic": (
        edited(CHROMA, ">true<", ">false<"),
        [(replace(ANISOTROPIC, spatial_hop=1, csw=7, csw_time=None), 1 / 7.86)],
    ),
    "Wilson": (edited(CHROMA, "CLOVER", "WILSON"), [(replace(ANISOTROPIC, csw=0, csw_time=None), STRANGE)]),
    "SLRC": (
        edited(CHROMA, "CLOVER", "SLRC", "STOUT_", "SLIC_"),
        [(replace(ANISOTROPIC, clover_links="thin"), STRANGE)],
    ),
    "boundaries": (
        edited(CHROMA, "1 1 1 -1", "1 -1 1 1"),
        [(replace(ANISOTROPIC, time_boundary="periodic", theta=(0, math.pi, 0)), STRANGE)],
    ),
    "a rational pair": (edited(CHROMA, "<num_pf>1", "<num_pf>2"), []),
    "not in the Hamiltonian": (edited(CHROMA, "<elem>strange</elem>", ""), []),
}


@pytest.mark.parametrize("text, expected", MEANINGS.values(), ids=MEANINGS)
def test_meaning(read, text, expected):
    assert meaning(read(text)) == expected


RETYPED = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "double spacing": lambda text: "\n" + text.replace("\n", " \n\n\t"),
    "tabs": lambda text: re.sub(" +", " \t", text),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "no last line end": str.rstrip,
    "comments": lambda text: text.replace(
        "\n", "<!-- Jülich <Mass>1</Mass> -->\n" if text[0] == "<" else " # Jülich, csw 7 [x]\n"
    ).encode("latin-1"),
}


@pytest.mark.parametrize("retype", RETYPED.values(), ids=RETYPED)
def test_the_way_of_typing_does_not_matter(read, retype):
    for text, expected in SAMPLES.values():
        assert meaning(read(retype(text))) == expected


def test_the_order_does_not_matter(read):
    rng = random.Random(1)
    for name in ("openQCD", "openQCD 1.2", "FASTSUM", "openQ*D"):
        text, expected = SAMPLES[name]
        blocks = [block.splitlines() for block in text.split("\n\n")]
        blocks = ["\n".join([title, *rng.sample(lines, len(lines))]) for title, *lines in blocks]
        assert meaning(read("\n".join(rng.sample(blocks, len(blocks))))) == expected


BOMB = '<!DOCTYPE Params [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
REFUSED = [
    (edited(OPENQCD, "1.98", "1,98"), "csw in .* must be a number"),
    (edited(OPENQCD, "1.98", "1.98D0"), "csw in .* must be a number"),
    (edited(OPENQCD, "1.98", "nan"), "csw in .* must be a number"),
    (edited(OPENQCD, "1.98", "1.98 1.7"), "csw in .* 1 value"),
    (edited(OPENQCD, "1.98", "1.98\ncsw 1.7"), "csw in .* more than once"),
    (edited(OPENQCD, "1.98", "1.98\nmu_B 0.1"), "mu_B in .* not known"),
    (edited(OPENQCD, "csw ", "#"), "lacks csw"),
    (edited(OPENQCD, "theta", "#"), "lacks theta"),
    (edited(OPENQCD, "isw    1", "isw 2"), "isw in .* 0 or 1"),
    (edited(OPENQCD, "type   2", "type 4"), "type in .* not 4"),
    (edited(OPENQCD, "im0     1", "im0 3"), "im0 is 3"),
    (edited(OPENQCD, "im0     1", "im0 -1"), "im0 is -1"),
    (edited(OPENQCD, "0.1362", "-0.1362"), "must be positive"),
    (edited(OPENQCD, "ACF_RAT\n", "ACF_DWF\n"), "ACF_DWF"),
    (OPENQCD[: OPENQCD.index("[Action 2]")], r"\[Action 2\] is missing"),
    (OPENQCD[: OPENQCD.index("[HMC")], "which needs a sign"),
    (OPENQCD + "[Lattice parameters]\ncsw 1", "more than once"),
    (OPENQCD + "[Link improvement]\nrho 0.1", "Link improvement"),
    (OPENQCD + "[Smearing parameters\nn_smear 1", f"line {len(OPENQCD.splitlines()) + 1} "),
    (OPENQCD_LOG[: OPENQCD_LOG.index("theta")], "lacks theta"),
    (edited(OPENQCD_LOG, "kappa[0] = 0.137000", ""), "out of order"),
    (edited(OPENQCD_LOG, "openQCD-2.0", "openQ*D-1.1"), "logs of openQ"),
    (edited(FASTSUM, "csw ", "mu 0.01\ncsw "), "twisted mass"),
    (edited(FASTSUM, "us_fermion  1.0", "us_fermion 0.9"), "us_fermion"),
    (edited(FASTSUM, "rho_t    0.0", "rho_t 0.1"), "rho_t"),
    (edited(FASTSUM, "4.0", "0"), "xi in .* positive"),
    (edited(OPENQXD, "compact", "non-compact"), "not compact"),
    (edited(OPENQXD, "periodic", "SF"), "--cstar with --time-boundary sf"),
    (edited(OPENQXD, "[SU(3) action]\nbeta  3.24", ""), r"gauge group 'U\(1\)'"),
    (edited(OPENQXD, "nfl  2", "nfl 3"), r"\[Flavour 2\] is missing"),
    (edited(CHROMA, "CLOVER", "SLIC"), "strange: the action 'SLIC'"),
    (edited(CHROMA, "STOUT_", "HEX_"), "HEX_FERM_STATE"),
    (edited(CHROMA, "SIMPLE_FERMBC", "TWISTED_FERMBC"), "TWISTED_FERMBC"),
    (edited(CHROMA, "1 1 1 -1", "1 1 1 0"), "boundary"),
    (edited(CHROMA, "<t_dir>3", "<t_dir>0"), "t_dir"),
    (edited(CHROMA, "<orthog_dir>3", "<orthog_dir>2"), "orthog_dir"),
    (edited(CHROMA, "</Mass>", "</Mass><TwistedM>0.1</TwistedM>"), "TwistedM"),
    (edited(CHROMA, "</Mass>", "</Mass><Kappa>0.1</Kappa>"), "one of <Mass> and <Kappa>"),
    (edited(CHROMA, "</Mass>", "</Mass><Mass>0.1</Mass>"), "<Mass> more than once"),
    (edited(CHROMA, "</rho>", "</rho><alpha>0.1</alpha>"), "<alpha> in <FermState>"),
    (edited(CHROMA, "ONE_FLAVOR", "HALF_FLAVOR"), "HALF_FLAVOR"),
    (edited(CHROMA, "<elem>light", "<elem>up"), "up, which is not defined"),
    (edited(CHROMA, "<Params>", BOMB + "<Params>"), "entities"),
    (edited(CHROMA, "<Params>", BOMB + "<Params>").encode("utf-16"), "entities"),
    (CHROMA[:-30], "damaged or truncated"),
    ("<a>" * 50_000 + "</a>" * 50_000, "no <FermionAction>"),
    (OPENQCD + "#" * 2**22, "more than 4 MB"),
    ("", "empty"),
    (bytes(range(256)) * 9, "no simulation's input"),
]


@pytest.mark.parametrize("text, cause", REFUSED, ids=[cause for _, cause in REFUSED])
def test_refused_by_name(read, text, cause):
    with pytest.raises(InputError, match=f"/run: .*{cause}"):
        read(text)


def test_damage_gives_no_other_error(read):
    rng, outcomes = random.Random(2), set()
    for text, _ in SAMPLES.values():
        words = re.split(r"([\s<>]+)", text)
        for _ in range(150):
            changed = list(words)
            changed[rng.randrange(len(words))] = rng.choice(["", "0", "-1", "1e999", "\n", "[", "9" * 9, "é"])
            try:
                outcomes.add(bool(read("".join(changed)).describe()))
            except InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_paths_that_are_no_files(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path, cause in (
        (tmp_path, "directory"),
        (tmp_path / "pipe", "pipe"),
        (tmp_path / "no", "No such"),
        (3, "name"),
    ):
        with pytest.raises(InputError, match=cause):
            read_action(path)


def test_a_long_log_is_read_by_its_start(read):
    assert read(OPENQCD_LOG + ("Trajectory no 2" + " " * 2**10 + "\n") * 2**12).kappas == (0.1362,)


def test_what_was_understood(read):
    simulation = read(OPENQCD + "[Timers]\nlevel 2\n")
    assert (simulation.action, simulation.kappas) == (OPEN_SF, (0.1362,))
    assert simulation.describe().splitlines()[1:] == [
        f"  action: {OPEN_SF.describe()}",
        "  needs a sign: kappa 0.1362 (kappa[1])",
        "  needs no sign: kappa 0.137 (kappa[0])",
        "  note: not known, and taken not to change the operator: [Timers]",
    ]


def test_flavours_with_different_actions_have_no_common_one(read):
    simulation = read(OPENQXD)
    assert [simulation.kappas_of(action) for action in simulation.actions] == [(0.1356,), (0.1347,)]
    with pytest.raises(InputError, match="Flavour 0, Flavour 1.*more than kappa"):
        _ = simulation.action
    assert merge(simulation, {"cstar": 3.0}) == simulation
    with pytest.raises(InputError, match="--charge 4 contradicts"):
        merge(simulation, {"charge": 4})


def test_options_may_only_repeat_the_file(read):
    simulation = read(CHROMA)
    same = {"csw": 0.4, "stout": [0.14, 2.0], "spatial_hop": 0.1 + 0.2, "clover": "plain", "cf": None}
    assert merge(simulation, same).action == ANISOTROPIC
    for name, value in {
        "csw": 0.4001,
        "csw_time": 0.4,
        "stout": (0, 0),
        "time_boundary": "periodic",
        "representation": "adjoint",
        "theta": (0, 0, 1e-20),
        "cf_prime": 2,
    }.items():
        with pytest.raises(InputError, match=f"--{name.replace('_', '-')} .* contradicts"):
            merge(simulation, {name: value})
    with pytest.raises(InputError, match="no option 'cws'"):
        merge(simulation, {"cws": 1})


def test_no_mpi_is_started():
    done = run_python("-c", "import sys, pylattice.inputs; print('mpi4py.MPI' in sys.modules)")
    assert done.stdout == "False\n"


CHROMAS = {"spatial_hop": 0.95 / 2.464, "csw": 0.91 / 2.464, "csw_time": 1.07}
CHROMA_KAPPA = 1 / (1 / 0.115 - 8 + 2 + 6 * 0.95 / 2.464)
REAL = {
    "2.4-qcd2-96x32v2-expclover.in": ([0.138316], {"clover": "exponential", "csw": 1.955242}),
    "2.4-qcd1-64x32v1-openSF.in": ([0.1366], {"csw": 1.715, "time_boundary": "open-sf", "theta": [0.5] * 3}),
    "1.6-qcd1-64x32v2.in": ([0.136634], {"csw": 1.715, "time_boundary": "open"}),
    "2.4-ms2.in": (
        [0.13],
        {
            "csw": 1.234,
            "time_boundary": "open-sf",
            "cf": 0.95,
            "cf_prime": 0.9,
            "phi_prime": (0.92, 0.76),
            "theta": (0.5, 1, -0.5),
        },
    ),
    "1.2-qcd1.in": ([], {"csw": 1.234, "time_boundary": "open", "cf": 0.95}),
    "2.0-sf-id55.mscf.log": (
        [0.1298027],
        {
            "clover": "exponential",
            "csw": 1.13295,
            "time_boundary": "sf",
            "phi_prime": (-2.617993877991494, 1.047197551196598),
        },
    ),
    "FASTSUM-gen2l-32x32.in": (
        [0.276509],
        {
            "spatial_hop": 1.265 / 4.3,
            "csw": 1.58932722549812 / 4.3,
            "csw_time": 0.902783591772098,
            "stout": (0.14, 2),
            "smear": "space",
        },
    ),
    "prec_clover-stout3d.ini.xml": ([CHROMA_KAPPA], CHROMAS | {"stout": (0.22, 2), "smear": "space"}),
    "t_leapfrog.prec_1flav_clover.ini.xml": ([CHROMA_KAPPA], CHROMAS),
}


@needs_shared
@pytest.mark.parametrize("name", REAL)
def test_the_codes_own_examples(name):
    simulation, (kappas, options) = read_action(GAUGE.parent / "actions" / "inputs" / name), REAL[name]
    assert simulation.action == replace(PLAIN, **options)
    assert list(simulation.kappas) == pytest.approx(kappas, rel=1e-14)
    assert simulation.notes == ()
