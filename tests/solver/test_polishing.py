"""Windows that noise has made too wide are narrowed without another eigensolve."""

import numpy as np
import pytest
from harness import dense_crossings, random_gauge

import pylattice as pl
from pylattice.solver.search import loop
from pylattice.solver.subspace import spanned
from pylattice.solver.vectors import recombine


def solve(monkeypatch, colours, kappa, options, offset):
    """With noise in what the eigensolve found, and a kappa this far beyond the first crossing."""
    gauge = random_gauge((2, 2, 2, 4), colours, seed=colours - 1, roughness=0.6)
    options, eigensolve = {**options, "time_boundary": "periodic"}, loop.Search._solve

    def noisy(search, lead):
        eigensolve(search, lead)
        if not search.strategy.refined:
            work, basis = search.work, search.subspace.basis
            basis += [1e-5 * work.random() / work.operator.size**0.5 for _ in basis]
            recombine(basis, np.linalg.inv(np.linalg.cholesky(basis.conj() @ basis.T).conj().T))
            search.subspace = spanned(work, basis)

    monkeypatch.setattr(loop.Search, "_solve", noisy)
    crossings = dense_crossings(gauge, kappa, **options)[:: 4 - colours]
    settings = pl.Settings(precision="single", tolerance=1e-6)
    modes = pl.real_modes(pl.WilsonDirac(gauge, **options), kappa, settings, kappas=[crossings[0] + offset])
    assert modes.status == "certified" and modes.sign(crossings[0] + offset) == -1
    assert all(abs(m.kappa - crossing) <= m.error for m, crossing in zip(modes.modes, crossings, strict=True))


def test_polishing_saves_the_second_eigensolve(monkeypatch, caplog):
    with caplog.at_level("INFO"):
        solve(monkeypatch, 3, 0.215, {}, offset=1.5e-5)
    assert "polishing" in caplog.text and "refining" not in caplog.text


@pytest.mark.parametrize("case", [(3, 0.215, {}), (2, 0.235, {"representation": "adjoint"})])
def test_where_it_is_not_enough_the_solve_is_refined(monkeypatch, caplog, case):
    with caplog.at_level("INFO"):
        solve(monkeypatch, *case, offset=1e-9)
    assert caplog.text.index("polishing") < caplog.text.index("refining")
