"""Which Wilson operator is meant. Needs no MPI.

Each option is declared here and nowhere else: the command line, run files, WilsonDirac's keywords
and the printed summary follow from the fields of `Action`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ..errors import InputError
from ..gauge.representations import REPRESENTATIONS
from . import option as checks
from .boundaries import TIME_BOUNDARIES
from .option import Option, choice, flag, number, numbers, option, positive, whole
from .site_terms import SITE_TERMS

_ROUND_ANGLE = 1e-6  # an angle this close to a multiple of pi is meant to be one
_ALWAYS_STORED = ("representation", "time_boundary", "stout", "csw", "cf")


@dataclass(frozen=True)
class Action:
    """All that defines D besides the links and kappa; docs/conventions.md has the formulas.

    Values are brought to one form, so that equal operators have equal actions.
    """

    representation: str = choice("fundamental", REPRESENTATIONS, "of the fermions (default: fundamental)")
    time_boundary: str | None = choice(
        None, TIME_BOUNDARIES, "default: antiperiodic, or open if the links say so"
    )
    stout: tuple[float, int] | None = option(None, checks.stout, "RHO STEPS", "smear the links")
    csw: float = option(0.0, number, "C", "the clover coefficient")
    cf: float = option(1.0, number, "C", "the coefficient beside an open or SF boundary")
    clover: str = choice("plain", SITE_TERMS, "the form of the clover term (default: plain)")
    theta: tuple[float, float, float] = option(
        (0.0, 0.0, 0.0), numbers(3), "X Y Z", "the quarks' phases across space; pi is antiperiodic"
    )
    cf_prime: float = option(1.0, number, "C", "the coefficient at the last time slice of open-sf")
    phi_prime: tuple[float, float] = option(
        (0.0, 0.0), numbers(2), "P1 P2", "the angles of the SF boundary field at t = T"
    )
    spatial_hop: float = option(1.0, positive, "R", "the weight of spatial hops; kappa = 1/(2 m + 2 + 6 R)")
    csw_time: float | None = option(None, number, "C", "csw of the three planes with time (default: csw)")
    smear: str = choice("all", ("all", "space"), "the directions that stout smears (default: all)")
    clover_links: str = choice("smeared", ("smeared", "thin"), "those of the clover term (default: smeared)")
    cstar: int = option(0, whole(0, 3), "N", "C* boundaries in the first N of x, y, z")
    charge: int = option(0, whole(-1000, 1000), "Q", "the quark's charge in the file's U(1) field")
    u1_csw: float = option(0.0, number, "C", "the clover coefficient of the U(1) field")

    def __post_init__(self) -> None:
        smears = self.stout is not None
        for name, declared in OPTIONS.items():
            if not (getattr(self, name) is None and _DEFAULTS[name] is None):
                object.__setattr__(self, name, declared.check(name, getattr(self, name)))
        for name in ("smear", "clover_links"):
            if self._has(name) and not smears:
                raise InputError(f"{flag(name)} {getattr(self, name)} needs --stout")
        self._drop_what_has_no_effect()
        self._refuse_combinations()

    def _has(self, name: str) -> bool:
        return bool(getattr(self, name) != _DEFAULTS[name])

    def _drop_what_has_no_effect(self) -> None:
        def drop(name: str, idle: bool) -> None:
            if idle:
                object.__setattr__(self, name, _DEFAULTS[name])

        drop("csw_time", self.csw_time == self.csw)
        drop("u1_csw", self.charge == 0)
        drop("clover", not self.has_clover)
        drop("smear", self.stout is None)
        drop("clover_links", self.stout is None or not self.has_clover)

    def _refuse_combinations(self) -> None:
        sf = self.time_boundary in ("sf", "open-sf")
        if self._has("cf_prime") and self.time_boundary != "open-sf":
            raise InputError("--cf-prime needs --time-boundary open-sf; sf and open have --cf at both ends")
        if self._has("phi_prime") and not sf:
            raise InputError("--phi-prime needs --time-boundary sf or open-sf")
        for name in filter(self._has, ("stout", "cstar", "charge")):
            if sf:
                raise InputError(f"{flag(name)} with --time-boundary {self.time_boundary} is not supported")
        for name in filter(self._has, ("cstar", "charge")):
            for other in filter(self._has, ("representation", "stout", "spatial_hop", "csw_time")):
                raise InputError(f"{flag(name)} with {flag(other)} is not supported")
        if self.cstar and self._has("theta"):
            raise InputError("--cstar with --theta is not supported")

    @property
    def has_clover(self) -> bool:
        return bool(self.csw or self.csw_time or self.u1_csw)

    @property
    def has_site_term(self) -> bool:
        """Whether D has more than 1 on its diagonal, so that the even-odd operator depends on kappa."""
        return self.has_clover or self.cf != 1 or self.cf_prime != 1

    @property
    def linear(self) -> bool:
        """Whether D = 1 - kappa H with one H for every kappa."""
        return SITE_TERMS[self.clover].LINEAR

    def fermion_colours(self, colours: int) -> int:
        """The colour components of a spinor on an SU(colours) field. C* boundaries double them."""
        return REPRESENTATIONS[self.representation].dimension(colours) * (2 if self.cstar else 1)

    def is_real(self, colours: int) -> bool:
        """Whether the quarks' links are real, theta apart."""
        return bool(self.cstar) or REPRESENTATIONS[self.representation].is_real(colours)

    def has_pairs(self, colours: int) -> bool:
        """Whether the whole hop is real, so that eigenvalues come in Kramers pairs."""
        return self.is_real(colours) and all(abs(math.sin(angle)) < _ROUND_ANGLE for angle in self.theta)

    def sign_of(self, colours: int) -> str:
        return "pfaffian" if self.has_pairs(colours) else "determinant"

    def kappa_of_mass(self, mass: float) -> float:
        lowest = -1 - 3 * self.spatial_hop
        if not lowest < mass < math.inf:
            raise InputError(
                f"the mass must be finite and above {lowest:g}, so that kappa is positive, not {mass}"
            )
        return 1 / (2 * mass - 2 * lowest)

    def mass_of_kappa(self, kappa: float) -> float:
        return 1 / (2 * kappa) - (1 + 3 * self.spatial_hop)

    def resolved(self, open_links: bool) -> Action:
        """With the time boundary that the links select, if none was given."""
        return replace(self, time_boundary=self.time_boundary or ("open" if open_links else "antiperiodic"))

    def to_dict(self) -> dict[str, Any]:
        """What is stored and printed as JSON: five keys always, the others unless they are the default."""
        return {name: getattr(self, name) for name in OPTIONS if name in _ALWAYS_STORED or self._has(name)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Action:
        """The inverse of `to_dict`. An unknown key is refused, since it would mean another operator."""
        for name in values:
            if name not in OPTIONS:
                raise InputError(f"an action has no option {name!r}; it has {', '.join(OPTIONS)}")
        return cls(**values)

    def describe(self) -> str:
        """One line for people."""
        boundary = self.time_boundary or "antiperiodic (or open, by the links)"
        parts = [self.representation, f"{boundary} in time"]
        if self.stout:
            parts.append(f"stout {self.stout[0]:g} x {self.stout[1]}")
        for name in filter(self._has, list(OPTIONS)[3:]):
            value = getattr(self, name)
            words = value if isinstance(value, tuple) else [value]
            parts.append(" ".join([name.replace("_", "-"), *map(str, words)]))
        return ", ".join(parts)


OPTIONS: dict[str, Option] = {field.name: field.metadata["option"] for field in fields(Action)}
_DEFAULTS = {field.name: field.default for field in fields(Action)}
