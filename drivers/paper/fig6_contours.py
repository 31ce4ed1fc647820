"""Figure 6: the regions Re p >= 1 of designed power and peeling polynomials, for x_min = 1.

    python drivers/paper/fig6_contours.py    # seconds

The paper does not give its rectangle in numbers; ours is 0 <= Re z <= 2, |Im z| <= 1/2.
"""

from study import Study, print_table  # isort: split

import numpy as np

from pylattice.plots.canvas import panels, title
from pylattice.plots.region import draw_region
from pylattice.polynomials.families import design
from pylattice.polynomials.request import Request
from pylattice.polynomials.spectrum import Spectrum, convex_outline

PLACES = (1.1, 1.5, 2.0)  # at which the main lobe's width is printed


def main() -> None:
    study = Study(__doc__)
    spectrum = Spectrum(convex_outline([0.5j, 2 + 0.5j], margin=1))
    polynomials = {
        f"power, $n={n}$": design("power", Request(spectrum, 1.0, n, True, rule="lobe")) for n in (4, 12, 64)
    }
    polynomials["peeling, order 64"] = design(
        "peeling", Request(spectrum, 1.0, 64, powers=(2,) * 6, rule="lobe")
    )
    heights = np.linspace(0, 0.5, 501 if study.quick else 5001)
    rows = [
        [name, *(f"{heights[(p(x + 1j * heights).real >= 1).cumprod().sum() - 1]:.3f}" for x in PLACES)]
        for name, p in polynomials.items()
    ]
    print_table(["polynomial", *(f"half-width at Re z = {x}" for x in PLACES)], rows)

    figure, axes = panels(2, 1 if study.quick else 2, size=(5.2, 3.5))
    names = list(polynomials)[1::2] if study.quick else list(polynomials)
    for each, name in zip(axes, names, strict=True):
        polynomial = polynomials[name]
        draw_region(each, polynomial, spectrum.outline, margin=0.35)
        title(each, name)
        if polynomial.family == "power" and polynomial.degree == 12:
            for angle in (2 * np.arange(24) + 1) * np.pi / 24:
                ray = polynomial.zeros[0].real + np.array([0, 10 * np.exp(1j * angle)])
                each.plot(ray.real, ray.imag, color="0.5", lw=0.5)
    study.save(figure, "contours")


if __name__ == "__main__":
    main()
