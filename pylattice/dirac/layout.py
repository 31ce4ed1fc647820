"""How the kernel orders one rank's sites.

The local block is cut into as many equal cells as a vector has lanes, and one site of every cell
makes up a block. A hop out of a cell moves to other lanes; a hop out of the rank's block reads a ghost.

All sites of a block must have one parity. So where cells have an odd extent, every second one is
shifted by half the lattice along a twist direction, which must be twice an odd number long.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from ..lattice.grid import Extents

PERMUTE, GHOST, PHASE, FLAG_BITS = 1, 2, 4, 3  # as in kernel/plan.hpp
HOPS = [(mu, step) for mu in range(4) for step in (+1, -1)]

# Blocks in one time slice of a tile. Their spinors must outlast the links that stream through L2.
TILE_BLOCKS = 64


@dataclass(frozen=True)
class Checkerboard:
    """The tables for the sites of one parity."""

    sites: np.ndarray  # [block, lane]: x + X (y + Y (z + Z t)) in the local block, or -1
    outer: tuple[int, int]  # the blocks before and after this range need no ghost
    neighbours: np.ndarray  # [block, hop]
    cold: np.ndarray  # [block, 2]: the neighbours worth prefetching
    sources: list[np.ndarray]  # per hop, the blocks of the other parity that make up its halo


@dataclass(frozen=True)
class Schedule:
    """The tables for both hops in one sweep over the odd blocks (see kernel/sweep.cpp).

    An even block's sum holds a slot only from its first term to its last, so few slots serve them all.
    """

    targets: np.ndarray  # [odd block, hop]: the neighbour's slot, or its place in the halo
    slots: np.ndarray  # [even block]
    complete: np.ndarray  # [odd block + 1]: how many even blocks have all their terms before this one


@dataclass(frozen=True)
class Layout:
    orders: np.ndarray  # [hop, lane]: the lane that holds the neighbour, beyond the cell
    edge_lanes: list[np.ndarray]  # per hop, the lanes whose cells touch the rank's boundary
    cells: Extents
    boards: tuple[Checkerboard, Checkerboard]

    @cached_property
    def schedule(self) -> Schedule:
        even, odd = (board.neighbours for board in self.boards)
        count, inner = len(even), self.boards[0].outer[0]
        visits = np.where(even & GHOST, count, even >> FLAG_BITS)
        complete = np.searchsorted(visits[:inner].max(axis=1), np.arange(count + 1))
        first = visits.min(axis=1)
        order = np.argsort(first, kind="stable")
        slots, used, released = [0] * count, 0, 0
        free: list[int] = []  # the latest is taken first, as it is still in the cache
        for block, done in zip(order.tolist(), complete[first[order]].tolist(), strict=True):
            free += slots[released:done]
            released = done
            slots[block], used = (free.pop(), used) if free else (used, used + 1)
        first_ghosts = np.cumsum([0, *map(len, self.boards[1].sources)])[:8]
        index = odd >> FLAG_BITS
        targets = np.where(odd & GHOST, index - first_ghosts, np.take(slots, index, mode="clip"))
        return Schedule(*(np.array(table, np.int32) for table in (targets, slots, complete)))


def cell_counts(local_shape: Extents, split: tuple[bool, ...], lanes: int) -> tuple[Extents, int | None]:
    """The cells per direction, and the twist direction if one is needed.

    Fill as many lanes as can be; avoid directions that other ranks share; then prefer x, then y.
    """
    twists = [mu for mu in range(3) if local_shape[mu] % 4 == 2 and not split[mu]]
    x, y, z, t = ([k for k in range(1, lanes + 1) if n % k == 0] for n in local_shape)
    choices: list[tuple[Extents, int | None]] = []
    for counts in product(x, y, z, t):
        if math.prod(counts) <= lanes:
            even = all(n % (2 * k) == 0 for n, k in zip(local_shape, counts, strict=True))
            choices += [(counts, None)] if even else [(counts, mu) for mu in twists if counts[mu] == 1]

    def merit(choice: tuple[Extents, int | None]) -> tuple[int, ...]:
        counts, twist = choice
        shared = sum(s and k > 1 for s, k in zip(split, counts, strict=True))
        return (math.prod(counts), -shared, twist is None, *counts)

    return max(choices, key=merit)


def _tiles(cell: np.ndarray, place: np.ndarray, blocks: int) -> np.ndarray:
    """The tile of each site. Tiles span x and t, and each is swept along t."""
    rows = max(1, 2 * blocks // cell[0])
    height = cell[1] if cell[1] ** 2 <= 4 * rows else math.isqrt(rows)
    depth = max(1, rows // height)
    along_y, along_z = math.ceil(cell[1] / height), math.ceil(cell[2] / depth)
    return place[1] * along_y // cell[1] + along_y * (place[2] * along_z // cell[2])


def _numbers(place: np.ndarray, shape: np.ndarray | Extents) -> np.ndarray:
    return np.ravel_multi_index(tuple(place), tuple(shape), "wrap", "F")


def _moved(
    place: np.ndarray, shape: np.ndarray, mu: int, step: int, twist: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The number of each point's neighbour, and whether the step wraps round, which adds the twist."""
    target = place.copy()
    target[mu] += step
    wraps = (target[mu] < 0) | (target[mu] >= shape[mu])
    return _numbers(target + twist[:, None] * wraps, shape), wraps


def _points(shape: np.ndarray) -> np.ndarray:
    return np.array(np.unravel_index(np.arange(shape.prod()), tuple(shape), order="F"))


def _coldest(reads: np.ndarray) -> np.ndarray:
    """Of the blocks that each step of the sweep reads, the two that were last read longest ago."""
    flat = reads.ravel()
    order = np.argsort(flat, kind="stable")
    age = np.full(flat.size, flat.size)
    again = flat[order[1:]] == flat[order[:-1]]
    age[order[1:][again]] = np.diff(order)[again]
    return np.take_along_axis(reads, np.argsort(age.reshape(reads.shape))[:, -2:], axis=1)


@lru_cache(maxsize=4)
def layout(
    local_shape: Extents, split: tuple[bool, ...], lanes: int, tile_blocks: int = TILE_BLOCKS
) -> Layout:
    """The tables for a block of this shape; `split` says which directions other ranks share."""
    cells, twist_direction = cell_counts(local_shape, split, lanes)
    counts = np.array(cells)
    cell = np.array(local_shape) // counts
    lane_place, place = _points(counts), _points(cell)
    used = lane_place.shape[1]
    twist = np.array([n // 2 * (mu == twist_direction) for mu, n in enumerate(local_shape)])
    corners = lane_place * cell[:, None]
    corners += twist[:, None] * (corners.sum(axis=0) % 2)

    orders = np.tile(np.arange(lanes), (8, 1))
    edge_lanes = []
    for hop, (mu, step) in enumerate(HOPS):
        orders[hop, :used], wraps = _moved(lane_place, counts, mu, step, 0 * twist)
        edge_lanes.append(np.flatnonzero(wraps).astype(np.int32))

    tile = _tiles(cell, place, tile_blocks)
    outer = np.zeros(len(tile), bool)
    for mu in np.flatnonzero(split):
        outer |= (place[mu] == 0) | (place[mu] == cell[mu] - 1)
    sweep = np.argsort(tile, kind="stable")
    even, odd = (sweep[place.sum(axis=0)[sweep] % 2 == parity] for parity in (0, 1))
    block_of = np.empty(len(tile), np.int64)

    def steps(points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        return [_moved(place[:, points], cell, mu, step, twist * (cell[mu] % 2)) for mu, step in HOPS]

    # Some odd blocks that need no ghost go first and some last, to be worked on while halos travel.
    inside = np.flatnonzero(~outer[odd])
    inner = len(inside)
    lead = min(inner // 2, (len(odd) - inner) // 2)
    stage = np.ones(len(odd), int)
    stage[inside[:lead]], stage[inside[inner - lead :]] = 0, 2
    odd = odd[np.argsort(stage, kind="stable")]
    block_of[odd] = np.arange(len(odd))
    # Even blocks follow their last odd neighbour, and those that need a ghost come at the end.
    last = np.max([block_of[target] for target, _ in steps(even)], axis=0)
    even = even[np.lexsort((np.where(outer[even], 0, last), outer[even]))]
    block_of[even] = np.arange(len(even))

    def checkerboard(points: np.ndarray, parity: int, span: tuple[int, int]) -> Checkerboard:
        sites = np.full((len(points), lanes), -1, np.int32)
        for lane, corner in enumerate(corners.T):
            sites[:, lane] = _numbers(place[:, points] + corner[:, None], local_shape)
        neighbours = np.empty((len(points), 8), np.int32)
        sources: list[np.ndarray] = []
        reads = np.empty_like(neighbours)
        for hop, (target, wraps) in enumerate(steps(points)):
            mu, index = hop // 2, block_of[target]
            ghost = wraps & split[mu]
            reads[:, hop] = np.where(ghost, np.arange(len(points)), index)
            flags = np.where(ghost, GHOST, PERMUTE * (wraps & (cells[mu] > 1))) + PHASE * wraps * (mu == 3)
            first_ghost = sum(map(len, sources))
            # Both ways across a face, the halo is in the order of the odd blocks.
            order = np.arange(ghost.sum()) if parity else np.argsort(index[ghost])
            sources.append(index[ghost][order].astype(np.int32))
            index[np.flatnonzero(ghost)[order]] = first_ghost + np.arange(len(order))
            neighbours[:, hop] = (index << FLAG_BITS) | flags
        return Checkerboard(sites, span, neighbours, _coldest(reads), sources)

    boards = checkerboard(even, 0, (inner, len(even))), checkerboard(odd, 1, (lead, len(odd) - lead))
    return Layout(orders, edge_lanes, cells, boards)
