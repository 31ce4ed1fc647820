"""A finished solve holds on to nothing, so the next configuration has all the memory."""

import gc
import weakref

import pytest
from ensemble.samples import pylattice, write_fields
from harness import random_gauge

import pylattice as pl
from pylattice.dirac.hopping import Kernels


@pytest.fixture(autouse=True)
def no_collector():
    """Python's collector counts objects, not bytes, so it may leave gigabytes in a cycle for a long time."""
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def kernels():
    return sum(type(each) is Kernels for each in gc.get_objects())


@pytest.mark.parametrize("budget", [None, 300])
@pytest.mark.parametrize(
    "solve",
    [
        lambda dirac, settings: pl.real_modes(dirac, 0.3, settings),
        lambda dirac, settings: pl.eigenvalues(dirac, kappa=0.2, count=2, imag=1, settings=settings),
        lambda dirac, settings: pl.eigenflow(dirac, [0.15], settings=settings),
    ],
    ids=["sign", "eigs", "flow"],
)
def test_the_links_go_with_their_operator(solve, budget):
    gauge = random_gauge((2, 2, 4, 4), 2)
    links = weakref.ref(gauge.links)
    with pl.WilsonDirac(gauge) as dirac:
        result = solve(dirac, pl.Settings(max_applications=budget))
    del gauge, dirac
    assert result.applications > 100 and links() is None


def test_an_ensemble_keeps_no_earlier_field(tmp_path, capfd):
    files, before = list(write_fields(tmp_path, 2)), kernels()
    done = pylattice(capfd, "sign", *files, "--kappa", 0.25, "--cross-check", "--output", tmp_path / "run.h5")
    assert done.code == 0 and kernels() == before
