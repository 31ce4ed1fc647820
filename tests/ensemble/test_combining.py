from dataclasses import replace
from itertools import permutations

from ensemble.samples import ACTION, record, solve

from pylattice.results.combining import combine


def signs(found, kappas, miss_probability=None):
    return [sign.sign for sign in found.answer(kappas, miss_probability).signs]


def history(*solves):
    """The record after these solves came in, which must not depend on their order."""
    records = [record("a", replace(each, finished=n), updated=n) for n, each in enumerate(solves)]
    outcomes = []
    for order in permutations(records):
        found = None
        for each in order * 2:  # after a kill, the journal is read a second time
            found = combine(found, each)
        outcomes.append(found)
    assert all(outcome == outcomes[0] for outcome in outcomes)
    return outcomes[0]


def test_a_solve_answers_its_range_and_no_more():
    assert signs(record("a"), [0.1, 0.15, 0.16, 0.2, 0.2001]) == [1, None, -1, -1, None]


def test_a_wider_solve_replaces_a_narrower_one():
    found = history(solve(kappa_max=0.17), solve((0.15, 0.18), kappa_max=0.19))
    assert len(found.solves) == 1 and signs(found, [0.17, 0.19]) == [-1, 1]


def test_an_extension_that_fails_loses_nothing():
    found = history(solve(kappa_max=0.17), solve(kappa_max=0.19, status="undecided"))
    assert signs(found, [0.17, 0.19]) == [-1, None]
    assert found.answer([0.19]).signs[0].reason == "the budget ran out"


def test_a_weaker_result_never_answers_for_a_stronger():
    found = history(
        solve(kappa_max=0.17, risk=1e-9), solve(kappa_max=0.18), solve(kappa_max=0.19, status="converged")
    )
    kappas = [0.17, 0.18, 0.19]
    assert signs(found, kappas) == [-1, -1, -1]
    assert [sign.status for sign in found.answer(kappas).signs] == ["certified", "certified", "converged"]
    assert found.answer(kappas).miss_probability is None
    assert signs(found, kappas, 1e-6) == [-1, -1, None]
    assert signs(found, kappas, 1e-8) == [-1, None, None]
    assert signs(found, kappas, 1e-10) == [None, None, None]
    assert signs(record("a", solve(risk=float("nan"))), [0.2], 0.5) == [None]


def test_an_uncertified_solve_goes_once_it_is_known_to_have_missed_a_mode():
    found = history(solve((), kappa_max=0.19, status="converged"), solve(kappa_max=0.17))
    assert signs(found, [0.17, 0.19]) == [-1, None]


def test_other_links_or_another_action_inherit_nothing():
    old = record("a")
    for change in ({"checksum": "other"}, {"lattice": (8, 4, 4, 4)}, {"action": replace(ACTION, csw=1.0)}):
        new = replace(old, solves=(), updated=2.0, **change)
        assert combine(old, new).solves == combine(new, old).solves == ()
    assert combine(old, replace(old, solves=(), updated=2.0)).solves == old.solves


def test_a_failed_cross_check_stands_until_one_passes_at_its_kappas():
    failed = solve(cross_checked=(0.2,), disagreements=("one crossing more",))
    for later in (solve(kappa_max=0.3), solve(kappa_max=0.18, cross_checked=(0.18,))):
        found = history(solve(), failed, later)
        assert signs(found, [0.1, 0.18]) == [None, None] and found.answer([0.1]).disagreements
    assert signs(history(solve(), failed, solve(cross_checked=(0.2,))), [0.2]) == [-1]
