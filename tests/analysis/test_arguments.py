"""Wrong arguments from Python are named."""

import pytest
from analysis.made import in_memory
from harness import free_gauge

import pylattice as pl

RESULTS, TABLE = in_memory({"conf.1": 1}), pl.Table(["conf.1"], {"x": [1.0]})
WRONG = {
    "takes a GaugeField": lambda: pl.WilsonDirac("conf.1"),
    "as keywords": lambda: pl.WilsonDirac(free_gauge((2, 2, 2, 2)), pl.Action()),
    "NumPy array": lambda: pl.WilsonDirac(free_gauge((2, 2, 2, 2))).hopping([1]),
    "name of their file": lambda: pl.read_results(RESULTS),
    "file's name": lambda: RESULTS[0],
    "list of kappas": lambda: RESULTS["conf.1"].answer(0.2),
    "not '0.2'": lambda: pl.reweight(RESULTS, TABLE, "0.2"),
    "not None": lambda: pl.reweight(RESULTS, TABLE, None),
    "list of pairs": lambda: pl.reweight(RESULTS, TABLE, 0.2, join=("other.h5", 0.2)),
    "chains are patterns": lambda: pl.reweight(RESULTS, TABLE, 0.2, chains=3),
    "rwms takes": lambda: pl.reweight(RESULTS, TABLE, 0.2, rwms=3),
    "pyerrors Obs": lambda: pl.sign_obs(RESULTS, 0.2, like=3),
    "name of a file": lambda: pl.read_table(3),
    "keys are a list": lambda: pl.Table(3, {}),
    "dictionaries": lambda: pl.Table(["a"], [1.0]),
    "real number": lambda: pl.Table(["a"], {"x": ["1.0"]}),
}


@pytest.mark.parametrize("cause", WRONG)
def test_a_wrong_argument_is_named(cause):
    with pytest.raises((pl.InputError, TypeError), match=cause):
        WRONG[cause]()
