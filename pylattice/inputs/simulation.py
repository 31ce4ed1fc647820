"""What an input file says of the quarks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from ..dirac.action import Action
from ..errors import InputError


@dataclass(frozen=True)
class Flavour:
    name: str  # where the file defines it
    action: Action
    kappa: float  # ours, which need not be the file's

    def __post_init__(self) -> None:
        if not 0 < self.kappa < float("inf"):
            raise InputError(f"{self.name}: kappa must be positive and finite, not {self.kappa}")


@dataclass(frozen=True)
class Simulation:
    code: str
    flavours: tuple[Flavour, ...]  # those that need a sign
    others: tuple[Flavour, ...] = ()  # those that come in pairs, whose weight is never negative
    notes: tuple[str, ...] = ()  # what was assumed or passed over
    path: str = ""

    @property
    def actions(self) -> tuple[Action, ...]:
        """Those of the flavours that need a sign, or else of the others; each once."""
        return tuple(dict.fromkeys(flavour.action for flavour in self.flavours or self.others))

    @property
    def action(self) -> Action:
        """That of all flavours. If they have several, a kappa could meet the wrong one, so it raises."""
        if len(self.actions) > 1:
            names = ", ".join(flavour.name for flavour in self.flavours or self.others)
            raise InputError(
                f"{self.path}: the flavours ({names}) differ in more than kappa; take each alone"
            )
        return self.actions[0]

    @property
    def kappas(self) -> tuple[float, ...]:
        """Those that need a sign, each once."""
        return tuple(dict.fromkeys(flavour.kappa for flavour in self.flavours))

    def kappas_of(self, action: Action) -> tuple[float, ...]:
        """Those that need a sign with one of `actions`."""
        return tuple(flavour.kappa for flavour in self.flavours if flavour.action == action)

    def describe(self) -> str:
        """A few lines for people."""
        lines = []
        for action in self.actions:
            lines.append(f"action: {action.describe()}")
            lines += [
                f"needs a sign: kappa {f.kappa!r} ({f.name})" for f in self.flavours if f.action == action
            ]
        if not self.flavours:
            lines.append("no flavour needs a sign")
        lines += [f"needs no sign: kappa {flavour.kappa!r} ({flavour.name})" for flavour in self.others]
        lines += [f"note: {note}" for note in self.notes]
        return "\n  ".join([f"{self.path}: {self.code}", *lines])


Share = tuple[Flavour, Fraction | None]  # a term of the weight, and how many quarks it stands for, if known


def simulation(code: str, shares: Iterable[Share], notes: Iterable[str] = ()) -> Simulation:
    """Adds up the shares of equal operators. One needs a sign unless its quarks are known to be even."""
    totals: dict[tuple[Action, float], Share] = {}
    for flavour, quarks in shares:
        first, total = totals.get(key := (flavour.action, flavour.kappa), (flavour, Fraction(0)))
        if flavour.name not in first.name.split(", ") and len(first.name) < 200:
            first = replace(first, name=f"{first.name}, {flavour.name}")
        totals[key] = first, None if total is None or quarks is None else total + quarks
    if not totals:
        raise InputError(f"this {code} has no quarks")
    odd = tuple(flavour for flavour, total in totals.values() if total is None or total % 2)
    even = tuple(flavour for flavour, total in totals.values() if total is not None and not total % 2)
    return Simulation(code, odd, even, tuple(notes))
