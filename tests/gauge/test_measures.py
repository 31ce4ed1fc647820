import numpy as np
import pytest
from harness import random_group

from pylattice.gauge.measures import last_row_gap, loop_traces, measure_links


@pytest.mark.parametrize("n", [2, 3, 4])
def test_against_numpy(n):
    a, b, c, d = np.random.default_rng(n).normal(size=(4, 13, n, n, 2)) @ [1, 1j]
    found = measure_links(a)
    assert np.allclose(found.defects, abs(a @ a.conj().swapaxes(1, 2) - np.eye(n)).max(axis=(1, 2)))
    assert np.allclose(found.traces, np.trace(a, axis1=1, axis2=2).real)
    assert np.allclose(found.determinants, np.linalg.det(a))
    assert np.allclose(loop_traces(a, b, c, d), np.einsum("sij,sij->s", a @ b, (c @ d).conj()).real / n)


@pytest.mark.parametrize("n", [2, 3])
def test_one_wrong_element_shows_anywhere(n):
    links = random_group(np.random.default_rng(n), (9,), n)
    assert last_row_gap(links) < 1e-14
    for place in np.ndindex(links.shape):
        wrong = links.copy()
        wrong[place] += 1e-6j
        if place[1] == n - 1:
            assert last_row_gap(wrong) == pytest.approx(1e-6)
        wrong[place] = np.nan
        assert last_row_gap(wrong) == np.inf
        assert np.flatnonzero(np.isnan(measure_links(wrong).defects)).tolist() == [place[0]]
