"""The gauge group: a U(1) factor, and subgroups of SU(N) in which its representations are others."""

from collections.abc import Iterator

import numpy as np

from ..gauge.field import GaugeField
from .action import Action
from .finding import Finding, contradiction, suspicion

EXACT = 1e-5  # above the rounding of 32-bit files


def _subgroup(gauge: GaugeField) -> str | None:
    """Collective: Sp(N) or SO(N), if it holds the links at z = t = 1 and none of them is diagonal."""
    lattice, n = gauge.lattice, gauge.colours
    u = gauge.links[1, 1].reshape(-1, n, n)
    if lattice.origin[2] or lattice.origin[3]:
        u = u[:0]
    u = u[u.any(axis=(1, 2))]  # an open boundary has zeros
    trivial = (abs(u * (1 - np.eye(n))).max(axis=(1, 2)) < EXACT).any()
    inside = {f"SO({n})": (abs(u.imag) < EXACT).all()}
    if n % 2 == 0 and n > 2:
        omega = np.kron([[0, 1], [-1, 0]], np.eye(n // 2))
        inside[f"Sp({n})"] = (abs(u @ omega - omega @ u.conj()) < EXACT).all()
    held = [name for name, here in inside.items() if not lattice.comm.allreduce(int(trivial or not here))]
    return held[-1] if held else None


def findings(gauge: GaugeField, action: Action) -> Iterator[Finding]:
    if gauge.u1 is not None and not action.charge:
        yield contradiction(
            "the file has a U(1) field, which this action ignores; give the quark's --charge, "
            "which is 0 for a neutral one"
        )
    if gauge.u1 is None and action.charge:
        yield contradiction(f"--charge {action.charge} needs a U(1) field, and there is none; leave it out")
    if action.representation == "fundamental":
        return
    other = (
        f"--representation {action.representation} is that of SU({gauge.colours}), and is reducible or "
        "real in the subgroup; only --representation fundamental fits"
    )
    if gauge.stated.group:
        yield contradiction(f"the file states the group {gauge.stated.group}, but {other}")
    elif name := _subgroup(gauge):
        # A field that a program made may lie in a subgroup on purpose.
        yield (contradiction if gauge.stated.file else suspicion)(f"the links lie in {name}, but {other}")
