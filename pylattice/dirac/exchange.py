"""The kernel's halos: written straight into a neighbour's memory on the same node, else sent as messages."""

import itertools
import weakref
from collections.abc import Callable, Sequence

import numpy as np
from mpi4py import MPI

from ..lattice.geometry import Lattice
from . import shared_memory
from .layout import HOPS, Layout
from .plan import Face, Plan, aligned_zeros

_TAG = 7700
_LINE = 128  # bytes; each counter has a cache line to itself


def _release(requests: list[list[MPI.Prequest]]) -> None:
    while requests and not MPI.Is_finalized():
        for request in requests.pop():
            request.Free()


class Exchange:
    """The halos of both parities' plans. `vector` is an array like one of the kernel's vectors."""

    def __init__(self, lattice: Lattice, layout: Layout, plans: Sequence[Plan], vector: np.ndarray) -> None:
        """Collective."""
        self._comm = comm = lattice.comm
        self._requests: list[list[MPI.Prequest]] = [[], []]
        self._arrays: list[np.ndarray] = []  # all that the plans point to
        self._shares = False  # whether any rank does
        self._last: int | None = None  # the parity of the latest halos
        self.close = weakref.finalize(self, _release, list(self._requests))
        if comm.size == 1:
            return

        # All ranks lay out their memory alike: per parity the counters, the ghosts and the packed edge lanes.
        counts = [len(sources) for sources in layout.boards[0].sources]
        edges = [len(layout.edge_lanes[hop]) * (layout.cells[hop // 2] > 1) for hop in range(8)]
        ghost_bytes = [count * 4 * plans[0].colours * vector.nbytes for count in counts]
        sizes = [
            size * (edge or len(vector)) // len(vector) for size, edge in zip(ghost_bytes, edges, strict=True)
        ]
        rooms = [(size // _LINE + 2) * _LINE for size in sizes]  # the kernel moves whole vectors
        parts = (
            [_LINE] * 8 + ghost_bytes + [room * bool(edge) for room, edge in zip(rooms, edges, strict=True)]
        )
        *starts, total = itertools.accumulate(2 * parts, initial=0)

        own, theirs, written = self._share(lattice, total)
        for parity, (plan, board) in enumerate(zip(plans, layout.boards, strict=True)):
            counters, ghosts, packed = np.reshape(starts, (2, 3, 8))[parity].tolist()
            plan.ghosts = own[ghosts[0] :].ctypes.data
            receives, sends = [], []
            for hop in theirs:
                (mu, step), other = HOPS[hop], theirs[hop]
                start = (packed if edges[hop] else ghosts)[hop]
                receive = own[start:][: sizes[hop]]
                send = aligned_zeros((rooms[hop],), own.dtype) if other is None else other[start:]
                self._arrays += [send, own]
                arrays = (board.sources[hop], layout.edge_lanes[hop], own[ghosts[hop] :], send, receive)
                face = Face(counts[hop], edges[hop], *(array.ctypes.data for array in arrays))
                if other is None:
                    sends.append(comm.Send_init(send[: sizes[hop]], lattice.neighbour(mu, -step), _TAG + hop))
                else:
                    face.posted = other[counters[hop] :].ctypes.data
                if written[hop]:
                    face.arrived = own[counters[hop] :].ctypes.data
                else:
                    receives.append(comm.Recv_init(receive, lattice.neighbour(mu, step), _TAG + hop))
                plan.faces[hop] = face
            self._requests[parity] += receives + sends

    @property
    def messages(self) -> int:
        """How many this rank sends and receives in one hop."""
        return len(self._requests[0])

    def run(self, function: Callable[..., int], arguments: tuple[object, ...], *parities: int) -> None:
        """Collective: all stages of a compiled function that exchanges these halos (see kernel/halo.hpp)."""
        # A neighbour has read its last halos of one parity once it sends those of the other.
        if self._shares and parities[0] == self._last:
            self._comm.Barrier()
        self._last = parities[-1]
        stage = 0
        for number, parity in enumerate(parities):
            if requests := self._requests[parity]:
                stage = self._advance(function, arguments, stage, 2 * number + 1)
                MPI.Prequest.Startall(requests)
                stage = self._advance(function, arguments, stage, 2 * number + 2)
                MPI.Request.Waitall(requests)  # type: ignore[arg-type]
        self._advance(function, arguments, stage, 2 * len(parities) + 1)

    def _advance(
        self, function: Callable[..., int], arguments: tuple[object, ...], stage: int, end: int
    ) -> int:
        while (stage := function(stage, end, *arguments)) < end:
            self._comm.Iprobe(tag=_TAG + len(HOPS))  # the late rank may be waiting for MPI to move on here
        return end

    def _share(
        self, lattice: Lattice, size: int
    ) -> tuple[np.ndarray, dict[int, np.ndarray | None], dict[int, bool]]:
        """This rank's memory; and per hop the receiver's if in reach, and whether the sender reaches ours."""
        comm, theirs, written = self._comm, {}, {}
        with shared_memory.offered(size) as shared:
            own, offer = shared or (None, None)
            for hop, (mu, step) in enumerate(HOPS):
                if lattice.grid[mu] > 1:
                    sender, receiver = lattice.neighbour(mu, step), lattice.neighbour(mu, -step)
                    theirs[hop] = shared_memory.attached(
                        comm.sendrecv(offer, sender, _TAG, None, receiver, _TAG)
                    )
                    written[hop] = comm.sendrecv(theirs[hop] is not None, receiver, _TAG, None, sender, _TAG)
        self._shares = comm.allreduce(any(written.values()), MPI.LOR)
        if own is None or not any(written.values()):
            own = aligned_zeros((size,), np.dtype(np.uint8))
        return own, theirs, written
