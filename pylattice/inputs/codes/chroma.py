"""Chroma's XML: the monomials of a simulation, or else the quarks of its measurements."""

from collections.abc import Iterator
from fractions import Fraction
from xml.etree.ElementTree import Element

from ...errors import InputError
from ..elements import optional, parse, whole, word
from ..sections import title_of
from ..simulation import Flavour, Share, Simulation, simulation
from .chroma_action import flavour

TITLE = "Chroma XML"
IS_LOG = False


def claims(text: str) -> bool:
    return text.lstrip().startswith("<")


def _name(monomial: Element) -> str:
    return title_of(monomial.findtext("NamedObject/monomial_id") or word(monomial, "Name"))


def _monomials(root: Element) -> list[Element]:
    """Those of the Hamiltonian that have quarks. Others may be defined for the integrator alone."""
    defined = root.findall(".//Monomials/elem")
    if listed := [title_of(id.text or "") for id in root.iterfind(".//Hamiltonian/monomial_ids/elem")]:
        named = {_name(monomial): monomial for monomial in defined}
        if missing := [name for name in listed if name not in named]:
            raise InputError(f"the Hamiltonian has the monomial {missing[0]}, which is not defined")
        if len(named) < len(defined):
            raise InputError("two monomials have the same monomial_id")
        defined = [named[name] for name in listed]
    return [monomial for monomial in defined if not word(monomial, "Name").endswith("GAUGE_MONOMIAL")]


def _flavour(monomial: Element) -> Flavour:
    holder = optional(monomial, "Action")
    try:
        return flavour(monomial if holder is None else holder, _name(monomial))
    except InputError as error:
        raise InputError(f"the monomial {_name(monomial)}: {error}") from None


def _quarks(monomial: Element) -> Fraction | None:
    """Each pseudofermion has the action |r(M^+ M) phi|^2, with r(x) = x^(numPower/denPower)."""
    power = monomial.find("Action/ActionApprox/RationalApprox[numPower][denPower]")
    if power is None or not whole(power, "denPower"):
        return None
    return Fraction(-4 * whole(monomial, "num_pf") * whole(power, "numPower"), whole(power, "denPower"))


def _simulated(monomials: list[Element], notes: list[str]) -> list[Share]:
    kinds = [word(monomial, "Name") for monomial in monomials]
    # A ratio with a rational function leaves the number of quarks to be worked out, so none is trusted.
    counted = not any("RATIO_RAT" in kind or "RATIO_CONV_RAT" in kind for kind in kinds)
    shares: list[Share] = []
    refusals = []
    for monomial, kind in zip(monomials, kinds, strict=True):
        if kind.startswith("ONE_FLAVOR_"):
            shares.append((_flavour(monomial), _quarks(monomial) if counted else None))
        elif kind.startswith("TWO_FLAVOR_"):
            try:
                shares.append((_flavour(monomial), Fraction(2)))
            except InputError as error:  # often a twisted preconditioner, and a square in any case
                refusals.append(error)
                notes.append(f"two flavours, which need no sign, are passed over: {error}")
        elif not (kind.startswith("N_FLAVOR_") and "LOGDET" in kind):  # a factor of another's determinant
            raise InputError(f"the monomial {kind[:80]!a} is not known")
    if refusals and all(quarks == 2 for _, quarks in shares):
        raise refusals[0]
    if not counted:
        notes.append(
            "a mass that only preconditions a ratio may be listed too; its sign cancels in the weight"
        )
    return shares


def _measured(root: Element) -> Iterator[Share]:
    tasks = root.findall(".//InlineMeasurements/elem") or [root]
    for number, task in enumerate(tasks, start=1):
        for holder in (element for element in task.iter() if element.find("FermionAction") is not None):
            links = task.findtext("NamedObject/gauge_id", "default_gauge_field").strip()
            if links != "default_gauge_field":
                raise InputError(f"links other than the file's (gauge_id {links[:60]!a}) are not supported")
            name = task.findtext("NamedObject/prop_id") or f"measurement {number}"
            yield flavour(holder, title_of(name)), None


def read(text: str) -> Simulation:
    root, notes = parse(text), list[str]()
    if any(element.tag.startswith("{http://www.w3.org/2001/XInclude}") for element in root.iter()):
        raise InputError("XML that includes other files is not read; expand it first: xmllint --xinclude")
    if root.find(".//FermionAction") is None:
        raise InputError("this XML has no <FermionAction>, so it is no input of Chroma with quarks")
    monomials = _monomials(root)
    return simulation(TITLE, _simulated(monomials, notes) if monomials else _measured(root), notes)
