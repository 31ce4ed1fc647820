"""Which quarks are in the weight, by the [Action n] sections that openQCD and its descendants share."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from ..errors import InputError
from .sections import Section, Sections
from .simulation import Flavour, Share

_GAUGE = ("ACG", "ACG_SU3", "ACG_U1")
_PAIRS = ("ACF_TM1", "ACF_TM1_EO", "ACF_TM1_EO_SDET", "ACF_TM2", "ACF_TM2_EO")
_RATIONAL = ("ACF_RAT", "ACF_RAT_SDET")


def _index(section: Section) -> int:
    return section.whole("ifl" if "ifl" in section else "im0")


def _quarks(sections: Sections, action: Section, per_determinant: int) -> Fraction | None:
    """An action has some of the poles of a rational function, which is (D^+ D)^power, by default -1/2."""
    if "irat" not in action:
        return None
    number, first, last = action.wholes("irat", 3)
    if f"Rational {number}" not in sections:
        return None
    rational = sections[f"Rational {number}"]
    above, below = rational.wholes("power", 2) if "power" in rational else (-1, 2)
    if not (below and 0 <= first <= last < rational.whole("degree")):
        return None
    return Fraction(-above * per_determinant * (last - first + 1), below * rational.whole("degree"))


def shares(
    sections: Sections, flavour: Callable[[int], Flavour], per_determinant: int = 2
) -> Iterator[Share]:
    """Of the actions in use, or else of the reweighting factors. det(D^+ D) has `per_determinant` quarks."""
    update = sections.one_of("HMC parameters", "SMD parameters")
    used = (
        [sections[f"Action {n}"] for n in update.wholes("actions")] if update else sections.numbered("Action")
    )
    for action in used:
        action.only("action ipf im0 ifl irat imu isp smear")
        if (kind := action.word("action")) in _RATIONAL:
            yield flavour(_index(action)), _quarks(sections, action, per_determinant)
        elif kind in _PAIRS:  # their twisted masses are reweighted away, or leave a positive weight
            yield flavour(_index(action)), Fraction(2)
        elif kind not in _GAUGE:
            raise InputError(f"the action {kind[:40]!a} in [{action.title}] is not known")
    if update is None:
        for factor in sections.numbered("Reweighting factor"):
            yield flavour(_index(factor)), Fraction(2) if factor.word("rwfact").startswith("RWTM") else None


def states_weight(sections: Sections) -> bool:
    titles = ("HMC parameters", "SMD parameters")
    numbered = (next(sections.numbered(word), None) for word in ("Action", "Reweighting factor"))
    return any(title in sections for title in titles) or any(numbered)


def refuse_twisted_mass(section: Section) -> None:
    if "mu" in section and section.real("mu") != 0:
        raise InputError(f"a twisted mass ({section.where('mu')}) is not supported")
