"""Seeded small configurations, with their actions and the kappas to ask for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dense import Dense
from mpi4py import MPI

import pylattice as pl
from pylattice.lattice.grid import label

# Each with its share of the cases.
SHAPES = {(2, 2, 2, 2): 0.44, (2, 2, 2, 4): 0.39, (2, 4, 2, 2): 0.12, (4, 4, 2, 2): 0.02, (2, 2, 6, 2): 0.03}
FERMIONS = {
    (3, "fundamental"): 0.46,
    (2, "adjoint"): 0.28,
    (2, "fundamental"): 0.14,
    (4, "fundamental"): 0.04,
    (2, "symmetric"): 0.02,
    (3, "symmetric"): 0.02,
    (3, "antisymmetric"): 0.02,
    (4, "antisymmetric"): 0.02,
}
FURTHER = ("theta", "sf", "open-sf", "anisotropy", "thin", "exponential", "cstar", "charge")
MOST_ROWS = 512  # of a dense matrix with a site term; twice as many without


@dataclass(frozen=True)
class Case:
    gauge: pl.GaugeField
    action: pl.Action
    dense: Dense
    kappas: list[float]
    origin: str

    def describe(self) -> str:
        field = f"{label(self.gauge.lattice.shape)}, SU({self.gauge.colours}), {self.origin}"
        return f"{field}, {self.action.describe()}, kappa to {self.kappas[-1]:.6f}"


def pick(rng: np.random.Generator, shares: dict) -> tuple:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def random_algebra(rng: np.random.Generator, lattice: pl.Lattice, colours: int) -> np.ndarray:
    """Gaussian and Hermitian, on every link."""
    x = rng.normal(size=(*lattice.shape[::-1], 4, colours, colours, 2)) @ [1, 1j]
    return (x + x.conj().swapaxes(-1, -2)) / 2


def field_of(lattice: pl.Lattice, algebra: np.ndarray) -> pl.GaugeField:
    """exp(i X), for the traceless part of X."""
    values, vectors = np.linalg.eigh(algebra)
    phases = np.exp(1j * (values - values.mean(axis=-1, keepdims=True)))
    links = (vectors * phases[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    return pl.GaugeField(lattice, np.ascontiguousarray(links))


def _action(rng: np.random.Generator, representation: str, time: int) -> pl.Action:
    """Raises InputError for a combination that is not supported."""

    def number(low: float, high: float) -> float:
        return round(rng.uniform(low, high), 2)

    further = rng.choice(FURTHER) if rng.random() < 0.4 else None
    options: dict[str, Any] = {"time_boundary": str(rng.choice(["antiperiodic", "periodic"]))}
    if time >= 4 and (further in ("sf", "open-sf") or rng.random() < 0.2):
        options.update(time_boundary=str(further) if further in ("sf", "open-sf") else "open")
        options.update({"cf": number(0.8, 1.2)} if rng.random() < 0.5 else {})
    if further == "thin" or rng.random() < 0.2:
        options.update(stout=(number(0.05, 0.15), int(rng.integers(1, 3))))
    if further in ("thin", "exponential") or rng.random() < (0.6 if further else 0.2):
        options.update(csw=number(0.5, 2.0))
    if further == "theta":
        options.update(
            theta=tuple(rng.choice([0, np.pi], 3) if rng.random() < 0.3 else rng.uniform(-3, 3, 3))
        )
    if options["time_boundary"] in ("sf", "open-sf"):
        options.update(phi_prime=(number(-1, 1), number(-1, 1)) if rng.random() < 0.7 else (0, 0))
        options.update({"cf_prime": number(0.8, 1.2)} if further == "open-sf" else {})
    if further == "anisotropy":
        options.update(spatial_hop=number(0.3, 1), csw_time=number(0, 1.5) if "csw" in options else None)
        options.update({"smear": "space"} if "stout" in options else {})
    if further in ("cstar", "charge"):
        options.update(cstar=int(rng.integers(further == "cstar", 4)))
    options.update(
        {"charge": int(rng.choice([-2, 1, 4])), "u1_csw": number(0, 1)} if further == "charge" else {}
    )
    options.update({"clover_links": "thin"} if further == "thin" else {})
    options.update({"clover": "exponential"} if further == "exponential" else {})
    return pl.Action(representation, **options)


def _kappas(rng: np.random.Generator, dense: Dense) -> list[float]:
    """From short of the spectrum's edge to well inside it, with some just beside a crossing."""
    edge = 1 / dense.values.real.max()
    largest = edge * rng.uniform(0.95, 1.6)
    near = dense.crossings[dense.crossings < 1.8 * edge][:8]
    if len(near) and rng.random() < 0.4:  # the wanted region ends right at a mode
        largest = rng.choice(near) + rng.choice([-1, 1]) * 10 ** rng.uniform(-7, -4)
    kappas = [largest, *rng.uniform(0.9 * edge, largest, 12)]
    for crossing in rng.permutation(dense.crossings[dense.crossings < largest - 1e-4])[:4]:
        kappas += [crossing + side * 10 ** rng.uniform(-7, -4) for side in (-1, 1)]
    return sorted(map(float, kappas))


def ordinary(rng: np.random.Generator, large: bool = False) -> Case:
    """A random or quenched field. A large one is 4^4, with no site term."""
    while True:
        lattice = pl.Lattice((4, 4, 4, 4) if large else pick(rng, SHAPES), MPI.COMM_SELF)
        colours, representation = (
            (int(rng.choice([2, 2, 2, 3])), "fundamental") if large else pick(rng, FERMIONS)
        )
        try:
            action = _action(rng, representation, lattice.shape[3])
        except pl.InputError:
            continue
        rows = 4 * lattice.volume * action.fermion_colours(colours)
        fits = rows <= (3072 if large else MOST_ROWS * (1 if action.has_site_term else 2))
        if fits and not (large and action.has_site_term) and (colours == 3 or not any(action.phi_prime)):
            break
    if colours < 4 and rng.random() < 0.5:
        beta = round(rng.uniform(3.5, 5.8) if colours == 3 else rng.uniform(1.0, 2.5), 2)
        gauge, origin = pl.quenched(lattice, colours, beta, int(rng.integers(2**31)), 20), f"beta {beta}"
    else:
        roughness = round(rng.uniform(0.3, 1.5), 2)
        gauge = field_of(lattice, roughness * random_algebra(rng, lattice, colours))
        origin = f"random {roughness}"
    if action.charge:
        gauge = replace(gauge, u1=rng.normal(0, 0.15, gauge.links.shape[:5]))
    dense = Dense(gauge, action)
    return Case(gauge, action, dense, _kappas(rng, dense), origin)
