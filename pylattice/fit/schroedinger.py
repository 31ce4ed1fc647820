"""Schrödinger-functional boundaries: slices of fixed links, and a plaquette that counts the slice t = T."""

from collections.abc import Iterator

import numpy as np

from ..gauge.field import GaugeField
from ..gauge.outer_slice import outer_plaquette
from ..gauge.plaquette import plaquette_sums
from .action import Action
from .finding import Finding, contradiction, suspicion

DIAGONAL = 1e-6  # the largest element off the diagonal of a boundary link
ANGLE_ERROR = 2e-6  # of phi' when it is typed with six decimals


def _diagonal_shares(gauge: GaugeField) -> np.ndarray:
    """Collective: for each time, the share of the spatial links at z = 0 that are diagonal."""
    lattice = gauge.lattice
    counts = np.zeros(lattice.shape[3], int)
    if lattice.origin[2] == 0:
        off = ~np.eye(gauge.colours, dtype=bool)
        for t, links in enumerate(gauge.links[:, 0, :, :, :3], start=lattice.origin[3]):
            counts[t] = (abs(links[..., off]).max(axis=-1) < DIAGONAL).sum()
    return lattice.comm.allreduce(counts) / (3 * lattice.shape[0] * lattice.shape[1])


def _fixed_slices(shares: np.ndarray) -> list[int]:
    """The slices near the ends whose links are all diagonal, in a field that has no such link elsewhere."""
    fixed = [int(t) for t in np.flatnonzero(shares)]
    plain = (shares[fixed] == 1).all() and len(fixed) <= len(shares) - 2
    return fixed if plain and all(t < 2 or t >= len(shares) - 2 for t in fixed) else []


def _phi_prime(gauge: GaugeField, action: Action, stated: float) -> Iterator[Finding]:
    plaquette = outer_plaquette(gauge, plaquette_sums(gauge))
    slope = 2 * abs(plaquette.weights).sum() / min(plaquette.extents)
    tolerance = 1e-12 + ANGLE_ERROR * slope
    if not abs((value := plaquette.at(action.phi_prime)) - stated) <= tolerance:
        zero = abs(plaquette.at((0.0, 0.0)) - stated) <= tolerance
        yield contradiction(
            f"the header's plaquette {stated:.12g} includes the boundary field at t = T, and phi' = "
            f"{action.phi_prime} gives {value:.12g}; "
            + ("--phi-prime 0 0 fits" if zero else "give the simulation's --phi-prime, with all its digits")
        )


def findings(gauge: GaugeField, action: Action) -> Iterator[Finding]:
    stated, boundary, last = gauge.stated, action.time_boundary, gauge.lattice.shape[3] - 1
    shares, is_open = _diagonal_shares(gauge), gauge.has_open_boundary()
    fixed = _fixed_slices(shares)
    fit = {(0,): "sf", (0, last): "open"}.get(tuple(fixed))
    if stated.sf_plaquette is not None:
        fits = ["sf"] if fixed == [0] else ["sf", "open-sf"] if shares[0] == 1 else ["open-sf"]
        if boundary in fits:
            yield from _phi_prime(gauge, action, stated.sf_plaquette)
        else:
            yield contradiction(
                f"this is an {'SF' if fits[0] == 'sf' else 'open-SF'} field, not {boundary} in time: the "
                "header's plaquette includes a boundary at t = T, and the links at t = 0 are "
                f"{'fixed' if fits[0] == 'sf' else 'free'}; --time-boundary {' or '.join(fits)} fits, "
                "with the simulation's --phi-prime"
            )
    elif fixed and boundary != fit and not is_open:
        advice = f"--time-boundary {fit} fits, as its quarks vanish there" if fit else "no option fits"
        yield contradiction(
            f"the spatial links at t = {', '.join(map(str, fixed))} are a fixed boundary field, so this is "
            f"a Schroedinger functional (SF), not {boundary} in time; {advice}"
        )
    elif boundary in ("sf", "open-sf") and stated.file:
        if stated.no_outer_slice:
            yield contradiction(
                f"the header's plaquette is that of a field without the boundary at t = T of {boundary}; "
                "--time-boundary antiperiodic is openQCD's periodic boundary"
            )
        elif boundary == "sf" and shares[0] < 1:
            yield contradiction(
                "the spatial links at t = 0 are not the diagonal ones of sf; --time-boundary open-sf, "
                "open or antiperiodic may fit"
            )
        else:
            yield suspicion(f"the file states nothing by which to check {boundary} and its --phi-prime")
    elif boundary == "open" and stated.file and not (is_open or fixed or stated.boundaries[3] != "periodic"):
        yield suspicion(
            "the last time links are not zero, so the field seems periodic in time; "
            "--time-boundary open cuts it"
        )
