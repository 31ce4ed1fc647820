"""An action that the field contradicts is refused with the option that fits, and no other is."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from formats import foreign, simulated
from harness import GAUGE, needs_shared, on_ranks, random_gauge, random_group, shared_json

from pylattice.dirac.action import Action
from pylattice.errors import InputError
from pylattice.fit import check_fit
from pylattice.fit.seams import seam
from pylattice.formats.arrays import gauge_from_array
from pylattice.formats.reading import read_gauge

SHAPE = (4, 4, 4, 6)
U = foreign.field(SHAPE)
FAULTS = GAUGE.parent / "faults" / "files"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "conf").write_bytes(content)
        return read_gauge(tmp_path / "conf")

    return read


def warnings(gauge, **options):
    return check_fit(gauge, Action(**options))


def refusal(gauge, **options):
    with pytest.raises(InputError, match="--ignore-mismatch, or ignore_mismatch=True") as caught:
        warnings(gauge, **options)
    return str(caught.value).rpartition("conf: ")[2]


@pytest.mark.parametrize("simulated_with", range(4))
def test_only_the_right_number_of_cstar_directions_passes(simulated_with):
    gauge = gauge_from_array(simulated.cstar_links(SHAPE, range(simulated_with)))
    advice = f"--cstar {simulated_with} fits" if simulated_with else "leave out --cstar"
    for cstar in range(4):
        if cstar == simulated_with:
            assert warnings(gauge, cstar=cstar) == ()
        else:
            assert advice in refusal(gauge, cstar=cstar)


def test_boundaries_that_no_option_fits():
    assert "in y; no value of --cstar" in refusal(gauge_from_array(simulated.cstar_links(SHAPE, [1])))
    for cstar in (0, 1):
        assert "G-parity" in refusal(gauge_from_array(simulated.cstar_links(SHAPE, [0], False)), cstar=cstar)
    shifted = U.copy()
    shifted[:, -1, :, :, 2] = np.roll(U[:, -1, :, :, 2], 1, axis=1)
    assert "in z as" in refusal(gauge_from_array(shifted))


def test_the_override_turns_a_refusal_into_a_warning(caplog):
    gauge = gauge_from_array(simulated.cstar_links(SHAPE, [0]))
    (warning,) = check_fit(gauge, Action(), override=True)
    assert "C*" in warning and warning.endswith("ignored as asked")
    assert [(record.levelno, record.getMessage()) for record in caplog.records] == [
        (logging.WARNING, warning)
    ]


def test_the_seam_is_the_plaquette_across_the_edge():
    for mu in range(4):
        planes = [np.delete(foreign.plaquettes(U, mu, nu), -1, 3 - nu) for nu in range(4) if nu != mu]
        found = seam(gauge_from_array(U), mu)
        for way, place in (("periodic", -1), ("bulk", -2)):
            values = np.concatenate([plane.take(place, 3 - mu).ravel() for plane in planes])
            assert (found.count, found.mean(way)) == (len(values), pytest.approx(values.mean()))


@pytest.mark.parametrize("kind, phi", [("sf", (0.3, -0.2)), ("open-sf", None)])
def test_sf_files_need_their_boundary_and_its_angles(read, kind, phi):
    links, content = simulated.sf_file(SHAPE, (0.9, -2.1), phi)
    gauge = read(content)
    assert warnings(gauge, time_boundary=kind, phi_prime=(0.9, -2.1)) == ()
    assert warnings(gauge, time_boundary=kind, phi_prime=(0.9000004, -2.1)) == ()
    assert "--phi-prime" in refusal(gauge, time_boundary=kind, phi_prime=(0.901, -2.1))
    for other in {"sf", "open-sf", "open", "periodic", None} - {kind}:
        assert f"--time-boundary {kind} fits" in refusal(gauge, time_boundary=other)
    # The links alone show it too.
    assert "SF" in refusal(gauge_from_array(links))
    assert "states nothing" in warnings(read(foreign.ildg(links)), time_boundary=kind)[0]
    zero = read(simulated.sf_file(SHAPE, (0, 0), phi)[1])
    assert "--phi-prime 0 0 fits" in refusal(zero, time_boundary=kind, phi_prime=(1, 0))


def test_a_periodic_file_is_no_sf_or_open_file(read):
    for kind in ("sf", "open-sf"):
        assert "antiperiodic" in refusal(read(foreign.openqcd(U)), time_boundary=kind)
    assert "t = 0" in refusal(read(foreign.nersc(U)), time_boundary="sf")
    assert "periodic in time" in warnings(read(foreign.nersc(U)), time_boundary="open")[0]


def test_a_u1_field_and_a_charge_need_each_other():
    gauge = gauge_from_array(U)
    charged = replace(gauge, u1=np.zeros(U.shape[:5]))
    assert "--charge" in refusal(charged) and "there is none" in refusal(gauge, charge=1)
    assert warnings(charged, charge=-2) == ()


def test_a_subgroup_has_other_representations(read):
    links = simulated.symplectic_links((2, 2, 2, 2))
    for content in (foreign.ildg(links, field="sp4gauge"), foreign.nersc(links, ">f4")):
        assert warnings(read(content)) == ()
        for representation in ("adjoint", "symmetric", "antisymmetric"):
            assert "Sp(4)" in refusal(read(content), representation=representation)
    assert "Sp(4)" in warnings(gauge_from_array(links), representation="adjoint")[0]
    su2 = foreign.ildg(foreign.field((2, 2, 2, 2), 2), field="sp2gauge")
    assert warnings(read(su2), representation="adjoint") == ()


def test_stated_boundaries(read):
    def stating(**words):
        return read(foreign.nersc(U, **words))

    assert "--theta 0.0 3.14159" in refusal(stating(BOUNDARY_2="ANTIPERIODIC"))
    assert warnings(stating(BOUNDARY_2="ANTIPERIODIC"), theta=(0, -np.pi, 0)) == ()
    assert "no option fits" in refusal(stating(BOUNDARY_3="OPEN"))
    assert "--cstar" in refusal(stating(BOUNDARY_1="C*"))
    assert "--time-boundary open" in refusal(stating(BOUNDARY_4="DIRICHLET"))
    assert warnings(stating(BOUNDARY_4="DIRICHLET"), time_boundary="open") == ()
    assert warnings(stating(BOUNDARY_4="ANTIPERIODIC")) == ()
    assert "antiperiodic" in warnings(stating(BOUNDARY_4="ANTIPERIODIC"), time_boundary="periodic")[0]
    assert "not understood" in warnings(stating(BOUNDARY_1="TWISTED"))[0]


def test_anisotropy_is_suspicious_both_ways(read):
    links = U.copy()
    links[..., 3, :, :] = links[..., 3, :, :] @ random_group(np.random.default_rng(0), U.shape[:4], 3, 0.25)
    assert "plaquettes differ" in warnings(gauge_from_array(links))[0]
    assert warnings(gauge_from_array(links), spatial_hop=2) == ()
    isotropic = read(foreign.nersc(foreign.field((8, 8, 8, 8))))
    assert "plaquettes agree" in warnings(isotropic, spatial_hop=0.3)[0]


ACTIONS = [{}, {"cstar": 1}, {"cstar": 3}, {"representation": "adjoint"}, {"time_boundary": "sf"}]


def test_random_links_draw_no_word():
    for seed in range(120):
        shape = [(2, 2, 2, 2), (4, 2, 2, 4), (4, 4, 4, 4)][seed % 3]
        gauge = random_gauge(shape, 2 + seed % 2, seed, roughness=0.05 * 1.04**seed)
        assert warnings(gauge, **ACTIONS[seed % 5]) == ()


@pytest.mark.parametrize("roughness", [0.0, 0.3, 2.0])
def test_constant_links_draw_no_word(roughness):
    site = random_group(np.random.default_rng(1), (4,), 3, roughness)
    gauge = gauge_from_array(np.broadcast_to(site, U.shape))
    for options in ACTIONS:
        assert warnings(gauge, **options) == ()


def split(path):
    whole = simulated.cstar_links(SHAPE, [0, 1])
    for grid in ("2x1x1x1", "1x2x1x1", "1x1x2x1"):
        gauge = gauge_from_array(whole, grid=grid)
        assert warnings(gauge, cstar=2) == () and "--cstar 2 fits" in refusal(gauge, cstar=3)
    for grid in ("2x1x1x1", "1x1x2x1", "1x1x1x2"):
        gauge = read_gauge(path, grid=grid)
        assert warnings(gauge, time_boundary="sf", phi_prime=(0.9, 0.1)) == ()
        assert "--time-boundary sf fits" in refusal(gauge)


def test_two_ranks_agree(tmp_path):
    (tmp_path / "conf").write_bytes(simulated.sf_file((4, 2, 4, 4), (0.9, 0.1), (0, 0))[1])
    on_ranks(2, split, str(tmp_path / "conf"))


MISLEADING = [
    ("cstar3_smooth.openqcd", {}, r"C\* .*--cstar 3 fits"),
    ("sp4_adjoint.ildg", {"representation": "adjoint"}, r"Sp\(4\)"),
    ("part.lime.vol0001", {}, "scidac-sitelist"),
    ("direction_major.bin", {}, "direction-major"),
    ("gparity.ildg", {}, "0.131814.*0.125442"),
    ("sf.ildg", {}, "fixed boundary field.*--time-boundary open fits"),
    ("header_boundaries.nersc", {}, "x antiperiodic.*dirichlet"),
    ("plaquette_halved.nersc", {}, "1/2 times.*--ignore-mismatch"),
    ("u1.ildg", {}, r"U\(1\)"),
]


@needs_shared
@pytest.mark.parametrize("name, options, cause", MISLEADING, ids=[case[0] for case in MISLEADING])
def test_files_of_other_operators_are_refused(name, options, cause):
    with pytest.raises(InputError, match=cause) as caught:
        warnings(read_gauge(FAULTS / name, lattice="4x4x4x4" if "bin" in name else None), **options)
    assert "damaged" not in str(caught.value) and "truncated" not in str(caught.value)


@needs_shared
def test_the_same_files_with_the_action_that_fits():
    assert warnings(read_gauge(FAULTS / "cstar3_smooth.openqcd"), cstar=3) == ()
    assert warnings(read_gauge(FAULTS / "sp4_adjoint.ildg")) == ()
    assert warnings(read_gauge(FAULTS / "sf.ildg"), time_boundary="open") == ()
    assert warnings(read_gauge(FAULTS / "plaquette_halved.nersc", ignore_mismatch=True)) == ()
    (warning,) = warnings(read_gauge(FAULTS / "anisotropic.openqcd"))
    assert "spatial and temporal plaquettes differ" in warning


@needs_shared
def test_openqcds_own_headers_confirm_phi_prime():
    for number, kind in ((1, "sf"), (2, "open-sf")):
        gauge = read_gauge(GAUGE.parent / "actions" / "openqcd-output" / f"bc{number}.cnfg")
        assert warnings(gauge, time_boundary=kind, phi_prime=(0.912, 0.078)) == ()
        assert "--phi-prime" in refusal(gauge, time_boundary=kind, phi_prime=(0.078, 0.912))


@needs_shared
def test_real_files_fit_the_plain_action():
    for name, facts in shared_json("files.json").items():
        if "refused" not in facts:
            found = warnings(read_gauge(GAUGE / name, lattice=facts["lattice"]), representation="adjoint")
            assert len(found) == (name == "glu_HILAT.nersc"), name  # its plaquettes are 0.55 and 0.31
