"""The sign at one kappa, from the even-odd preconditioned operator."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..dirac.operators import EvenOddOperator, FullOperator
from ..dirac.wilson import WilsonDirac
from ..solver.control import Control
from ..solver.settings import Settings
from .arguments import checked_settings
from .kappas import checked_kappa
from .modes import check_memory, solve_modes
from .result import EVEN_ODD, WHOLE, RealModes, Sign


@dataclass(frozen=True, kw_only=True)
class SolvedSign(Sign):
    eigenvalues: tuple[float, ...]  # the negative real ones of the operator that `solve.single` names
    solve: RealModes = field(repr=False)  # its cost, miss probability and polynomial


@contextmanager
def operator_at(
    dirac: WilsonDirac, kappa: float, settings: Settings
) -> Iterator[FullOperator | EvenOddOperator]:
    """Collective: the even-odd operator, or the whole one where the site term is not positive.

    It is refused if memory is too short for a solve on it.
    """
    check_memory(dirac, settings, even_odd=True)
    preconditioned = dirac.preconditioned(kappa)
    if preconditioned is None:
        check_memory(dirac, settings)
        yield dirac.at(kappa).operator
        return
    try:
        yield preconditioned
    finally:
        preconditioned.close()


def solve_at(
    operator: FullOperator | EvenOddOperator, kappa: float, settings: Settings, control: Control | None
) -> RealModes:
    """Collective: a solve that answers this kappa alone, on what `operator_at` gives for it."""
    modes = solve_modes(operator, kappa, (), settings, control)
    return replace(modes, single=EVEN_ODD if operator.power == 2 else WHOLE)


def sign(
    dirac: WilsonDirac, kappa: float, settings: Settings | None = None, *, control: Control | None = None
) -> SolvedSign:
    """Collective: the certified sign at one kappa. With a site term it is faster than `real_modes`."""
    kappa, settings = checked_kappa(kappa), checked_settings(dirac, settings)
    with operator_at(dirac, kappa, settings) as operator:
        modes = solve_at(operator, kappa, settings, control)
    return SolvedSign(**vars(modes.at(kappa)), eigenvalues=modes.negative_eigenvalues(kappa), solve=modes)
