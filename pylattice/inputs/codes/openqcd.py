"""The inputs of openQCD 1.2 to 2.4: of its simulations, its reweighting factors and its measurements."""

from collections.abc import Callable
from typing import Any

from ...dirac.action import Action
from ...errors import InputError
from .. import weights
from ..sections import Section, Sections, has_line, parse
from ..simulation import Flavour, Simulation, simulation

TITLE = "openQCD input"
IS_LOG = False

BOUNDARIES = ("open", "sf", "open-sf", "antiperiodic")  # by type; "periodic" means the links
_OLD_KAPPAS = ("kappa_u", "kappa_s", "kappa_c")  # of version 1.2


def claims(text: str) -> bool:
    return has_line(text, r"\[ (Lattice parameters|Dirac operator|Boundary conditions|Run name) \]")


def boundary_options(kind: str, quark: Section, angles: Section, key: str = "phi'") -> dict[str, Any]:
    """The keywords of a time boundary. As in openQCD, keys that belong to other types are passed over."""
    options: dict[str, Any] = {"time_boundary": kind}
    if kind != "antiperiodic":
        options["cf"] = quark.real("cF")
    if kind == "open-sf":
        options["cf_prime"] = quark.real("cF'")
    if kind in ("sf", "open-sf"):
        options["phi_prime"] = angles.reals(key, 3 if len(angles.words(key)) == 3 else 2)[:2]
    return options


def _operator(sections: Sections, quarks: Section, notes: list[str]) -> dict[str, Any]:
    weights.refuse_twisted_mass(quarks)
    if "kappa_u" in quarks or ("cF" in quarks and "Boundary conditions" not in sections):
        # Version 1.2. Its SF boundaries lie at t = 0 and T - 1, which to the quarks is the open boundary.
        quarks.only("beta c0 c1 kappa kappa_u kappa_s kappa_c mu csw cG cF")
        if "Boundary values" in sections:
            sections["Boundary values"].only("phi phi'")
        if "Boundary conditions" in sections and sections["Boundary conditions"].only("type").whole("type"):
            raise InputError("kappa_u is of openQCD 1.2, which has no other boundary type than 0")
        return {"csw": quarks.real("csw"), **boundary_options("open", quarks, quarks)}
    quarks.only("beta c0 c1 kappa mu isw csw")
    boundary = sections["Boundary conditions"].only("type cG cG' cF cF' phi phi' theta")
    if (kind := boundary.whole("type")) not in range(4):
        raise InputError(f"{boundary.where('type')} must be 0, 1, 2 or 3, not {kind}")
    options = {"csw": quarks.real("csw"), **boundary_options(BOUNDARIES[kind], boundary, boundary)}
    # A file that shows itself to be of version 2 has lost a line if it lacks one of these.
    if new := "isw" in quarks or "SMD parameters" in sections or sections.has_key("istop"):
        if (isw := quarks.whole("isw")) not in (0, 1):
            raise InputError(f"{quarks.where('isw')} must be 0 or 1, not {isw}")
        options["clover"] = ("plain", "exponential")[isw]
    if new or "theta" in boundary:
        options["theta"] = boundary.reals("theta", 3)
    else:
        notes.append("there is no theta, as in openQCD 1.4, so it is 0")
    return options


def read_sections(sections: Sections, code: str, extend: Callable[..., Action] = Action) -> Simulation:
    """`extend` makes the Action from openQCD's keywords, for descendants that add to them."""
    quarks = sections.one_of("Lattice parameters", "Dirac operator")
    if quarks is None or not ("kappa" in quarks or "kappa_u" in quarks):
        raise InputError("there is no kappa in a section [Lattice parameters] or [Dirac operator]")
    notes: list[str] = []
    action = extend(**_operator(sections, quarks, notes))
    if "kappa_u" in quarks:
        kappas = [(key, quarks.real(key)) for key in _OLD_KAPPAS]
    else:
        kappas = [(f"kappa[{i}]", kappa) for i, kappa in enumerate(quarks.reals("kappa"))]

    def flavour(index: int) -> Flavour:
        if index not in range(len(kappas)):
            raise InputError(f"im0 is {index}, but [{quarks.title}] has {len(kappas)} kappa(s)")
        return Flavour(kappas[index][0], action, kappas[index][1])

    if weights.states_weight(sections):
        shares = list(weights.shares(sections, flavour))
    else:
        listed = [flavour(index) for index, (_, kappa) in enumerate(kappas) if kappa]
        if len(listed) > 1 and quarks.title == "Lattice parameters":
            raise InputError("there are several kappas, and no [Action n] says which needs a sign")
        shares = [(flavour, None) for flavour in listed]
    return simulation(code, shares, notes + sections.account_for_rest())


def read(text: str) -> Simulation:
    return read_sections(parse(text), TITLE)
