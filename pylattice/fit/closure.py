"""Whether the links close into plaquettes across each edge of the lattice, joined as the action joins it."""

from collections.abc import Iterator

from ..gauge.field import GaugeField
from .action import Action
from .finding import Finding, contradiction, suspicion
from .seams import WAYS, Seam

SURE, LIKELY = 6.0, 4.5  # values of Seam.lead, which chance reaches less than once in 6e7 and in 2e4


def _best(found: Seam) -> str:
    return max(WAYS[1:], key=found.mean)


def _failure(found: Seam, way: str) -> float:
    """How sure it is that the plaquettes across the edge, joined in this way, fall short of the bulk's."""
    lead = found.lead("bulk", way)
    if found.mean(way) < found.mean("bulk") / 2:
        return lead
    return min(lead, found.lead(_best(found), way))  # a smooth gauge hides a wrong way in part


def _advice(seams: list[Seam], failed: list[int]) -> str:
    closing = {}
    for mu, found in enumerate(seams):
        if abs(found.lead("bulk", _best(found))) < LIKELY or mu not in failed:
            closing[mu] = _best(found)
    if failed == [3] and closing.get(3) is None:
        return "the field may have open or SF boundaries, which --time-boundary states"
    cstar = [mu for mu, way in closing.items() if way == "cstar" and seams[mu].lead(way, "periodic") > 0]
    if any(closing.get(mu) == "conjugate" for mu in failed):
        return "they close when conjugated, as in Grid's G-parity fields, which no option fits"
    if 3 in failed or any(mu not in closing for mu in failed):
        return "no boundary that is known here fits, or the order of the file's axes is another"
    if not cstar:
        return "they close periodically, and not with C* boundaries; leave out --cstar"
    directions = ", ".join("xyzt"[mu] for mu in cstar)
    fit = f"--cstar {len(cstar)} fits" if cstar == list(range(len(cstar))) else "no value of --cstar fits"
    return f"they close with C* boundaries in {directions}; {fit}"


def findings(gauge: GaugeField, action: Action, seams: list[Seam]) -> Iterator[Finding]:
    ways = ["cstar" if mu < action.cstar else "periodic" for mu in range(4)]
    failures = [_failure(found, way) for found, way in zip(seams, ways, strict=False)]
    if failed := [mu for mu, failure in enumerate(failures) if failure > LIKELY]:
        mu = failures.index(max(failures))
        yield (contradiction if failures[mu] > SURE else suspicion)(
            f"the links do not close across the boundary in {', '.join('xyzt'[nu] for nu in failed)} as the "
            f"action joins them (in {'xyzt'[mu]} the plaquette is {seams[mu].mean(ways[mu]):.3f} there, and "
            f"{seams[mu].mean('bulk'):.3f} inside): {_advice(seams, failed)}"
        )
