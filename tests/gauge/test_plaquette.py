from itertools import combinations

import numpy as np
import pytest
from harness import random_gauge

from pylattice import native
from pylattice.errors import InputError
from pylattice.gauge.field import GaugeField
from pylattice.gauge.plaquette import plaquette, plaquette_sums


@pytest.mark.parametrize("simd", native.available_simd())
@pytest.mark.parametrize("colours", [1, 2, 3, 4])
@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (6, 2, 4, 8)])
def test_against_numpy(shape, colours, simd, monkeypatch):
    monkeypatch.setenv("PYLATTICE_SIMD", simd)
    gauge = random_gauge(shape, colours, roughness=0.5)
    u = np.moveaxis(gauge.links, 4, 0)
    expected = np.zeros((shape[3], 2))
    for mu, nu in combinations(range(4), 2):
        one, other = u[mu] @ np.roll(u[nu], -1, 3 - mu), u[nu] @ np.roll(u[mu], -1, 3 - nu)
        expected[:, int(nu == 3)] += np.einsum("tzyxij,tzyxij->t", one, other.conj()).real / colours
    assert abs(plaquette_sums(gauge) - expected).max() < 1e-12
    assert plaquette(gauge) == pytest.approx(expected.sum() / (6 * np.prod(shape)), abs=1e-14)


def test_nan_shows_and_a_wrong_shape_is_refused():
    gauge = random_gauge((2, 2, 4, 2))
    with pytest.raises(InputError, match="shape"):
        plaquette(GaugeField(gauge.lattice, gauge.links[:, :2]))
    gauge.links[1, 3, 1, 1, 2, 2, 2] = np.nan
    assert np.isnan(plaquette(gauge))
