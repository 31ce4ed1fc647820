"""The gauge field."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..lattice.geometry import Lattice
from ..lattice.grid import label

OVERRIDE = "--ignore-mismatch, or ignore_mismatch=True in Python, overrides this check"


@dataclass(frozen=True)
class Statements:
    """What a file says of its field beyond the links. `fit.check_fit` holds an action against it."""

    file: str = ""  # for messages
    group: str | None = None  # such as "Sp(4)"; None for SU(N)
    boundaries: tuple[str, ...] = ("periodic",) * 4  # in x, y, z, t: the header's words, in lower case
    sf_plaquette: float | None = None  # the header's, if it includes a slice t = T that the file lacks
    no_outer_slice: bool = False  # the header's plaquette would include such a slice, and does not
    # The reader's `plaquette_sums`. Links can be changed later, so no refusal may rest on these.
    plaquette_sums: np.ndarray | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class GaugeField:
    """This rank's links U_mu(x): C-ordered complex128, indexed [t, z, y, x, mu, row, column].

    The fermions' boundary sign is not part of the links. `u1` has the phases A_mu(x) of a U(1) field,
    as doubles [t, z, y, x, mu]. Across a C* boundary both are as openQ*D stores them.
    """

    lattice: Lattice
    links: np.ndarray
    u1: np.ndarray | None = None
    stated: Statements = Statements()

    def __repr__(self) -> str:
        group = self.group + (" x U(1)" if self.u1 is not None else "")
        return f"GaugeField({label(self.lattice.shape)}, {group})"

    @property
    def group(self) -> str:
        return self.stated.group or f"SU({self.colours})"

    @property
    def colours(self) -> int:
        return self.links.shape[-1]

    def has_open_boundary(self) -> bool:
        """Collective: whether all time links of the last time slice vanish."""
        lattice = self.lattice
        last = lattice.origin[3] + lattice.local_shape[3] == lattice.shape[3]
        return not lattice.comm.allreduce(int(last and self.links[-1, :, :, :, 3].any()))
