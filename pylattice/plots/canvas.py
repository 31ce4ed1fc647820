"""Figures in one style, without pyplot and so without a display."""

import os
import secrets
from pathlib import Path

from ..errors import InputError

try:
    from matplotlib.axes import Axes as Axes
    from matplotlib.backend_bases import FigureCanvasBase
    from matplotlib.figure import Figure as Figure
except ImportError as error:
    raise InputError(f"plots need Matplotlib, from pip install '.[plot]': {error}") from None

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, "black")


def panels(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (5.2, 3.9)
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. The size is that of one panel, in inches."""
    figure = Figure(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for each in axes:
        each.tick_params(which="both", direction="in", top=True, right=True)
        each.set_prop_cycle(color=COLOURS)
    return figure, axes


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, fontsize="medium")


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def heading(figure: Figure, text: str) -> None:
    """A user's text, which is never read as a formula."""
    figure.suptitle(printable(text), parse_math=False)


def legend_below(axes: Axes, columns: int = 2) -> None:
    """For pictures that leave no corner free."""
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.16), ncol=columns, fontsize="small", frameon=False
    )


def check_output(path: Path) -> None:
    """Refuses a path to which no picture can be saved, before the work that it would show."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(
            f"{path}: a picture's name must end in .png, .pdf, .svg or another format of Matplotlib"
        )
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(
            f"{path}: cannot be written, as it is a folder or its folder is missing or read-only"
        )


def save(figure: Figure, path: str | os.PathLike[str], dpi: int = 200) -> None:
    """In the format that the suffix names. An older file stays until the new one is whole."""
    path = Path(path)
    check_output(path)
    draft = path.with_name(f".{secrets.token_hex(8)}{path.suffix}")
    try:
        figure.savefig(draft, dpi=dpi, bbox_inches="tight", pad_inches=0.06)
        draft.replace(path)
    except (OSError, RuntimeError) as error:  # the second for a format whose helper program is missing
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    finally:
        draft.unlink(missing_ok=True)
