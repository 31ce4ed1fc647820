"""Fields that are tuned until two or three real modes merge, or nearly so.

The power sums of a cluster of eigenvalues about their mean are smooth in the links, even where the
eigenvalues are not. Newton's method takes them to those of a wanted cluster.
"""

import numpy as np
from cases import Case, field_of, random_algebra
from dense import Dense, even_rows, hopping_eigenvalues
from mpi4py import MPI

import pylattice as pl
from pylattice.dirac.reference import ReferenceHopping

FERMIONS = ((2, "fundamental"), (3, "fundamental"), (3, "fundamental"), (2, "adjoint"))
_DIRECTIONS = 4
_LONGEST_STEP = 0.06
_DIFFERENCE = 1e-6


class _Family:
    """Links exp(i X), with X in the span of a few random directions about a first one."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.lattice, (colours, representation) = (
            pl.Lattice((2, 2, 2, 2), MPI.COMM_SELF),
            FERMIONS[rng.integers(4)],
        )
        self.action = pl.Action(representation, str(rng.choice(["antiperiodic", "periodic"])))
        self.copies = 2 if representation == "adjoint" else 1
        self.first = rng.uniform(0.5, 1.1) * random_algebra(rng, self.lattice, colours)
        self.directions = np.array([random_algebra(rng, self.lattice, colours) for _ in range(_DIRECTIONS)])

    def field(self, place: np.ndarray) -> pl.GaugeField:
        return field_of(self.lattice, self.first + np.tensordot(place, self.directions, 1))

    def values(self, place: np.ndarray) -> np.ndarray:
        hopping = ReferenceHopping(self.field(place), self.action).matrix()
        return hopping_eigenvalues(hopping, even_rows(self.lattice, len(hopping)))

    def cluster(self, values: np.ndarray, centre: float, count: int) -> np.ndarray | None:
        """The eigenvalues nearest a real point, unless that would split a complex pair."""
        nearest = values[np.argsort(np.abs(values - centre))[: count * self.copies]]
        return nearest if abs(nearest.imag.sum()) < 1e-9 else None

    def sums(self, cluster: np.ndarray) -> np.ndarray:
        powers = np.arange(2, len(cluster) // self.copies + 1)
        return ((cluster[:, None] - cluster.mean()) ** powers).sum(axis=0).real / self.copies


def _tuned(family: _Family, wanted: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The place in the family, and the cluster's centre; None if Newton's method loses it."""
    count, place = len(wanted), np.zeros(_DIRECTIONS)
    values, goal = family.values(place), family.sums(np.repeat(wanted, family.copies))
    centres = values.real[(values.real > 0.7 * values.real.max()) & (np.abs(values.imag) < 0.5)]
    clusters = [c for centre in centres if (c := family.cluster(values, centre, count)) is not None]
    if not clusters:
        return None
    centre = min(clusters, key=lambda cluster: np.abs(cluster - cluster.mean()).max()).mean().real
    jacobian, closest = np.zeros((count - 1, _DIRECTIONS)), np.inf
    for step in range(16):
        cluster = family.cluster(values, centre, count)
        if cluster is None:
            return None
        centre, miss = cluster.mean().real, family.sums(cluster) - goal
        if (size := float(np.abs(miss).max())) < 1e-14:
            return place, centre
        if step > 3 and size > 2 * closest:
            return None
        closest = min(closest, size)
        for column, direction in enumerate(np.eye(_DIRECTIONS) if size > 1e-7 else ()):
            moved = family.cluster(family.values(place + _DIFFERENCE * direction), centre, count)
            if moved is None:
                return None
            jacobian[:, column] = (family.sums(moved) - goal - miss) / _DIFFERENCE
        change = np.linalg.lstsq(jacobian, miss, rcond=None)[0]
        place = place - change * min(1, _LONGEST_STEP / np.linalg.norm(change))
        values = family.values(place)
    return None


def merging(rng: np.random.Generator, count: int) -> Case:
    """The modes coincide, or lie a little apart along the real axis or across it."""
    apart = 10 ** (rng.uniform(-5, -2) if count == 2 else rng.uniform(-3, -1.5))
    kind = rng.choice(["along", "along", "across", "together"])
    wanted = np.linspace(-1, 1, count) * {"along": apart, "across": 1j * apart, "together": 0}[kind]
    while (found := _tuned(family := _Family(rng), wanted)) is None:
        pass
    gauge, centre = family.field(found[0]), found[1]
    between = (wanted.real[1:] + wanted.real[:-1]) / 2 if kind == "along" else [apart / 2, -apart / 2]
    beside = [side * apart * factor for side in (-1, 1) for factor in (1.5, 4, 10 ** rng.uniform(0.7, 1.2))]
    kappas = [1 / (centre + offset) for offset in (*between, *beside)]
    kappas += [factor / centre for factor in (0.97, 0.999, 1.001, rng.uniform(1, 1.06))]
    if rng.random() < 0.25:  # the wanted region ends among the modes
        kappas = [kappa for kappa in kappas if kappa <= kappas[0]]
    origin = f"{count} modes {kind}" + (f" by {apart:.0e}" if kind != "together" else "")
    return Case(gauge, family.action, Dense(gauge, family.action), sorted(map(float, kappas)), origin)
