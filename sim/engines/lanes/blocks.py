"""Cut the gates into blocks, and give each value a slot. All of it works on arrays, since gates come in millions."""

import hashlib
from typing import NamedTuple

import numpy as np

from ....netlist.core import ONE
from ..bitplanes import Indices
from .operations import Op, Operations, arity

# Larger blocks compile slowly, and more of the design is interpreted for each fault; smaller ones cost calls.
GATES_PER_BLOCK = 384
NOWHERE = -1


class Block(NamedTuple):
    """Gates in depth-first order, and the slots of the values that enter and leave them.

    ``sites`` numbers those of its gates that faults can strike, through the whole program.
    """

    gates: list[tuple[int, Op, tuple[int, ...]]]
    loads: dict[int, int]
    stores: dict[int, int]
    sites: dict[int, int]


class Blocks:
    """``order`` has the values of the gates, and ``op``, ``inputs``, ``block`` and ``site`` follow it.

    ``slots`` is by value, and holds those of the flip-flops on entry. What is ``kept`` stays in its slot to the end of
    the cycle. ``flop_of`` gives for a value the flip-flop whose next value it is, or `NOWHERE`.
    """

    def __init__(
        self,
        operations: Operations,
        order: Indices,
        slots: Indices,
        kept: Indices,
        flop_of: Indices,
        site: Indices,
    ) -> None:
        self.order, self.slots, self.site, self._size = order, slots, site, GATES_PER_BLOCK
        self.op, self.inputs = (
            operations.op[order].astype(np.int32),
            operations.inputs[order].astype(np.int32),
        )
        places = np.arange(len(order))
        self.block = places // self._size
        self.place = np.full(len(slots), NOWHERE, np.int32)  # by value
        self.place[order] = places
        self._last_read = np.full(len(slots), NOWHERE)
        np.maximum.at(self._last_read, self.inputs.ravel(), places.repeat(3))
        self._last_read[kept] = len(self) * self._size
        self._outlives = self._last_read[order] // self._size > self.block
        # A next value takes its flip-flop's slot at once, if nothing needs the old value any longer.
        flop = flop_of[order]
        self._replaces = np.where((flop != NOWHERE) & (self._last_read[flop] <= places), flop, NOWHERE)

    def __len__(self) -> int:
        return -(-len(self.order) // self._size)

    def allocate(self, inputs: Indices, first_free: int) -> int:
        """Fills in ``slots`` for the design's inputs and the gates, and says how many there are in all.

        A value that does not outlive its block has one of the first, which all blocks share. Compiled code takes the
        gates in another order, so any other stays until the end of the last block that reads it.
        """
        slots, inner = self.slots, ~self._outlives
        before = np.cumsum(inner) - inner
        within = (before - before[self.block * self._size])[inner]
        slots[self.order[inner]] = first_free + within
        count = first_free + int(within.max(initial=-1)) + 1
        slots[inputs], count = count + np.arange(len(inputs)), count + len(inputs)
        replacing = self._replaces != NOWHERE
        slots[self.order[replacing]] = slots[self._replaces[replacing]]

        lasting = self._outlives & ~replacing
        born, numbers = self.order[lasting], np.arange(len(self) + 1)
        born_from = np.searchsorted(self.block[lasting], numbers)
        dying = np.append(inputs, born)
        dying = dying[np.argsort(self._last_read[dying], kind="stable")]
        dying_from = np.searchsorted(self._last_read[dying] // self._size, numbers)
        free: list[int] = []
        for number in range(len(self)):
            values = born[born_from[number] : born_from[number + 1]]
            short = max(len(values) - len(free), 0)
            free[:0], count = range(count, count + short), count + short
            staying = len(free) - len(values)
            slots[values] = free[staying:]
            free[staying:] = slots[dying[dying_from[number] : dying_from[number + 1]]].tolist()
        return count

    def levels(self) -> Indices:
        """For each gate, one more than the highest level of those in its block that must come before it."""
        count, size = len(self.order), self._size
        spare = len(self) * size  # a place that stands for all outside the block

        def in_block(places: np.ndarray) -> Indices:
            inside = np.where(places // size == self.block[:, None], places, spare)
            return np.pad(inside, ((0, spare - count), (0, 0)), constant_values=spare).reshape(-1, size, 3)

        replaced_at = np.full(len(self.slots) + 1, NOWHERE, np.int32)
        replaced_at[self._replaces] = np.arange(count)
        sources, overwriting = in_block(self.place[self.inputs]), in_block(replaced_at[self.inputs])
        level, floor = np.zeros((2, spare + 1), np.int64)
        for within in range(min(size, count)):  # all blocks at once
            own = slice(within, spare, size)
            level[own] = np.maximum(level[sources[:, within]].max(axis=1), floor[own]) + 1
            waiting = overwriting[:, within]
            floor[waiting] = np.maximum(floor[waiting], level[own, None])
        return level[:count]

    def __getitem__(self, number: int) -> Block:
        own = slice(number * self._size, (number + 1) * self._size)
        values, inputs, site = self.order[own], self.inputs[own], self.site[own]
        entering = np.setdiff1d(inputs, values)
        rows = zip(values.tolist(), self.op[own].tolist(), inputs.tolist(), strict=True)

        def slots_of(some: Indices) -> dict[int, int]:
            return dict(zip(some.tolist(), self.slots[some].tolist(), strict=True))

        return Block(
            [(value, Op(op), tuple(sources[: arity(op)])) for value, op, sources in rows],
            slots_of(entering[entering > ONE]),
            slots_of(values[self._outlives[own]]),
            dict(zip(values[site > 0].tolist(), site[site > 0].tolist(), strict=True)),
        )

    def digest(self) -> str:
        """Of all that compiled code is made from."""
        arrays = (
            self.order,
            self.op,
            self.inputs,
            self.slots,
            self._outlives,
            self.site,
            np.array([self._size]),
        )
        return hashlib.sha256(
            b"".join(hashlib.sha256(array.tobytes()).digest() for array in arrays)
        ).hexdigest()
