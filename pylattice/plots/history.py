"""The sign along a Markov chain, with the lowest real eigenvalue."""

from collections.abc import Mapping

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..results.record import Answer
from ..signs.result import EVEN_ODD
from .canvas import BLUE, RED, Axes


def lowest_real_eigenvalue(answer: Answer, even_odd: bool = False) -> float | None:
    """Of D, or of the even-odd operator, at the answer's one kappa. None unless a solve of that lists one."""
    (sign,) = answer.signs
    solves = [solve.result for solve in answer.solves if (solve.result.single == EVEN_ODD) == even_odd]
    crossings = [mode.kappa for modes in solves for mode in modes.modes]
    if not crossings or sign.sign is None:
        return None
    return 1 - (sign.kappa / min(crossings)) ** (2 if even_odd else 1)


def draw_history(sign_axes: Axes, value_axes: Axes, answers: Mapping[int, Answer]) -> None:
    """`answers` are by the configurations' numbers, ascending, and each is for one kappa."""
    numbers = np.array(list(answers))
    signs = np.array([answer.signs[0].sign for answer in answers.values()], float)
    even_odd = any(
        s.result.single == EVEN_ODD for answer in answers.values() for s in answer.sources.values()
    )
    lowest = np.array([lowest_real_eigenvalue(answer, even_odd) for answer in answers.values()], float)
    sign_axes.plot(numbers, signs, color="0.6", lw=0.7, drawstyle="steps-mid")
    for sign, colour in ((1, BLUE), (-1, RED)):
        sign_axes.plot(numbers[signs == sign], signs[signs == sign], ".", ms=3, color=colour)
        value_axes.plot(numbers[signs == sign], lowest[signs == sign], ".", ms=3, color=colour)
    if (undecided := numbers[np.isnan(signs)]).size:
        sign_axes.plot(undecided, np.zeros(len(undecided)), "x", ms=4, color="black")
    sign_axes.set_yticks([-1, 0, 1], ["\N{MINUS SIGN}1", "?" if undecided.size else "", "+1"])
    sign_axes.set(ylim=(-1.6, 1.6), ylabel="sign")
    sign_axes.tick_params(labelbottom=False)
    value_axes.axhline(0, color="0.4", lw=0.6)
    value_axes.set(xlabel="configuration", ylabel="lowest real\neigenvalue" + "\n(even-odd)" * even_odd)
    value_axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if np.isnan(lowest).all():
        value_axes.text(0.5, 0.7, "no real mode is listed", ha="center", transform=value_axes.transAxes)
        value_axes.set_yticks([0])
