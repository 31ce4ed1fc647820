"""Each family's design, on outlines of every kind, with the anchor outside and inside."""

import json

import numpy as np
import pytest
from numpy.polynomial import chebyshev as cheb

from pylattice.errors import InputError
from pylattice.polynomials.chebyshev import Ellipse, best_ellipse
from pylattice.polynomials.faber import exterior_map, faber_zeros
from pylattice.polynomials.families import design
from pylattice.polynomials.polynomial import Polynomial
from pylattice.polynomials.request import Request
from pylattice.polynomials.spectrum import Spectrum, convex_outline

CIRCLE = np.exp(2j * np.pi * np.arange(512) / 512)
ON_OUTLINE = ("power", "chebyshev", "faber")


def ellipse(centre, a, b):
    return centre + a * CIRCLE.real + 1j * b * CIRCLE.imag


OUTLINES = {
    "disc": ellipse(12, 23, 23),
    "flat": ellipse(0, 6, 3),
    "tall": ellipse(-3, 1, 4),
    "rectangle": convex_outline([0.5j, 2 + 0.5j], 1),
    "real segment": convex_outline([-1, 3], 1),
    "imaginary segment": convex_outline([2j, 0], 1),
    "point": convex_outline([2.0], 1),
}


@pytest.mark.parametrize("a, b", [(3, 1), (1, 2.5), (2, 0)])
@pytest.mark.parametrize("n", [2, 7, 24])
def test_faber_of_an_ellipse_is_chebyshev(a, b, n):
    points, anchor, focus = ellipse(0.5, a, b), 0.5 + 1.2 * a, np.sqrt(complex(a * a - b * b))
    t_n = cheb.Chebyshev.basis(n)
    expected = t_n((points - 0.5) / focus) / t_n((anchor - 0.5) / focus)
    joukowski = [(a + b) / 2, 0.5, (a - b) / 2]
    for zeros in (faber_zeros(joukowski, n), Ellipse(0.5, a, b).zeros(n)):
        assert (
            np.abs(Polynomial.from_zeros(zeros, anchor, "")(points) - expected).max()
            < 1e-9 * abs(expected).max()
        )


@pytest.mark.parametrize("a, b", [(3, 1), (1, 1.5)])
def test_both_families_design_the_same_polynomial_for_an_ellipse(a, b):
    """The whole way: one through the conformal map of a polygon, the other through a fit."""
    outline = ellipse(0.5, a, b)
    request = Request(Spectrum(outline), 0.5 + 1.3 * a, 12, True)
    faber, chebyshev = (design(family, request)(outline) for family in ("faber", "chebyshev"))
    assert np.abs(faber - chebyshev).max() < 0.01 * np.abs(chebyshev).max()


def test_the_map_of_a_square():
    """Its capacity is Gamma(1/4)^2 / (4 pi^(3/2)) sides, and Psi = c (w - w^-3 / 6 + w^-7 / 56 ...)."""
    series = exterior_map(convex_outline([1 + 1j, 3 + 1j], 1))
    c = 2 * 0.5901703
    assert series[:9] == pytest.approx([c, 2, 0, 0, -c / 6, 0, 0, 0, c / 56], abs=2e-3)


@pytest.mark.parametrize("n", [16, 256])
def test_faber_polynomials_stay_below_two_on_a_convex_outline(n):
    outline = OUTLINES["rectangle"]
    series = exterior_map(outline)
    values = np.exp(np.log((outline[:, None] - faber_zeros(series, n)) / series[0]).sum(axis=1))
    assert 1 < np.abs(values).max() < 2


def test_the_best_ellipse_encloses_and_beats_the_obvious_one():
    outline, point = OUTLINES["rectangle"], 2.5
    found = best_ellipse(outline, point)
    assert np.hypot((outline.real - found.centre) / found.a, outline.imag / found.b).max() == pytest.approx(1)
    best, obvious = (
        np.abs(Polynomial.from_zeros(each.zeros(40), point, "")(outline)).max()
        for each in (found, Ellipse(1, np.sqrt(2), np.sqrt(0.5)))
    )
    assert best < obvious / 2


@pytest.mark.parametrize("family", ["none", *ON_OUTLINE])
@pytest.mark.parametrize("name", OUTLINES)
def test_any_outline_and_anchor_give_a_rising_polynomial(family, name):
    spectrum = Spectrum(OUTLINES[name])
    width = spectrum.right - spectrum.left or 1
    for depth in (-0.2, 0, 0.1, 1.5):
        anchor = spectrum.right - depth * width
        p = design(family, Request(spectrum, anchor, 32))
        assert p.family == family and 1 <= p.degree <= 32 and p(anchor) == pytest.approx(1)
        assert p.rises_from_anchor() and np.all(np.diff(p(anchor + np.linspace(0, width, 50)).real) > 0)
        assert Polynomial.from_dict(json.loads(json.dumps(p.to_dict(), allow_nan=False))) == p
        if family != "none" and name != "point":
            assert np.abs(p(spectrum.outline)).max() <= 300


def arcs(inside):
    """How many separate stretches of a closed curve are marked."""
    return np.count_nonzero(inside & ~np.roll(inside, 1))


@pytest.mark.parametrize("family", ON_OUTLINE)
@pytest.mark.parametrize("name", ["disc", "flat", "rectangle"])
def test_rules_hold_with_the_anchor_inside(family, name):
    outline = OUTLINES[name]
    spectrum = Spectrum(outline)
    anchor = spectrum.right - 0.1 * (spectrum.right - spectrum.left)
    found = {
        rule: design(family, Request(spectrum, anchor, 32, True, rule=rule))
        for rule in ("lobe", "bounded", "angle")
    }
    for p in found.values():
        assert p.degree == 32 and arcs(p(outline).real >= 1) == 1
    values = found["bounded"](outline[:257])
    main = np.cumprod(values.real > 0).astype(bool)
    assert np.abs(values[~main]).max() <= 2
    # The stricter the rule, the flatter the polynomial.
    slopes = [found[rule].logarithmic_slope(anchor) for rule in ("bounded", "angle", "lobe")]
    assert slopes[0] < slopes[2] and slopes[1] <= slopes[2] * 1.01


def test_on_a_disc_faber_is_the_power_polynomial():
    request = Request(Spectrum(OUTLINES["disc"]), 32, 16, True, rule="lobe")
    slopes = [design(family, request).logarithmic_slope(32) for family in ("faber", "power")]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.02)


def test_a_surveyed_outline_is_widened():
    """Eigenvalues that the survey falls short of must not open a second lobe."""
    outline = OUTLINES["disc"]
    request = Request(Spectrum(outline, np.zeros((49, 48))), 32, 16, powers=(2,) * 4, rule="lobe")
    for spectrum in (ellipse(11.3, 23.7, 24.2), ellipse(10.5, 24.5, 24.2), ellipse(11.3, 23.7, 26.2)):
        assert arcs(design("peeling", request)(spectrum).real >= 1) == 1


@pytest.mark.parametrize(
    "family, choices, word",
    [
        ("legendre", {}, "one of"),
        ("none", {"exact_order": True}, "order is 1"),
        ("least-squares", {"rule": "lobe"}, "no design rule"),
        ("faber", {"powers": (2, 2)}, "belong to the peeling"),
        *((family, {"rule": "wide"}, "design rule is one of") for family in (*ON_OUTLINE, "peeling")),
    ],
)
def test_bad_requests(family, choices, word):
    with pytest.raises(InputError, match=word):
        design(family, Request(Spectrum(OUTLINES["disc"]), 32, 8, **choices))
