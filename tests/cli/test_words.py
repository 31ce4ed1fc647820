"""Slips on the command line, and files after options that take several values."""

import re

import pytest
from harness import run_python

from pylattice.cli import main as command
from pylattice.cli.words import (
    refuse_slips,
    refuse_unknown_slepc_options,
    split_slepc_options,
    with_files_last,
)
from pylattice.errors import InputError
from pylattice.solver.slepc.known_options import known_options


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a", "b", "100", "200", "-conf.1", "run.h5", "t.csv", "w.dat"):
        (tmp_path / name).touch()
    (tmp_path / "0.17").mkdir()


def parsed(line):
    name, *words = line.split()
    parser = command._parser(name)
    refuse_slips(words, parser)
    return parser.parse_args(with_files_last(split_slepc_options(words)[0], parser))


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        ("-csw 1.9", "nearest is --csw"),
        ("-csw=1.9", "nearest is --csw"),
        ("--cws 1.9", "nearest is --csw"),
        ("---csw 1.9", "nearest is --csw"),
        ("csw 1.9", "nearest is --csw"),
        ("\u2013csw 1.9", "typeset dash"),
        ("-representation adjoint", "nearest is --representation"),
        ("-repr adjoint", "nearest is --representation"),
        ("-time_boundary periodic", "nearest is --time-boundary"),
        ("-stout 0.1 1", "nearest is --stout"),
        ("-eps_typo arnoldi", "nearest is -eps_type"),
        ("-flow_eps_veiw", "nearest is -flow_eps_view"),
        ("-conf.1", "write ./-conf.1"),
        ("-conf.2", "no option -conf.2"),
        ("-infile b", "no option -infile"),
    ],
)
def test_a_slip_is_refused_before_any_work(slip, cause, capsys, monkeypatch):
    monkeypatch.setattr("pylattice.cli.sign.run", lambda _: pytest.fail("the work began"))
    for line in (f"sign a {slip} --kappa 0.1", f"sign --kappa 0.1 {slip} a"):
        assert command.main(line.split()) == 2
        out, err = capsys.readouterr()
        assert out == "" and len(err.splitlines()) == 1 and err.strip().count(cause) == 1, err


def test_every_option_in_slepcs_own_help_is_known():
    program = (
        "import slepc4py; slepc4py.init(['slepc', '-help']); from slepc4py import SLEPc;"
        "eps = SLEPc.EPS().create(); eps.setType('arnoldi'); eps.getST().setType('shell');"
        "eps.setFromOptions()"
    )
    done = run_python("-c", program)
    listed = re.findall(r"^ +(-(?:eps|st|bv|ds)_\w+)", done.stdout, re.MULTILINE)
    assert len(listed) > 40, done.stderr
    words = [*listed, "-flow_eps_view", "-EPS_VIEW", "-eps_monitor", "-eps_view_pre", "-log_view"]
    refuse_unknown_slepc_options(words, known_options(), command._parser("sign"))


@pytest.mark.parametrize(
    ("line", "same"),
    [
        ("sign --kappa 0.17 a", "sign a --kappa 0.17"),
        ("sign --kappa 0.16 0.17 a gone 100 --json", "sign a gone 100 --kappa 0.16 0.17 --json"),
        ("sign --mass -1e-1 -0.3:0:0.1 a --powers 2 2", "sign a --mass -1e-1 -0.3:0:0.1 --powers 2 2"),
        ("sign --kappa 0.1 --steps 6,-2,500 a b", "sign a b --kappa 0.1 --steps 6,-2,500"),
        ("sign --kappa 0.1 --powers 2 100 -- a", "sign a --kappa 0.1 --powers 2 100"),
        ("sign --kappa 0.17 100", "sign 100 --kappa 0.17"),
        ("sign --kappa 0.17 -eps_view 100 -eps_ncv 200", "sign 100 --kappa 0.17"),
        ("run --kappa 0.17 a", "run a --kappa 0.17"),
        ("flow --kappa 0.17 a", "flow a --kappa 0.17"),
        ("report --kappa 0.17 run.h5", "report run.h5 --kappa 0.17"),
        ("forget --kappa 0.17 run.h5 gone", "forget run.h5 gone --kappa 0.17"),
        ("forget run.h5 --kappa 0.17 gone", "forget run.h5 gone --kappa 0.17"),
        ("plot --kappa 0.17 flow a", "plot flow a --kappa 0.17"),
        ("plot --chains x y history run.h5", "plot history run.h5 --chains x y"),
        ("reweight --columns 2 mass run.h5 t.csv", "reweight run.h5 t.csv --columns 2 mass"),
        ("reweight --join b 0.1 run.h5 t.csv", "reweight run.h5 t.csv --join b 0.1"),
        (
            "reweight --kappa 1 run.h5 t.csv --rwms a b w.dat",
            "reweight run.h5 t.csv --kappa 1 --rwms a b w.dat",
        ),
    ],
)
def test_files_may_follow_an_option_with_several_values(line, same):
    name, *words = same.split()
    assert parsed(line) == command._parser(name).parse_args(words)


def test_a_number_is_not_guessed_to_be_a_file_or_a_value():
    for line in ("sign --kappa 0.17 100 200", "sign --kappa 0.17 100 a"):
        with pytest.raises(InputError, match="100 may be a value or a file"):
            parsed(line)
    with pytest.raises(InputError, match="required: FILE"):
        parsed("sign --kappa 0.16 0.17")
    assert parsed("sign --kappa 0.17 -- 100 200 -conf.1").files == ["100", "200", "-conf.1"]
