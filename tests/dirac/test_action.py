"""The Action: its one form, its stored form, its flags and what it refuses."""

import argparse
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from harness import ROOT

from pylattice.cli import options
from pylattice.dirac.action import OPTIONS, Action
from pylattice.errors import InputError

LINES = [
    "--representation symmetric --stout 0.1 2 --smear space --clover-links thin --csw 1 --spatial-hop 0.3",
    "--time-boundary open-sf --cf 0.9 --cf-prime 1.2 --phi-prime -2.6 1e-1 --theta -1e-1 0 3 --csw-time 2",
    "--cstar 3 --charge -2 --u1-csw 1 --clover exponential",
]


def parse(line):
    parser = argparse.ArgumentParser()
    options.add_kappas(parser, required=False)
    options.add_action(parser)
    return parser.parse_args(line.split())


def test_every_flag_reaches_the_stored_form_and_the_summary():
    seen = set()
    for line in LINES:
        action, given = options.action(parse(line)), options.given_action(parse(line))
        assert set(given) == {name.replace("-", "_") for name in re.findall(r"--(\S+)", line)}
        stored = json.loads(json.dumps(action.to_dict()))
        assert given.items() <= stored.items()
        assert Action.from_dict(stored) == action and hash(Action.from_dict(stored)) == hash(action)
        for name in set(given) - {"representation", "time_boundary"}:
            assert name.replace("_", "-") + " " in action.describe()
        seen |= set(given)
    assert seen == set(OPTIONS)


def test_the_manual_defines_every_option():
    text = (ROOT / "docs" / "conventions.md").read_text()
    assert [name for name in OPTIONS if "`--" + name.replace("_", "-") not in text] == []


def test_an_option_given_with_its_default_counts_as_given():
    assert options.given_action(parse("--csw 0")) == {"csw": 0}
    assert options.given_action(parse("")) == {} and options.action(parse("")) == Action()


def test_the_first_five_options_keep_their_order_keys_and_words():
    action = Action("adjoint", "open", (0.15, 2), 1.0, 0.9)
    stored = {"representation": "adjoint", "time_boundary": "open", "stout": (0.15, 2), "csw": 1.0, "cf": 0.9}
    assert action.to_dict() == stored and list(Action().to_dict()) == list(stored)
    assert action.describe() == "adjoint, open in time, stout 0.15 x 2, csw 1.0, cf 0.9"
    assert Action().describe() == "fundamental, antiperiodic (or open, by the links) in time"


@pytest.mark.parametrize(
    ("idle", "rest"),
    [
        ({"csw_time": 1.5}, {"csw": 1.5}),
        ({"theta": np.array([0, -0.0, 0])}, {}),
        ({"clover": "exponential"}, {"cf": 0.9}),
        ({"stout": [0.1, 0], "smear": "space", "clover_links": "thin"}, {"csw": 1}),
        ({"clover_links": "thin"}, {"stout": (0.1, 1)}),
        ({"u1_csw": 1, "clover": "exponential"}, {"cstar": 1}),
    ],
)
def test_equal_operators_have_equal_actions(idle, rest):
    assert Action(**idle, **rest).to_dict() == Action(**rest).to_dict()


def test_the_links_select_only_a_boundary_that_was_not_given():
    assert [Action().resolved(is_open).time_boundary for is_open in (False, True)] == ["antiperiodic", "open"]
    assert Action(time_boundary="sf").resolved(False).time_boundary == "sf"


def test_the_mass_follows_the_spatial_hop():
    assert options.kappas(parse("--mass -0.5")) == [1 / 7]
    assert options.kappas(parse("--mass -0.5 --spatial-hop 0.25")) == [0.4]
    assert options.kappas(parse("--mass -0.5"), Action(spatial_hop=0.25)) == [0.4]
    assert Action(spatial_hop=0.25).mass_of_kappa(0.4) == -0.5
    with pytest.raises(InputError, match="above -1.75"):
        options.kappas(parse("--mass -2 --spatial-hop 0.25"))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"csw": np.nan}, "csw must be finite"),
        ({"csw": 1e300}, "csw must be finite, and at most"),
        ({"csw": "1"}, "csw must be a number"),
        ({"theta": (0, np.inf, 0)}, "theta must be finite"),
        ({"theta": 0.5}, "theta takes 3 numbers"),
        ({"spatial_hop": 0}, "spatial_hop must be positive"),
        ({"cstar": 4}, "cstar must be a whole number from 0 to 3"),
        ({"charge": 0.5}, "charge must be a whole number"),
        ({"stout": (0.1, 1e9)}, "stout steps"),
        ({"clover": "exp"}, "clover is one of plain, exponential"),
        ({"smear": "space"}, "--smear space needs --stout"),
        ({"clover_links": "thin", "csw": 1}, "--clover-links thin needs --stout"),
        ({"cf_prime": 1.1, "time_boundary": "sf"}, "--cf-prime needs --time-boundary open-sf"),
        ({"phi_prime": (1, 0)}, "--phi-prime needs"),
        ({"stout": (0.1, 1), "time_boundary": "sf"}, "--stout with --time-boundary sf"),
        ({"cstar": 1, "time_boundary": "open-sf"}, "--cstar with --time-boundary open-sf"),
        ({"cstar": 1, "representation": "adjoint"}, "--cstar with --representation"),
        ({"cstar": 1, "stout": (0.1, 1)}, "--cstar with --stout"),
        ({"cstar": 1, "theta": (0, 0, 1)}, "--cstar with --theta"),
        ({"charge": 1, "spatial_hop": 0.5}, "--charge with --spatial-hop"),
    ],
)
def test_refusals_name_the_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        replace(Action(), **values)
