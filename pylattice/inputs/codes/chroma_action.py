"""One <FermionAction> of Chroma's XML, as lib/actions/ferm reads it."""

import math
from typing import Any
from xml.etree.ElementTree import Element

from ...dirac.action import Action
from ...errors import InputError
from .. import numbers
from ..elements import child, only, optional, real, whole, word
from ..simulation import Flavour

_WILSON = ("WILSON", "UNPRECONDITIONED_WILSON")
_CLOVER = ("CLOVER", "UNPRECONDITIONED_CLOVER", "SEOPREC_CLOVER", "SLRC")
_SMEARED = ("STOUT_FERM_STATE", "SLIC_FERM_STATE")  # they differ in the force alone


def _boundaries(holder: Element) -> dict[str, Any]:
    if (group := optional(holder, "FermionBC")) is not None:
        if (kind := word(group, "FermBC")) == "PERIODIC_FERMBC":
            return {"time_boundary": "periodic"}
        if kind != "SIMPLE_FERMBC":
            raise InputError(f"the boundary {kind[:60]!a} is not supported")
        holder = only(group, "FermBC boundary")
    signs = [numbers.whole(sign, "<boundary>") for sign in word(holder, "boundary").split()]
    if len(signs) != 4 or not set(signs) <= {1, -1}:
        raise InputError(f"a <boundary> other than four of 1 and -1 is not supported: {signs[:5]}")
    theta = tuple(math.pi * (sign < 0) for sign in signs[:3])
    return {"time_boundary": "periodic" if signs[3] == 1 else "antiperiodic", "theta": theta}


def _smearing(state: Element) -> dict[str, Any]:
    version = 1 if optional(state, "version") is None else whole(state, "version")
    if version not in (1, 2):
        raise InputError(f"version {version} of <FermState> is not known")
    common = "Name version rho n_smear FermionBC boundary orthog_dir"
    only(state, common if version == 1 else f"{common} smear_in_this_dirP")
    if version == 2:
        smeared = [
            numbers.truth(w, "<smear_in_this_dirP>") for w in word(state, "smear_in_this_dirP").split()
        ]
    else:  # without orthog_dir Chroma prints that it leaves out time, and smears all four
        smeared = [
            optional(state, "orthog_dir") is None or whole(state, "orthog_dir") != mu for mu in range(4)
        ]
    if len(smeared) != 4 or not all(smeared[:3]):
        raise InputError(
            "stout smearing is supported in all directions or in space, not by this orthog_dir "
            "or smear_in_this_dirP"
        )
    return {"stout": (real(state, "rho"), whole(state, "n_smear")), "smear": "all" if smeared[3] else "space"}


def _links(element: Element, thin_clover: bool) -> dict[str, Any]:
    state = optional(element, "FermState")
    name = "SIMPLE_FERM_STATE" if state is None else word(state, "Name")
    if thin_clover and name != "SLIC_FERM_STATE":
        raise InputError(f"SLRC needs SLIC_FERM_STATE, not {name[:60]!a}")
    if state is None:
        return _boundaries(element)
    if name in _SMEARED:
        return _boundaries(state) | _smearing(state) | {"clover_links": "thin" if thin_clover else "smeared"}
    if name not in ("SIMPLE_FERM_STATE", "PERIODIC_FERM_STATE"):
        raise InputError(f"the state {name[:60]!a} is not supported")
    only(state, "Name FermionBC boundary")
    return _boundaries(state) if name == "SIMPLE_FERM_STATE" else {"time_boundary": "periodic"}


def _coefficients(element: Element, has_clover: bool) -> dict[str, Any]:
    group = optional(element, "AnisoParam")
    if group is None or not numbers.truth(word(only(group, "anisoP t_dir xi_0 nu"), "anisoP"), "<anisoP>"):
        return {"csw": real(element, "clovCoeff")} if has_clover else {}
    if whole(group, "t_dir") != 3:
        raise InputError("an anisotropy whose <t_dir> is not 3 is not supported")
    if not (xi := real(group, "xi_0")) > 0:
        raise InputError("<xi_0> must be positive")
    options = {"spatial_hop": (1.0 if optional(group, "nu") is None else real(group, "nu")) / xi}
    if has_clover:
        options |= {"csw": real(element, "clovCoeffR") / xi, "csw_time": real(element, "clovCoeffT")}
    return options


def _kappa(element: Element, action: Action) -> float:
    if (optional(element, "Mass") is None) == (optional(element, "Kappa") is None):
        raise InputError("<FermionAction> must have one of <Mass> and <Kappa>")
    if optional(element, "Kappa") is None:
        return action.kappa_of_mass(real(element, "Mass"))
    if not (kappa := real(element, "Kappa")) > 0:
        raise InputError("<Kappa> must be positive")
    # Chroma's Kappa stands for this mass whatever the anisotropy.
    return kappa if action.spatial_hop == 1 else action.kappa_of_mass(1 / (2 * kappa) - 4)


def flavour(holder: Element, name: str) -> Flavour:
    """From the <FermionAction> in `holder`."""
    element = child(holder, "FermionAction")
    if (kind := word(element, "FermAct")) not in _WILSON + _CLOVER:
        raise InputError(
            f"the action {kind[:60]!a} is not supported; only {', '.join(_WILSON + _CLOVER)} are"
        )
    # These operators make no use of the last four.
    only(
        element,
        "FermAct Mass Kappa clovCoeff clovCoeffR clovCoeffT AnisoParam FermState FermionBC boundary "
        "TwistedM u0 MaxNorm ChronologicalPredictor InvertParam",
    )
    if optional(element, "TwistedM") is not None and real(element, "TwistedM") != 0:
        raise InputError("a twisted mass (<TwistedM>) is not supported")
    action = Action(**_coefficients(element, kind in _CLOVER), **_links(element, kind == "SLRC"))
    return Flavour(name, action, _kappa(element, action))
