import csv
import io

import numpy as np
import pytest
from ensemble.samples import ACTION, pylattice, record, solve, stored
from scipy.signal import lfilter

from pylattice.analysis.averages import Chains
from pylattice.analysis.reweighting import reweight
from pylattice.analysis.table import Table
from pylattice.results.reading import Results
from pylattice.results.record import Record


def with_signs(signs, **others):
    return [
        record(f"conf.{10 * n}", solve((0.15,) if sign < 0 else ()), **others)
        for n, sign in enumerate(signs, 1)
    ]


def in_memory(records):
    results = Results("test", ACTION)
    for each in records:
        results.take_in(each)
    return results


def correlated(rng, count, memory=0.8):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count + 100))[100:]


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
