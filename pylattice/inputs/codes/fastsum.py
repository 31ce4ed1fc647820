"""The inputs of openQCD-FASTSUM: those of openQCD 1.6, with anisotropy and stout smearing."""

from typing import Any

from ...dirac.action import Action
from ...errors import InputError
from .. import numbers
from ..sections import Section, Sections, has_line, parse
from ..simulation import Simulation
from . import openqcd

TITLE = "openQCD-FASTSUM input"
IS_LOG = False


def claims(text: str) -> bool:
    return has_line(text, r"\[ (Anisotropy|Smearing) parameters \]")


def _anisotropy(section: Section, csw: float) -> dict[str, Any]:
    """Its kappa is 1/(2 m + 2 + 6 nu/xi), which is ours."""
    section.only("use_tts nu xi cR cT us_gauge ut_gauge us_fermion ut_fermion")
    for key in ("us_fermion", "ut_fermion"):
        if key in section and section.real(key) != 1:
            raise InputError(f"a tadpole factor of the quarks ({section.where(key)}) is not supported")
    if not (xi := section.real("xi")) > 0:
        raise InputError(f"{section.where('xi')} must be positive")
    return {
        "spatial_hop": section.real("nu") / xi,
        "csw": csw * section.real("cR") / xi,
        "csw_time": csw * section.real("cT"),
    }


def _smearing(section: Section) -> dict[str, Any]:
    section.only("n_smear rho_t rho_s gauge fermion")
    steps, time, space = section.whole("n_smear"), section.real("rho_t"), section.real("rho_s")
    if not (numbers.truth(section.word("fermion"), section.where("fermion")) and steps):
        return {}
    if time not in (0, space):
        raise InputError(f"stout smearing with rho_t = {time:g} is not supported; only with 0 or rho_s")
    return {"stout": (space, steps), "smear": "all" if time else "space"}


def read_sections(sections: Sections, code: str) -> Simulation:
    def extend(**options: Any) -> Action:
        if "Anisotropy parameters" in sections:
            options |= _anisotropy(sections["Anisotropy parameters"], options["csw"])
        if "Smearing parameters" in sections:
            options |= _smearing(sections["Smearing parameters"])
        if (action := Action(**options)).stout and action.time_boundary != "antiperiodic":
            raise InputError("openQCD-FASTSUM smears with the boundary type 3 only")
        return action

    return openqcd.read_sections(sections, code, extend)


def read(text: str) -> Simulation:
    return read_sections(parse(text), TITLE)
