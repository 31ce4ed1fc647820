"""How the kernel orders one rank's sites.

The local block is cut into as many equal cells as a vector has lanes, and one site of every cell
makes up a block. Cells have even extents, so a block has one parity. A hop out of a cell moves to
other lanes; a hop out of the rank's block reads a ghost.
"""

import math
import os
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ..lattice.grid import Extents

PERMUTE, GHOST, PHASE, COLD, FLAG_BITS = 1, 2, 4, 8, 4  # as in kernel/plan.hpp
HOPS = [(mu, step) for mu in range(4) for step in (+1, -1)]

# Blocks in one time slice of a tile. Their spinors must outlast the links that stream through L2.
TILE_BLOCKS = int(os.environ.get("TILE", 48))


@dataclass(frozen=True)
class Checkerboard:
    """The tables for the sites of one parity. Blocks that need no ghost come first."""

    sites: np.ndarray  # [block, lane]: x + X (y + Y (z + Z t)) in the local block, or -1
    interior: int
    neighbours: np.ndarray  # [block, hop]
    sources: list[np.ndarray]  # per hop, the blocks of the other parity that make up its halo


@dataclass(frozen=True)
class Layout:
    orders: np.ndarray  # [hop, lane]: the lane that holds the neighbour, beyond the cell
    edge_lanes: list[np.ndarray]  # per hop, the lanes whose cells touch the rank's boundary
    cells: Extents
    boards: tuple[Checkerboard, Checkerboard]


def cell_counts(local_shape: Extents, split: tuple[bool, ...], lanes: int) -> Extents:
    """Fill as many lanes as can be; avoid directions that other ranks share; then prefer x, then y."""
    x, y, z, t = ([k for k in range(1, lanes + 1) if n % (2 * k) == 0] for n in local_shape)

    def merit(counts: Extents) -> tuple[int, ...]:
        return (math.prod(counts), -sum(s and k > 1 for s, k in zip(split, counts, strict=True)), *counts)

    return max((counts for counts in product(x, y, z, t) if math.prod(counts) <= lanes), key=merit)


def _tiles(cell: np.ndarray, place: np.ndarray) -> np.ndarray:
    """The tile of each site. Tiles span x and t, and each is swept along t."""
    rows = max(1, TILE_BLOCKS // (cell[0] // 2))
    height = cell[1] if 2 * cell[1] <= rows else math.isqrt(rows)
    depth = max(1, rows // height)
    along_y, along_z = math.ceil(cell[1] / height), math.ceil(cell[2] / depth)
    return place[1] * along_y // cell[1] + along_y * (place[2] * along_z // cell[2])


def _moved(place: np.ndarray, shape: np.ndarray, mu: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The number of each point's periodic neighbour, and whether the step wraps round."""
    target = place.copy()
    target[mu] += step
    return np.ravel_multi_index(tuple(target), tuple(shape), "wrap", "F"), (target[mu] < 0) | (target[mu] >= shape[mu])


def _points(shape: np.ndarray) -> np.ndarray:
    return np.array(np.unravel_index(np.arange(shape.prod()), tuple(shape), order="F"))


@lru_cache(maxsize=4)
def layout(local_shape: Extents, split: tuple[bool, ...], lanes: int) -> Layout:
    """The tables for a block of this shape; `split` says which directions other ranks share."""
    cells = cell_counts(local_shape, split, lanes)
    counts = np.array(cells)
    cell = np.array(local_shape) // counts
    lane_place, place = _points(counts), _points(cell)
    used = lane_place.shape[1]

    orders = np.tile(np.arange(lanes), (8, 1))
    edge_lanes = []
    for hop, (mu, step) in enumerate(HOPS):
        orders[hop, :used], wraps = _moved(lane_place, counts, mu, step)
        edge_lanes.append(np.flatnonzero(wraps).astype(np.int32))

    tile = _tiles(cell, place)
    outer = np.zeros(len(tile), bool)
    for mu in np.flatnonzero(split):
        outer |= (place[mu] == 0) | (place[mu] == cell[mu] - 1)
    sweep = np.lexsort((tile, outer))
    members = [sweep[place.sum(axis=0)[sweep] % 2 == parity] for parity in (0, 1)]
    block_of = np.empty(len(tile), np.int64)
    for points in members:
        block_of[points] = np.arange(len(points))

    def checkerboard(points: np.ndarray) -> Checkerboard:
        sites = np.full((len(points), lanes), -1, np.int32)
        corners = np.ravel_multi_index(tuple(lane_place * cell[:, None]), local_shape, order="F")
        sites[:, :used] = np.ravel_multi_index(tuple(place[:, points]), local_shape, order="F")[:, None] + corners
        neighbours = np.empty((len(points), 8), np.int32)
        sources: list[np.ndarray] = []
        for hop, (mu, step) in enumerate(HOPS):
            target, wraps = _moved(place[:, points], cell, mu, step)
            index = block_of[target]
            ghost = wraps & split[mu]
            cold = (hop == 6) | (tile[target] != tile[points]) | (outer[target] != outer[points])
            flags = np.where(ghost, GHOST, PERMUTE * (wraps & (cells[mu] > 1)) + COLD * cold) + PHASE * wraps * (mu == 3)
            first_ghost = sum(map(len, sources))
            sources.append(index[ghost].astype(np.int32))
            index[ghost] = first_ghost + np.arange(ghost.sum())
            neighbours[:, hop] = (index << FLAG_BITS) | flags
        return Checkerboard(sites, int((~outer[points]).sum()), neighbours, sources)

    return Layout(orders, edge_lanes, cells, (checkerboard(members[0]), checkerboard(members[1])))
