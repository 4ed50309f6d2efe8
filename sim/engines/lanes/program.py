"""Schedule a bench as a table of steps over slots, each slot one vector of trials.

Slots are: 0 and 1, the constants; then flip-flops and flags, which persist; then everything else, reused as
soon as it is dead, so that the working set stays in the processor's caches.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....netlist.core import ONE, ZERO, bits
from ..bitplanes import Indices
from ..interface import Bench, Comparison, Watch
from .blocks import NOWHERE, Blocks
from .operations import Op, Operations
from .ordering import Graph, evaluation_order

FIRST_PERSISTENT = 2
UNUSED = -1
MASKS_PER_PATCH = 3  # one for each lasting `Action`, in that order
ROWS_AHEAD = 96  # the kernel may look so far past the last row


class Link(NamedTuple):
    """Nets that pass to or from another bench, in every trial and cycle. A bench has only one of the two kinds."""

    imported: Sequence[int] = ()
    exported: Sequence[int] = ()


def _indices(values: Iterable[int]) -> Indices:
    return np.fromiter(values, np.int64)


def _columns(comparisons: Sequence[Comparison]) -> tuple[Indices, Indices]:
    """The nets, and their columns or `NOWHERE`."""
    columns = (NOWHERE if pair.column is None else pair.column for pair in comparisons)
    return _indices(pair.net for pair in comparisons), _indices(columns)


class Program:
    """``steps`` holds (operation, row count); each step takes its rows from ``operands`` in turn.

    A net is ready in ``slot_of[net]`` after step ``step_of[net]``, which is `UNUSED` if nothing reads it.
    ``site_of[net]`` is its number in `Block.sites`, from 1.
    """

    def __init__(self, bench: Bench, recorded: Sequence[int], link: Link) -> None:
        netlist, nets = bench.netlist, len(bench.netlist.nets)
        injectable = np.zeros(nets, bool)
        injectable[_indices(bench.injectable)] = True
        operations = Operations(netlist, injectable)
        self._value, self.flops = operations.value, _indices(netlist.flops)
        flops, inputs = self.flops, _indices(bits(netlist.inputs))
        self.persistent = len(flops) + len(bench.flags)

        # The tick overwrites flip-flops one by one, so one that feeds another is copied aside first.
        following = operations.inputs[flops, 0]
        chained = np.isin(following, flops)
        following[chained] = operations.copies(following[chained])
        compared = [pair.net for pair in bench.flags]
        for watch in bench.watches:
            compared += [watch.when, *(pair.net for pair in watch.comparisons)]
        observed = self._value[_indices([*compared, *recorded, *link.exported])]
        outputs = self._value[_indices([*bits(netlist.outputs), *link.exported])]
        order = self._order(operations, outputs, following, observed)

        self._slots = slots = np.zeros(len(operations.op), np.int64)
        self.flop_rows = _by_first_use(flops, operations.inputs[order].ravel(), len(slots))
        slots[ONE], slots[flops] = 1, FIRST_PERSISTENT + self.flop_rows
        flop_of, struck = np.full(len(slots), NOWHERE), np.pad(injectable, (0, len(slots) - nets))[order]
        flop_of[following] = flops
        self.blocks = Blocks(
            operations, order, slots, np.append(observed, following), flop_of, struck.cumsum() * struck
        )
        if (self.blocks.place[self.blocks.inputs] >= np.arange(len(order))[:, None]).any():
            netlist.order()  # names the loop, and refuses it
        imported = _indices(link.imported)
        scratch = self.blocks.allocate(np.append(inputs, imported), FIRST_PERSISTENT + self.persistent)
        self.slot_count = scratch + 2 + MASKS_PER_PATCH  # the last ones stay empty

        self._steps, self._rows = (
            [np.array([[Op.INPUT, len(inputs)]])],
            [_rows(slots[inputs], np.arange(len(inputs)))],
        )
        self._step(Op.IMPORT, slots[imported], np.arange(len(imported)))
        step_of, site_of = np.full(len(slots), UNUSED), np.zeros(len(slots), np.int64)
        step_of[flops] = step_of[inputs] = 0
        step_of[order], site_of[order] = self._schedule_gates(), self.blocks.site
        self._observe(bench, recorded, FIRST_PERSISTENT + len(flops), scratch)
        self._step(Op.EXPORT, 0, self._slot(_indices(link.exported)), np.arange(len(link.exported)))
        moving = slots[flops] != slots[following]
        self._step(Op.COPY, slots[flops[moving]], slots[following[moving]])

        self._rows.append(np.zeros((ROWS_AHEAD, 4), np.int64))
        self.steps, self.operands = (np.vstack(parts, dtype=np.int32) for parts in (self._steps, self._rows))
        self.block_of_step = np.cumsum(self.steps[:, 0] == Op.BLOCK)  # from 1
        self.slot_of, self.step_of, self.site_of = slots[:nets], step_of[:nets], site_of[:nets]
        del self._steps, self._rows, self._value

    def _order(
        self, operations: Operations, outputs: Indices, following: Indices, observed: Indices
    ) -> Indices:
        pins = operations.inputs
        graph = Graph(operations.is_gate, 3 * np.arange(len(pins) + 1), pins.ravel(), self.flops, following)
        return evaluation_order(graph, outputs[np.isin(outputs, observed)], observed)

    def _schedule_gates(self) -> Indices:
        """Gives each gate's step. Sorting a block by level and operation makes long steps; a header comes before them."""
        blocks, level, earlier = self.blocks, self.blocks.levels(), len(self._steps)
        keys = (blocks.block * (level.max(initial=0) + 1) + level) * len(Op) + blocks.op
        ranked = np.argsort(keys, kind="stable")
        _, first, run, sizes = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        runs, gates = (np.bincount(own, minlength=len(blocks)) for own in (blocks.block[first], blocks.block))
        steps = np.column_stack([blocks.op[first], sizes])
        rows = self._slots[np.column_stack([blocks.order, blocks.inputs])[ranked]]
        self._steps.append(np.insert(steps, runs.cumsum() - runs, [Op.BLOCK, 1], axis=0))
        self._rows.append(
            np.insert(rows, gates.cumsum() - gates, _rows(0, runs, gates, np.arange(len(blocks))), axis=0)
        )
        return earlier + run + blocks.block + 1  # after the inputs' steps, and the headers

    def _slot(self, nets: Indices | int) -> Indices:
        return self._slots[self._value[nets]]

    def _observe(self, bench: Bench, recorded: Sequence[int], first_flag: int, scratch: int) -> None:
        for number, watch in enumerate(bench.watches):
            self._watch(number, watch, scratch, scratch + 1)
        nets, columns = _columns(bench.flags)
        flags, slots, plain = first_flag + np.arange(len(nets)), self._slot(nets), columns == NOWHERE
        self._step(Op.FLAG, flags[~plain], slots[~plain], columns[~plain])
        self._step(Op.OR, flags[plain], slots[plain], flags[plain])
        self._step(Op.RECORD, 0, self._slot(_indices(recorded)), np.arange(len(recorded)))

    def _watch(self, number: int, watch: Watch, differs: int, fires: int) -> None:
        nets, columns = _columns(watch.comparisons)
        slots, expected = self._slot(nets), columns != NOWHERE
        plain = [*slots[~expected & (slots != ZERO)].tolist(), *[differs] * bool(expected.any())]
        if plain and self._slot(watch.when) != ZERO:
            self._step(Op.DIFFER, differs, slots[expected], columns[expected])
            self._step(Op.ANY, fires, plain)
            self._step(Op.TALLY, 0, [fires], self._slot(watch.when), number)

    def _step(self, op: Op, *operands: ArrayLike) -> None:
        if len(rows := _rows(*operands)):
            self._steps.append(np.array([[op, len(rows)]]))
            self._rows.append(rows)


def _rows(*operands: ArrayLike) -> Indices:
    """Each operand is a column, or one number for all rows. Those left out are 0."""
    return np.column_stack(np.broadcast_arrays(*operands, *[0] * (4 - len(operands))))


def _by_first_use(flops: Indices, reads: Indices, values: int) -> Indices:
    """Each flip-flop's row. In this order, the processor prefetches them."""
    first_use = np.full(values, len(reads))
    np.minimum.at(first_use, reads, np.arange(len(reads)))
    return np.argsort(np.argsort(first_use[flops], kind="stable"))
