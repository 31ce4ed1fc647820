"""The whole weight: factors from the table and from openQCD's files, and the signs of several flavours."""

import csv
import io
from dataclasses import replace

import numpy as np
import pyerrors
import pytest
from analysis.made import WEIGHTS, in_memory, needs_weights, records, write_ms1
from ensemble.samples import ACTION, pylattice, record, solve, stored
from pyerrors.input.openQCD import read_rwms

import pylattice as pl
from pylattice.analysis.rwms import read_factors

SIGNS = np.array([1, 1, -1, 1, 1, 1, -1, 1, 1, 1, 1, 1])
VALUES, *FACTORS = np.random.default_rng(1).uniform(0.5, 2, (4, 12))
FACTORS = np.transpose(FACTORS)


def ratio(weights, values=VALUES):
    return pytest.approx(values @ weights / weights.sum(), rel=1e-12)


def written(path, heading, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([heading, *rows]))
    return path


@pytest.fixture
def files(tmp_path):
    results = stored(tmp_path / "run.h5", records({f"A1r0n{n}": s for n, s in enumerate(SIGNS, 1)}))
    return results, written(tmp_path / "t.csv", "cfg,o,rwf,tm", range(1, 13), VALUES, *FACTORS.T[:2])


def test_columns_of_factors_are_weights_once_they_are_named(capfd, files):
    (line,) = pylattice(capfd, "reweight", *files, "--json").lines
    assert "averaged as observables: rwf, tm; name reweighting factors with --weight" in line["warnings"]
    (line,) = pylattice(capfd, "reweight", *files, "--weight", "rwf", 4, "--json").lines
    weights = SIGNS * FACTORS[:, 0] * FACTORS[:, 1]
    assert list(line["observables"]) == ["o"] and line["observables"]["o"]["value"] == ratio(weights)
    assert (line["weight"]["value"], line["sign"]["value"]) == pytest.approx((weights.mean(), SIGNS.mean()))
    assert line["weights"] == ["the column rwf", "the column tm"]
    assert line["flavours"][0]["action"]["time_boundary"] == "antiperiodic"
    text = pylattice(capfd, "reweight", *files, "--weight", "tm").out
    for words in (
        "kappa 0.2; fundamental, antiperiodic",
        "weight: the column tm",
        "A1r0n{number}, 12 from 1 to 12",
    ):
        assert words in text


@needs_weights
@pytest.mark.parametrize(
    ("name", "version", "first", "factors"),
    [
        ("openqcd2r1.ms1.dat", "2.0", 1, [0.999999068159321, 1.2030012096762834]),
        ("sfqcdr1.rwms.dat", "1.6", 2, [1.0018874392458879]),
    ],
)
def test_real_files_give_what_pyerrors_gives_by_hand(name, version, first, factors):
    file = read_factors(WEIGHTS / name)
    assert file.numbers[0] == first and file.factors[:, 0] == pytest.approx(factors, rel=1e-14)
    count, run = len(file.numbers), name.partition(".")[0]
    results = in_memory({f"{run}n{n}": sign for n, sign in zip(file.numbers, SIGNS, strict=False)})
    table = pl.Table(file.numbers[::-1], {"o": VALUES[:count][::-1]})
    found = pl.reweight(results, table, 0.2, rwms=WEIGHTS / name).observables["o"]

    theirs = read_rwms(str(WEIGHTS), run, version=version, files=[name])
    layout = theirs[0].names, list(theirs[0].idl.values())
    for weight in (pyerrors.Obs([SIGNS[:count]], *layout), pl.sign_obs(results, 0.2, rwms=WEIGHTS / name)):
        for factor in theirs:
            weight = pyerrors.correlate(weight, factor)
        (right,) = pyerrors.reweight(weight, [pyerrors.Obs([VALUES[:count]], *layout)])
        right.gamma_method()
        assert (found.value, found.error) == pytest.approx((right.value, right.dvalue), rel=1e-12)


@pytest.mark.parametrize("version", ["1.2", "1.6", "2.0"])
@pytest.mark.parametrize("pattern", ["A1r{r}n{n}", "r{r}/conf.{n}"])
def test_factors_go_by_run_and_own_number(tmp_path, version, pattern):
    numbers = {2: range(40, 64, 4), 10: range(2, 14, 2)}  # pyerrors calls both 1 to 6
    names = [pattern.format(r=r, n=n) for r in numbers for n in numbers[r]]
    rwms = [
        write_ms1(tmp_path / "A1r10.ms1.dat", numbers[10], FACTORS[6:], version),
        write_ms1(tmp_path / "A1r2.ms1.dat", range(32, 64, 4), [[9] * 3, [7] * 3, *FACTORS[:6]], version),
    ]
    results, table = in_memory(dict(zip(names, SIGNS, strict=True))), pl.Table(names, {"o": VALUES})
    assert pl.reweight(results, table, 0.2, rwms=rwms).observables["o"].value == ratio(
        SIGNS * FACTORS.prod(1)
    )
    found = pl.reweight(results, table, 0.2, rwms=rwms, rwms_factors=[2])
    assert found.observables["o"].value == ratio(SIGNS * FACTORS[:, 2]) and "factor 2 of" in found.weights[0]
    with pytest.raises(pl.InputError, match="no file given with --rwms"):
        pl.reweight(results, table, 0.2, allow_missing=True, rwms=rwms[:1])


def test_any_doubt_about_a_file_of_factors_is_a_refusal(capfd, files, tmp_path):
    def run(*words):
        return pylattice(capfd, "reweight", *files, "--columns", "o", "--json", "--rwms", *words)

    def made(name, numbers=range(1, 13), factors=FACTORS):
        return write_ms1(tmp_path / name, numbers, factors[: len(numbers)])

    good, other, short = made("A1r0.ms1.dat"), made("A2r0.ms1.dat"), made("a/A1r0.ms1.dat", range(1, 11))
    cut = tmp_path / "cut.ms1.dat"
    cut.write_bytes(good.read_bytes()[:-8])
    for words, cause in (
        ([other], "not clearly one of the stored chains"),
        ([made("A1r1.ms1.dat")], "not clearly one of the stored chains"),
        ([good, short], "both fit the chain"),
        ([short], "no factor in the ms1.dat files for the rows 11, 12"),
        ([good, "--rwms-factors", 3], "has the factors 0 to 2"),
        ([good, "--rwms-factors", 1, 1], "each once"),
        ([cut], "not a whole ms1.dat file"),
        ([files[1]], "not a whole ms1.dat file"),
        ([made("b/A1r0.ms1.dat", [1, 2, 3, 3, 4, 5])], "equally spaced"),
        ([made("c/A1r0.ms1.dat", factors=FACTORS * np.nan)], "damaged"),
        ([made("d/A1r0.ms1.dat", [1, 2])], "no fewer than 5"),
        ([tmp_path / "absent.dat"], "No such file"),
    ):
        done = run(*words)
        assert (done.code, done.out) == (2, "") and cause in done.err, cause
    (line,) = run(other, "--chains", "A2r0=A1r0n{number}").lines
    assert line["observables"]["o"]["value"] == ratio(SIGNS * FACTORS.prod(1))
    (line,) = run(short, "--allow-missing").lines
    assert (line["configurations"], line["missing"]) == (10, ["11", "12"])


def test_the_signs_of_several_flavours_multiply(capfd, files, tmp_path):
    def value(*words):
        (line,) = pylattice(capfd, "reweight", *words, "--columns", "o", "--json").lines
        return line["observables"]["o"]["value"]

    # The same fields under other names and in another order, with a clover term.
    crossings = {1: (0.12,), 2: (0.17,), 3: (0.12, 0.17), 5: (0.17,)}
    others = [
        record(
            f"x.{20 - n}",
            solve(crossings.get(n, ())),
            checksum=each.checksum,
            action=replace(ACTION, csw=1.0),
        )
        for n, each in enumerate(pl.read_results(files[0]), 1)
    ]
    other = stored(tmp_path / "other.h5", others)
    light, heavy = (np.array([-1 if n in odd else 1 for n in range(1, 13)]) for odd in ((1, 2, 5), (1, 3)))
    assert value(*files, "--join", other) == ratio(SIGNS * light)
    assert value(*files, "--join", other, 0.15, 0.2) == ratio(SIGNS * light * heavy)
    assert value(*files, "--kappa", 0.2, 0.2, "--product") == ratio(np.ones(12))
    table = written(tmp_path / "x.csv", "cfg,o", range(19, 7, -1), VALUES)
    assert value(other, table, "--kappa", 0.15, 0.2, "--product") == ratio(light * heavy)
    text = pylattice(capfd, "reweight", *files, "--join", other, 0.15).out
    assert (
        "kappa 0.2 x 0.15:" in text
        and f"0.15 from {other}; fundamental, antiperiodic in time, csw 1.0" in text
    )
    lacking = stored(tmp_path / "few.h5", [replace(others[0], checksum="0" * 16), *others[1:]])
    done = pylattice(capfd, "reweight", *files, "--join", lacking)
    assert done.code == 3 and "A1r0n1 (" in done.err and "no configuration with these links" in done.err


def test_a_correlator_of_two_replicas_as_csv_with_its_covariance(capfd, tmp_path):
    places = [(r, n) for r in (0, 1) for n in range(1, 7)]
    signs = {f"r{r}/conf.{n}": sign for (r, n), sign in zip(places, SIGNS, strict=True)}
    results, matrix = stored(tmp_path / "run.h5", records(signs)), tmp_path / "cov.csv"
    rows = [(*places[k], t, VALUES[k] ** t, FACTORS[k, 0]) for t in (2, 10, 1) for k in range(12)]
    table = written(tmp_path / "t.csv", "replica,config,t,=corr,rw", *zip(*rows, strict=True))
    done = pylattice(capfd, "reweight", results, table, "--weight", "rw", "--csv", "--covariance", matrix)
    *found, sign = csv.DictReader(io.StringIO(done.out))
    assert [(row["observable"], row["slice"]) for row in found] == [("'=corr", t) for t in ("1", "2", "10")]
    assert [float(row["value"]) for row in found] == [
        ratio(SIGNS * FACTORS[:, 0], VALUES**t) for t in (1, 2, 10)
    ]
    assert (sign["observable"], sign["weights"]) == ("<sign>", "the column rw") and "r1/conf." in done.err
    covariance = np.loadtxt(matrix, delimiter=",", skiprows=1, usecols=(2, 3, 4))
    assert np.sqrt(np.diag(covariance)) == pytest.approx([float(row["error"]) for row in found])
    for target, cause in ((table, "would replace an input"), (tmp_path / "no" / "c.csv", "No such file")):
        done = pylattice(capfd, "reweight", results, table, "--covariance", target)
        assert done.code == 2 and cause in done.err


def test_the_rows_of_one_replica_never_meet_the_signs_of_another(capfd, tmp_path):
    results = stored(tmp_path / "run.h5", records({f"r0/conf.{n}": s for n, s in enumerate(SIGNS)}))
    table = written(tmp_path / "t.csv", "replica,config,o", [1] * 12, range(12), VALUES)
    done = pylattice(capfd, "reweight", results, table, "--allow-missing")
    assert (done.code, done.out) == (2, "") and "replica 1 is not stored" in done.err
