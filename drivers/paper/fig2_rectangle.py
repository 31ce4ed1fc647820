"""Figure 2: a rectangular test spectrum under the paper's three polynomials.

    python drivers/paper/fig2_rectangle.py    # seconds

The paper gives the steps but not the rectangle. Ours has its right edge where the first step's
r = 500 suggests: (1 + 1)^9 = 512.
"""

from study import Study, print_table  # isort: split

import numpy as np

from pylattice.plots.canvas import SKY, panels, title
from pylattice.polynomials.peeling import explicit

STEPS = ((9, 1, 1), (6, 2, 500), (2, 16, 1000))
LEFT, RIGHT, HEIGHT = -1.0, 1.0, 0.5
WIDTH, DEPTH = 0.03, 0.7  # wanted: |Im z| < WIDTH and Re z >= DEPTH


def main() -> None:
    study = Study(__doc__)
    across = 21 if study.quick else 41
    x, y = np.meshgrid(np.linspace(LEFT, RIGHT, 2 * across - 1), np.linspace(-HEIGHT, HEIGHT, across))
    z = (x + 1j * y).ravel()
    wanted = (np.abs(z.imag) < WIDTH) & (z.real >= DEPTH - 1e-9)
    figure, axes = panels(2, 4, size=(4.6, 2.3))
    rows = []
    for count in range(len(STEPS) + 1):
        image = explicit(STEPS[:count], RIGHT)(z) if count else z
        numbers = ",".join(str(number) for step in STEPS[:count] for number in step)
        name = f"p_{count - 1}(z;{numbers})" if count else "z"
        computed = image.real >= image.real[wanted].min() - 1e-9
        rows.append([name, wanted.sum(), computed.sum()])

        left, right = axes[2 * count : 2 * count + 2]
        left.scatter(image.real, image.imag, s=2, lw=0, color="0.35")
        left.scatter(image.real[wanted], image.imag[wanted], s=9, lw=0, color=SKY)
        left.set(xlabel="Re $p$", ylabel="Im $p$")
        title(left, f"$p={name}$")
        place = np.argsort(np.argsort(-image.real)) + 1
        right.scatter(z.real[~computed], z.imag[~computed], s=2, lw=0, color="0.75")
        dots = right.scatter(z.real[computed], z.imag[computed], s=7, lw=0, c=place[computed], cmap="viridis")
        right.plot(
            [RIGHT, DEPTH, DEPTH, RIGHT], np.array([1, 1, -1, -1]) * 1.3 * WIDTH, color="black", lw=0.7
        )
        figure.colorbar(dots, ax=right, label="place in turn")
        right.set(xlabel="Re $z$", ylabel="Im $z$")
        title(right, f"{computed.sum()} computed for the {wanted.sum()} wanted")
    print_table(["polynomial", "wanted", "computed"], rows)
    study.save(figure, "rectangle")


if __name__ == "__main__":
    main()
