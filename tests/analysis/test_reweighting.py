import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from analysis.made import correlated, in_memory
from ensemble.samples import pylattice, record, solve, stored, write_fields

from pylattice.analysis.averages import Chains
from pylattice.analysis.reweighting import reweight
from pylattice.analysis.table import Table
from pylattice.results.reading import read_results
from pylattice.results.record import Record


def with_signs(signs, **others):
    return [
        record(f"conf.{10 * n}", solve((0.15,) if sign < 0 else ()), **others)
        for n, sign in enumerate(signs, 1)
    ]


def test_errors_match_the_scatter_of_independent_chains():
    rng, count = np.random.default_rng(1), 1000
    chains, estimates = Chains([("conf.*", 4 * n) for n in range(count)]), []
    for _ in range(100):
        signs = np.where(correlated(rng, count) < -1, -1.0, 1.0)
        estimates.append(chains.reweighted(2 + correlated(rng, count) + 0.3 * signs, signs))
    scatter = np.std([estimate.value for estimate in estimates])
    assert np.mean([estimate.error for estimate in estimates]) == pytest.approx(scatter, rel=0.15)
    assert (
        np.mean([estimate.tau_int for estimate in estimates]) > 2
    )  # so a naive error would be half as large


def test_the_order_of_rows_is_of_no_account_and_replicas_are_kept_apart():
    rng = np.random.default_rng(2)
    signs = np.where(rng.random(200) < 0.15, -1, 1)
    records = with_signs(signs[:100], folder="/r0") + with_signs(signs[100:], folder="/r1")
    keys, values = (
        np.array([each.path for each in records]),
        np.r_[correlated(rng, 100), correlated(rng, 100)],
    )
    found = [
        reweight(in_memory(records), Table(tuple(keys[order]), {"o": tuple(values[order])}), 0.2)
        for order in (np.arange(200), rng.permutation(200))
    ]
    assert found[0].observables["o"].value == pytest.approx(values @ signs / signs.sum(), rel=1e-12)
    assert vars(found[1].observables["o"]) == pytest.approx(vars(found[0].observables["o"]), rel=1e-10)
    assert found[0].unweighted["o"].tau_int > 2 and found[0].warnings == ()
    assert found[0].negative == (signs < 0).sum()


@pytest.mark.parametrize("signs", [[1, -1] * 5, [1, -1] * 5 + [1], [1, -1]])
def test_a_mean_sign_near_zero_is_warned_of(signs):
    table = Table(tuple(str(10 * n + 10) for n in range(len(signs))), {"o": tuple(range(len(signs)))})
    found = reweight(in_memory(with_signs(signs)), table, 0.2)
    assert "compatible with zero" in found.warnings[-1]
    assert (found.observables["o"].value is None) == (sum(signs) == 0)


@pytest.fixture
def results(tmp_path):
    others = [
        record("conf.90", solve(status="undecided")),
        Record("/ensemble/conf.95", "conf.95", error="conf.95: the file is cut short", kappas=(0.2,)),
        record("=conf,99"),
    ]
    return stored(tmp_path / "run.h5", with_signs([1, 1, -1, 1, 1, 1, 1, 1]) + others)


def test_rows_without_a_sign_are_named(results, capfd, caplog):
    table = results.with_name("table.csv")

    def run(extra, *options):
        table.write_text("cfg;o\n" + "".join(f"{n};{n}\n" for n in [*range(10, 90, 10), *extra]))
        return pylattice(capfd, "reweight", results, table, "--kappa", 0.2, *options)

    done = run([])
    assert done.code == 0 and "50" in done.out and "no row for =conf,99, conf.90, conf.95" in caplog.text
    done = run([90, 95])
    assert (
        (done.code, done.out) == (3, "")
        and "conf.90 (the budget ran out)" in done.err
        and "cut short" in done.err
    )
    done = run([777])
    assert (done.code, done.out) == (2, "") and "777" in done.err
    (line,) = run([90, 777], "--allow-missing", "--json").lines
    assert line["observables"]["o"]["value"] == pytest.approx((360 - 2 * 30) / 6)
    assert (line["configurations"], line["missing"], len(line["undecided"])) == (8, ["777"], 1)


def test_report_answers_new_kappas_within_the_range(results, capfd):
    done = pylattice(capfd, "report", results)
    assert done.code == 2 and "cut short" in done.err
    assert done.out.splitlines()[-1].split() == ["0.2", "7", "2", "2", "22.2%"]
    done = pylattice(capfd, "report", results, "--kappa", 0.14, 0.16, 0.21, "--json")
    (line,) = [line for line in done.lines if line["file"] == "conf.30"]
    assert [sign["sign"] for sign in line["signs"]] == [1, -1, None] and len(done.lines) == 10
    assert "only up to 0.2" in line["signs"][2]["reason"]
    rows = list(csv.DictReader(io.StringIO(pylattice(capfd, "report", results, "--mass", -1.5, "--csv").out)))
    assert [rows[0][key] for key in ("file", "kappa", "mass", "sign")] == ["'=conf,99", "0.2", "-1.5", "-1"]
    assert [row["status"] for row in rows[-2:]] == ["undecided"] * 2 and len(rows) == 11


def test_a_results_file_of_version_0_1_0_gives_the_numbers_that_it_gave():
    """That version wrote the file, and computed the numbers here from it."""
    results = read_results(Path(__file__).with_name("released.h5"))

    def found(*replicas):
        places = [(r, n) for r in replicas for n in range(4, 244, 4) if n not in (40, 44, 100)]
        values = [np.sin(n * n) + np.cos(n / 9 + r) for r, n in places]
        each = reweight(results, Table([f"r{r}/conf.{n}" for r, n in places], {"o": values}), 0.2)
        return np.array([(e.value, e.error, e.tau_int) for e in (each.observables["o"], each.sign)])

    one = [
        (-0.20576877587027434, 0.22093372969797395, 0.6081725540558114),
        (0.6842105263157895, 0.10319876848628462, 0.5608500006742061),
    ]
    assert found(0) == pytest.approx(np.array(one), rel=1e-12)
    both = found(0, 1)  # their errors now include the scatter between the two
    assert both[:, 0] == pytest.approx([-0.29949573939810187, 0.7017543859649122], rel=1e-12)
    assert both[:, 1] == pytest.approx([0.14913218628764502, 0.0743226599624218], rel=0.02)


def test_a_file_that_was_made_anew_has_no_sign(capfd, tmp_path):
    files, results, table = list(write_fields(tmp_path, 3)), tmp_path / "run.h5", tmp_path / "t.csv"
    assert pylattice(capfd, "sign", *files[:2], "--kappa", 0.19, "--output", results).code == 0
    table.write_text("cfg,o\n10,1\n20,2\n")
    shutil.copy(files[2], files[1])
    done = pylattice(capfd, "reweight", results, table, "--json")
    assert (done.code, done.out) == (3, "") and "conf.20 (the file was modified" in done.err
    (line,) = pylattice(capfd, "reweight", results, table, "--json", "--allow-missing").lines
    assert line["configurations"] == 1 and any("conf.20 was modified" in text for text in line["warnings"])


def test_mixed_fields_and_a_kappa_that_was_never_asked_for_are_warned_of(capfd, caplog, tmp_path):
    records = [record("c.1"), record("c.2", colours=2), record("c.3", lattice=(4, 4, 4, 4))]
    results, table = stored(tmp_path / "run.h5", records), tmp_path / "t.csv"
    table.write_text("cfg,o\n1,1\n2,2\n3,3\n")
    (line,) = pylattice(capfd, "reweight", results, table, "--kappa", 0.02, "--json").lines
    for words, warning in zip(("SU(2), SU(3)", "4x4x4x4", "is 0.02 meant?"), line["warnings"], strict=False):
        assert words in warning and words in caplog.text
    caplog.clear()
    assert pylattice(capfd, "report", results).code == 0 and "SU(2), SU(3)" in caplog.text
    assert pylattice(capfd, "report", results, "--json").lines[0]["warnings"] == line["warnings"][:2]


def test_a_warning_stays_short_however_many_it_names():
    found = reweight(in_memory(with_signs([1] * 100)), Table(["10"], {"o": [1.0]}), 0.2)
    assert found.warnings[0].endswith("conf.110 and 89 more") and len(found.unmeasured) == 99


def test_wrong_arguments_are_named():
    results, table = in_memory(with_signs([1])), Table(["10"], {"o": [1.0]})
    for arguments, cause in (
        (("run.h5", table, 0.2), "read_results"),
        ((results, "table.csv", 0.2), "read_table"),
        ((results, table, "0.2"), "kappa must be a number"),
        ((results, table, []), "no kappa"),
    ):
        with pytest.raises(ValueError, match=cause):
            reweight(*arguments)
