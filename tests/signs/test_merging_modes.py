"""Fields that were tuned until modes merge. PYLATTICE_TEST_SEEDS=200 tries that many seeds of each."""

import json
import os

import pytest
from harness import ROOT

import pylattice as pl

FOLDER = ROOT.parent / "shared" / "faults" / "spectra"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the folder ../shared/faults is absent")
CASES = json.loads((FOLDER / "reference.json").read_text()) if FOLDER.is_dir() else []


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_no_seed_gives_a_wrong_sign_index_or_count(case, precision):
    dirac = pl.WilsonDirac(pl.read_gauge(FOLDER / case["file"]), **case["options"])
    usual = (
        [1] if "negative_modes" in case else [1, 2, 3, 7, 11, 63]
    )  # version 0.1.0 failed at the last three
    seeds, undecided = range(int(os.environ.get("PYLATTICE_TEST_SEEDS", 0))) or usual, []
    for seed in seeds:
        settings = pl.Settings(seed=seed, precision=precision)
        modes = pl.real_modes(dirac, max(case["kappas"]), settings, kappas=case["kappas"])
        answers = [modes.at(kappa) for kappa in case["kappas"]]
        undecided += [(seed, answer.reason) for answer in answers if answer.sign is None][:1]
        for place, answer in enumerate(answers):
            if answer.sign is not None:
                assert (answer.sign, answer.index) == (case["signs"][place], case["indices"][place]), seed
                assert (answer.status, modes.certificate) == ("certified", "inertia")
                if "negative_modes" in case:
                    assert answer.negative_modes == case["negative_modes"][place] and answer.upper_bound, seed
    print(f"{case['file']}, {precision}: {len(undecided)} of {len(seeds)} seeds undecided", *undecided)
    assert len(undecided) <= 0.05 * len(seeds), undecided
