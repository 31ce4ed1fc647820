"""The inputs of openQ*D, in which each flavour has a section, with its own charge and coefficients."""

from typing import Any

from ...dirac.action import Action
from ...errors import InputError
from .. import weights
from ..sections import Section, Sections, has_line, parse
from ..simulation import Flavour, Simulation, simulation
from .openqcd import BOUNDARIES, boundary_options

TITLE = "openQ*D input"
IS_LOG = False

_TYPES = dict(zip(("0", "1", "2", "3", "open", "SF", "open-SF", "periodic"), BOUNDARIES * 2, strict=True))


def claims(text: str) -> bool:
    return has_line(text, r"\[ (Flavour \d+|Quark action) \]|(cstar|su3csw)\s")


def _has_u1(sections: Sections) -> bool | None:
    """None if the file does not say. Without a U(1) field, openQ*D passes over qhat and u1csw."""
    su3, u1 = (sections.one_of(f"{group} action") for group in ("SU(3)", "U(1)"))
    if u1 and u1.only("type alpha invqel lambda c0 cG cG' SFtype").word("type") not in ("compact", "0"):
        raise InputError(f"a U(1) action that is not compact ({u1.where('type')}) is not supported")
    if stated := sections.one_of("Field parameters", "Gauge group"):
        group = stated.only("gauge nfl").word("gauge")
    elif su3 or u1:
        group = "x".join(name for name, section in (("SU(3)", su3), ("U(1)", u1)) if section)
    else:
        return None
    if group not in ("SU(3)", "SU(3)xU(1)"):
        raise InputError(f"the gauge group {group[:40]!a} is not supported; only SU(3) and SU(3)xU(1) are")
    return group != "SU(3)"


def _flavour(quark: Section, boundary: Section, has_u1: bool | None) -> Flavour:
    weights.refuse_twisted_mass(quark.only("kappa qhat su3csw csw u1csw cF cF' theta mu"))
    if (kind := boundary.word("type")) not in _TYPES:
        raise InputError(f"{boundary.where('type')} is one of {', '.join(_TYPES)}, not {kind[:40]!a}")
    options: dict[str, Any] = {"cstar": boundary.whole("cstar")}
    if options["cstar"] and _TYPES[kind] in ("sf", "open-sf"):
        options["time_boundary"] = _TYPES[kind]  # such a file has no angles; the Action names the refusal
    else:
        options |= boundary_options(
            _TYPES[kind], quark, boundary, "phi'" if "phi'" in boundary else "su3phi'"
        )
    options["csw"] = quark.real("csw" if "csw" in quark and "su3csw" not in quark else "su3csw")
    if has_u1 or (has_u1 is None and "qhat" in quark):
        options |= {"charge": quark.whole("qhat"), "u1_csw": quark.real("u1csw")}
    if not options["cstar"] and ("theta" in quark or quark.title.startswith("Flavour")):
        options["theta"] = quark.reals("theta", 3)
    return Flavour(quark.title, Action(**options), quark.real("kappa"))


def _quark_sections(sections: Sections) -> list[Section]:
    for title in ("Quark action", "Field parameters"):
        if title in sections and "nfl" in (section := sections[title].only("gauge nfl")):
            list(sections.numbered("Flavour"))  # any beyond nfl are not in use
            return [sections[f"Flavour {n}"] for n in range(section.whole("nfl"))]
    if count := len(list(sections.numbered("Flavour"))):
        return [sections[f"Flavour {n}"] for n in range(count)]
    single = sections.one_of("Lattice parameters", "Dirac parameters", "Dirac operator")
    return [single] if single else []


def read(text: str) -> Simulation:
    sections = parse(text)
    boundary = sections["Boundary conditions"]
    boundary.only("type cstar SFtype phi phi' su3phi su3phi' u1phi u1phi'")
    has_u1 = _has_u1(sections)
    flavours = [_flavour(quark, boundary, has_u1) for quark in _quark_sections(sections)]

    def flavour(index: int) -> Flavour:
        if index not in range(len(flavours)):
            raise InputError(f"an action has the flavour {index}, but there are {len(flavours)}")
        return flavours[index]

    if weights.states_weight(sections):
        # With C* boundaries a quark has the Pfaffian, so det(D^+ D) has four.
        shares = list(weights.shares(sections, flavour, 4 if boundary.whole("cstar") else 2))
    else:
        shares = [(flavour, None) for flavour in flavours]
    return simulation(TITLE, shares, sections.account_for_rest())
