import json

import pytest

import pylattice as pl
from pylattice.signs.kappas import kappa_list

MODES = pl.RealModes(
    0.2,
    (pl.RealMode(0.17, 0.3, 1e-6), pl.RealMode(0.18, -0.2, 1e-6), pl.RealMode(0.19, -0.1, 1e-6)),
    "certified",
    beyond=(pl.RealMode(0.2000005, 0.1, 1e-6),),
    eigenvalues=((5.0, 0.0),),
)


def test_signs_counts_and_index():
    answers = [MODES.at(kappa) for kappa in (0.16, 0.175, 0.185, 0.195)]
    assert [(a.sign, a.negative_modes, a.index) for a in answers] == [
        (1, 0, 0),
        (-1, 1, 1),
        (1, 2, 0),
        (-1, 3, -1),
    ]


@pytest.mark.parametrize(("kappa", "words"), [(0.1800009, "within"), (0.2, "within"), (0.21, "only up to")])
def test_signs_that_were_not_earned(kappa, words):
    assert MODES.at(kappa).sign is None
    with pytest.raises(pl.UndecidedError, match=words):
        MODES.sign(kappa)


def test_an_error_that_is_not_a_number_decides_nothing():
    assert pl.RealModes(0.2, (pl.RealMode(0.17, 0.3, float("nan")),), "certified").at(0.1).sign is None


def test_a_result_survives_json():
    assert pl.RealModes.from_dict(json.loads(json.dumps(MODES.to_dict()))) == MODES


def test_ranges_include_their_end():
    assert kappa_list(["0.17:0.19:0.005", 0.18]) == [0.17, 0.175, 0.18, 0.185, 0.19]
    assert kappa_list(["0.19:0.17:-0.015"]) == [0.19, 0.175, 0.17]
    assert kappa_list(None, ["-1.5", "0"]) == [0.2, 0.125]


@pytest.mark.parametrize(
    "word", ["0", "-1", "nan", "inf", "1e999", "0,17", "1:2", "1:2:0", "2:1:1", "1:2:1e-9", "1:nan:1"]
)
def test_bad_kappas(word):
    with pytest.raises(pl.InputError, match="kappa"):
        kappa_list([word])
