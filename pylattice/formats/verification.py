"""Comparing what a header states with the links that were read."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..errors import InputError
from ..gauge.field import GaugeField
from ..gauge.outer_slice import outer_plaquette
from ..gauge.plaquette import plaquette_sums
from .checksums import Sums, hexadecimal
from .header import Header, Stated
from .validation import Survey

Warnings = tuple[str, ...]

LOW_PLAQUETTE = 0.15  # misread links give about 0, or 1/6 of the true value if one plane still closes


class PlaquetteMismatch(InputError):
    """The links are sound, but not in the order or of the field that the header describes."""


def verify_checksum(header: Header, shares: list[Sums], ignore: bool) -> tuple[str, Warnings]:
    """The state of the checksum, given each rank's share of it."""
    if header.checksum is None:
        return "absent", ()
    found = hexadecimal(header.checksum.combine(shares))
    if found == header.sums:
        return "verified", ()
    mismatch = f"checksum mismatch: the file states {header.sums}, but its data give {found}"
    if not ignore:
        raise InputError(f"{mismatch}; it is corrupt (--ignore-checksum overrides this check)")
    return "ignored", (f"{mismatch}; ignored as asked",)


@dataclass(frozen=True, eq=False)
class Plaquette:
    value: float  # of the links, with periodic boundaries
    sums: np.ndarray  # as `plaquette_sums` gives them
    with_outer_slice: float | None = None  # the header's, if only SF boundaries explain it
    warnings: Warnings = ()


def _factor(stated: Stated, value: float, colours: int) -> str | None:
    """The ratio of a stated plaquette to the true one, if it is that of another normalisation."""
    for factor in (Fraction(1, 2), Fraction(2), Fraction(colours), Fraction(colours, 3), Fraction(6)):
        if abs(value) > 100 * stated.tolerance and stated.admits(value * factor):
            return str(factor)
    return None


def _mismatch(stated: Stated, value: float, colours: int, intact: bool) -> str:
    if factor := _factor(stated, value, colours):
        cause = f"the header's is just {factor} times that, so its writer normalised it otherwise"
    elif intact:
        cause = (
            "the checksum holds, so the header is wrong or the field has other boundaries than periodic "
            "ones (G-parity, C*, SF)"
        )
    else:
        cause = "the header or the data are damaged, or the field has boundaries that are not known here"
    return f"the header states the plaquette {stated.value:.10g}, but the links give {value:.10g}; {cause}"


def verify_plaquette(
    header: Header, gauge: GaugeField, is_open: bool, intact: bool, ignore: bool
) -> Plaquette:
    """Collective: the plaquette, once it agrees with all that are stated. `intact`: a checksum has held."""
    sums, count, time = plaquette_sums(gauge), 6 * gauge.lattice.volume, gauge.lattice.shape[3]
    value = float(sums.sum() / count)
    doubts = [  # each with whether it binds
        (stated, not _factor(stated, value, gauge.colours))
        for stated in header.other_plaquettes
        if not stated.admits(value)
    ]
    if (stated := header.plaquette) and not stated.admits(value):
        may_be_sf = header.may_count_outer_slice and not is_open
        if may_be_sf and outer_plaquette(gauge, sums).can_be(stated.value, stated.tolerance):
            return Plaquette(value, sums, stated.value)
        weighted = (value - (sums[0, 0] + sums[-1, 0]) / (2 * count)) * time / (time - 1)
        if not (is_open and header.weights_open_boundary and stated.admits(weighted)):
            doubts.append((stated, header.plaquette_binds or not intact))
    warnings: Warnings = ()
    if not (header.plaquette or header.other_plaquettes or intact) and value < LOW_PLAQUETTE:
        warnings = (
            f"the plaquette is only {value:.2g}: the links are very rough, or stand in another order",
        )
    for stated, binds in doubts:
        mismatch = _mismatch(stated, value, gauge.colours, intact)
        if binds and not ignore:
            raise PlaquetteMismatch(mismatch)
        warnings += (f"{mismatch}; {'ignored as asked' if binds else 'the links are used'}",)
    return Plaquette(value, sums, warnings=warnings)


def verify_u1(header: Header, phases: GaugeField, is_open: bool, has_outer_slice: bool) -> None:
    """Collective: refuse phases [t, z, y, x, mu, 1, 1] that do not give their stated plaquette."""
    assert header.plaquette is not None
    with np.errstate(all="ignore"):
        field = GaugeField(phases.lattice, np.exp(1j * phases.links))
    sums, stated = plaquette_sums(field), header.plaquette
    if has_outer_slice and outer_plaquette(field, sums).can_be(stated.value, stated.tolerance):
        return
    value = float(sums.sum() - is_open * sums[-1, 1]) / (6 * field.lattice.volume)
    if not stated.admits(value):
        raise InputError(
            f"the file states the U(1) plaquette {stated.value:.10g}, but its phases give {value:.10g}; "
            "the U(1) field is damaged"
        )


def verify_link_trace(header: Header, value: float) -> Warnings:
    """A wrong trace only warns: it is not gauge invariant, and some writers divide by 3 for every N."""
    stated = header.link_trace
    if stated is None or stated.admits(value) or stated.admits(value * header.colours / 3):
        return ()
    return (f"the header states the link trace {stated.value:.10g}, but the links give {value:.10g}",)


def verify_accuracy(found: Survey, checksum: str, ignore: bool) -> Warnings:
    """In place of a checksum: damage to low digits makes one link far less unitary than the rest."""
    if checksum == "absent" and found.runner_up > 0 and found.unitarity > max(100 * found.runner_up, 1e-12):
        lone = f"one link is unitary to {found.unitarity:.1g} only, and all others to {found.runner_up:.1g}"
        if ignore:
            return (lone,)
        raise InputError(f"{lone}; the file is damaged or truncated (--ignore-checksum overrides this check)")
    return (f"the links are unitary to {found.unitarity:.1g} only",) if found.unitarity > 1e-5 else ()
