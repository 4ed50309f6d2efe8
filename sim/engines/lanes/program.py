"""Schedule a bench as a table of steps over slots, each slot one vector of trials.

Slots are: 0 and 1, the constants; then flip-flops and flags, which persist; then everything else, reused as
soon as it is dead, so that the working set stays in the processor's caches.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from ....netlist.core import ONE, ZERO, bits
from ..interface import Bench, Watch
from .operations import Op, Operations

FIRST_PERSISTENT = 2
UNUSED = -1
_GATES_PER_BLOCK = (
    4096  # sorting by level makes long steps, but only within a block, which keeps nets short-lived
)

Row = tuple[int, int, int, int]


class Program:
    """``steps`` holds (operation, row count); each step takes its rows from ``operands`` in turn.

    A net is ready in ``slot_of[net]`` after step ``step_of[net]``, which is `UNUSED` if nothing reads it.
    """

    def __init__(self, bench: Bench, recorded: Sequence[int] = ()) -> None:
        netlist = bench.netlist
        self._operations = operations = Operations(netlist, bench.injectable)
        self._value = operations.value
        flops, inputs = netlist.flops, bits(netlist.inputs)
        self.persistent = len(flops) + len(bench.flags)
        self._slots = {ZERO: 0, ONE: 1} | {flop: slot for slot, flop in enumerate(flops, FIRST_PERSISTENT)}
        self.slot_count = FIRST_PERSISTENT + self.persistent
        self._free: list[int] = []
        self._steps: list[tuple[Op, list[Row]]] = []
        self._ready = dict.fromkeys([*flops, *inputs], 0)

        # The tick overwrites flip-flops one by one, so one that feeds another is copied aside first.
        following = [self._value[netlist.nets[flop].inputs[0]] for flop in flops]
        following = [
            operations.add((Op.COPY, (d,))) if d > ONE and d in self._slots else d for d in following
        ]
        compared = [pair.net for pair in bench.flags]
        for watch in bench.watches:
            compared += [watch.when, *(pair.net for pair in watch.comparisons)]
        roots = following + [self._value[net] for net in [*compared, *recorded]]

        self._steps.append(
            (Op.INPUT, [(self._allocate(net), column, 0, 0) for column, net in enumerate(inputs)])
        )
        self._schedule(list(self._needed(roots)), keep={*roots, *self._slots})
        self._observe(bench, recorded, first_flag=FIRST_PERSISTENT + len(flops))
        ticks = [(self._slots[flop], self._slots[d], 0, 0) for flop, d in zip(flops, following, strict=True)]
        self._steps.append((Op.COPY, ticks))

        self.steps = np.array([(op, len(rows)) for op, rows in self._steps], np.int32)
        self.operands = np.array([row for _, rows in self._steps for row in rows], np.int32).reshape(-1, 4)
        nets = range(len(netlist.nets))
        self.slot_of = np.array([self._slots.get(net, 0) for net in nets], np.int64)
        self.step_of = np.array([self._ready.get(net, UNUSED) for net in nets], np.int64)
        del self._operations, self._steps, self._slots, self._ready, self._value

    def _needed(self, roots: Iterable[int]) -> Iterator[int]:
        """The gates that the roots depend on, depth first."""
        gates, seen = self._operations.gates, set[int]()
        stack = [(root, False) for root in reversed(list(roots))]
        while stack:
            value, expanded = stack.pop()
            if expanded:
                yield value
            elif value in gates and value not in seen:
                seen.add(value)
                stack.append((value, True))
                stack.extend((source, False) for source in reversed(gates[value][1]))

    def _schedule(self, order: list[int], keep: set[int]) -> None:
        gates, runs = self._operations.gates, list[list[int]]()
        for start in range(0, len(order), _GATES_PER_BLOCK):
            level: dict[int, int] = {}
            for value in order[start : start + _GATES_PER_BLOCK]:
                level[value] = 1 + max(level.get(source, 0) for source in gates[value][1])
            keyed = sorted(
                ((depth, gates[value][0]), position, value)
                for position, (value, depth) in enumerate(level.items())
            )
            runs += [[value for *_, value in run] for _, run in groupby(keyed, key=lambda item: item[0])]
        last_reader = {source: value for run in runs for value in run for source in gates[value][1]}
        for run in runs:
            rows: list[Row] = []
            for value in run:
                inputs = gates[value][1]
                a, b, c = [self._slots[source] for source in inputs] + [0] * (3 - len(inputs))
                dead = (
                    source for source in set(inputs) if last_reader[source] == value and source not in keep
                )
                self._free += [self._slots[source] for source in dead]
                rows.append((self._allocate(value), a, b, c))
                self._ready[value] = len(self._steps)
            self._steps.append((gates[run[0]][0], rows))

    def _allocate(self, value: int) -> int:
        if not self._free:
            self._free.append(self.slot_count)
            self.slot_count += 1
        self._slots[value] = self._free.pop()
        return self._slots[value]

    def _slot(self, net: int) -> int:
        return self._slots[self._value[net]]

    def _observe(self, bench: Bench, recorded: Sequence[int], first_flag: int) -> None:
        scratch = self._allocate(-1), self._allocate(-2)
        for number, watch in enumerate(bench.watches):
            self._watch(number, watch, *scratch)
        flags = [
            (slot, self._slot(net), column) for slot, (net, column) in enumerate(bench.flags, first_flag)
        ]
        self._step(Op.FLAG, [(slot, a, column, 0) for slot, a, column in flags if column is not None])
        self._step(Op.OR, [(slot, a, slot, 0) for slot, a, column in flags if column is None])
        self._step(Op.RECORD, [(0, self._slot(net), column, 0) for column, net in enumerate(recorded)])

    def _watch(self, number: int, watch: Watch, differs: int, fires: int) -> None:
        expected = [(differs, self._slot(net), at, 0) for net, at in watch.comparisons if at is not None]
        plain = [(fires, self._slot(net), 0, 0) for net, at in watch.comparisons if at is None]
        plain = [row for row in plain if row[1] != ZERO] + [(fires, differs, 0, 0)] * bool(expected)
        if plain and self._slot(watch.when) != ZERO:
            self._step(Op.DIFFER, expected)
            self._step(Op.ANY, plain)
            self._step(Op.TALLY, [(0, fires, self._slot(watch.when), number)])

    def _step(self, op: Op, rows: list[Row]) -> None:
        if rows:
            self._steps.append((op, rows))
