"""Holding an action against all that a field states or shows."""

import logging
from collections.abc import Iterator

from ..errors import InputError
from ..gauge.field import OVERRIDE, GaugeField
from ..gauge.window import check_links
from . import anisotropy, closure, group, schroedinger, stated_boundaries
from .action import Action
from .finding import Finding
from .seams import seam

log = logging.getLogger(__name__)


def _is_constant(gauge: GaugeField) -> bool:
    """Collective: such links are no sample of anything. A plane that is no boundary stands for all."""
    plane = gauge.links[1, 1]
    return not gauge.lattice.comm.allreduce(int((plane != plane[0, 0]).any()))


def _answers(gauge: GaugeField, action: Action) -> Iterator[Iterator[Finding]]:
    """Collective: question by question, each asked only when its turn has come."""
    yield stated_boundaries.findings(gauge, action)
    yield schroedinger.findings(gauge, action)
    if not _is_constant(gauge):
        wraps = action.time_boundary in ("periodic", "antiperiodic")
        seams = [seam(gauge, mu) for mu in range(4 if wraps else 3)]
        yield closure.findings(gauge, action, seams)
        yield anisotropy.findings(gauge, action, seams)


def check_fit(gauge: GaugeField, action: Action, override: bool = False) -> tuple[str, ...]:
    """Collective: refuse an action that the field contradicts, and warn of what is only suspicious.

    With `override`, contradictions are warnings too. The first rank logs them, and all return them.
    """
    check_links(gauge.lattice, gauge.links)
    action = action.resolved(gauge.has_open_boundary())
    found = list(group.findings(gauge, action))
    # A wrong boundary also upsets the tests after the one that names it, so those are left out.
    for answer in _answers(gauge, action):
        found += (new := list(answer))
        if any(finding.contradicts for finding in new):
            break
    name = f"{gauge.stated.file}: " if gauge.stated.file else ""
    if not override and (causes := [finding.text for finding in found if finding.contradicts]):
        raise InputError(f"{name}{'; and '.join(causes)} ({OVERRIDE})")
    warnings = tuple(f.text + ("; ignored as asked" if f.contradicts else "") for f in found)
    if gauge.lattice.comm.rank == 0:
        for warning in warnings:
            log.warning("%s%s", name, warning)
    return warnings
