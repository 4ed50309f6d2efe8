"""Reduce a netlist's gates to the few operations that the kernels know."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ....netlist.columns import KIND_CODES
from ....netlist.core import ONE, ZERO, Netlist
from ....netlist.gates import FOLD, INVERTING, SOURCES, Kind, gate_for
from ..bitplanes import Indices


class Op(IntEnum):
    """Each takes the operands target, a, b, c, which are slots unless it says otherwise."""

    COPY = 0
    NOT = 1
    AND = 2
    NAND = 3
    OR = 4
    NOR = 5
    XOR = 6
    XNOR = 7
    MUX = 8  # c ? b : a
    AND_NOT = 9  # a & ~b
    OR_NOT = 10  # a | ~b
    INPUT = 11  # target = stimulus column a
    FLAG = 12  # target |= a ^ expected column b
    DIFFER = 13  # target = OR, over the whole step, of a ^ expected column b
    ANY = 14  # target = OR, over the whole step, of a
    TALLY = 15  # note the cycle in watch number c, in the trials where a & b
    RECORD = 16  # trace column b = a, in the first trial
    BLOCK = 17  # the next a steps, of b rows, are compiled function number c
    IMPORT = 18  # target = linked row a
    EXPORT = 19  # linked row b = a


Operation = tuple[Op, tuple[int, ...]]

_OF_KIND = {kind: Op.COPY if kind is Kind.BUF else Op[kind.name] for kind in [*FOLD, Kind.MUX]}


_NO_GATE, _IRREGULAR = -1, -2


def _regular_ops() -> Indices:
    """By kind and by the number of inputs, from 0 to 4 or more."""
    ops = np.full((len(Kind), 5), _IRREGULAR)
    for kind in FOLD:
        ops[KIND_CODES[kind], 1:3] = Op.NOT if kind in INVERTING else Op.COPY, _OF_KIND[kind]
    ops[KIND_CODES[Kind.MUX], 3] = Op.MUX
    ops[[KIND_CODES[kind] for kind in SOURCES]] = _NO_GATE
    return ops


def _as_arrays(operations: Sequence[Operation]) -> tuple[Indices, Indices]:
    rows = np.array([(op, *inputs, ZERO, ZERO)[:4] for op, inputs in operations], np.int64).reshape(-1, 4)
    return rows[:, 0], rows[:, 1:]


def arity(op: int) -> int:
    return 1 if op <= Op.NOT else 3 if op == Op.MUX else 2


class Operations:
    """``op[value]`` computes a value from ``inputs[value]``, three of them padded with `ZERO`, where it ``is_gate``.

    Values are numbered as the nets are; those past the last net are steps inside a wide gate. ``value[net]``
    skips the buffers that no fault can strike.
    """

    def __init__(self, netlist: Netlist, injectable: np.ndarray) -> None:
        nets, columns = netlist.nets, netlist.columns
        counts, flat = columns.arity, np.append(columns.pins, [ZERO] * 3)
        op = _regular_ops()[columns.kind, np.minimum(counts, 4)]
        inputs = flat[(np.cumsum(counts) - counts)[:, None] + np.arange(3)] * (np.arange(3) < counts[:, None])

        self._count, self._added = len(nets), list[Operation]()
        irregular = np.flatnonzero(op == _IRREGULAR).tolist()
        reduced = [self._gate(nets[net].kind, nets[net].table, [*nets[net].inputs]) for net in irregular]
        op[irregular], inputs[irregular] = _as_arrays(reduced)
        added_ops, added_inputs = _as_arrays(self._added)
        self.op, inputs = np.append(op, added_ops), np.vstack([inputs, added_inputs])

        skipped = np.flatnonzero((op == Op.COPY) & ~injectable)
        self.value = np.arange(len(self.op))
        self.value[skipped], self.op[skipped] = inputs[skipped, 0], _NO_GATE
        for _ in range(len(skipped).bit_length()):  # each round halves the longest chain
            self.value[skipped] = self.value[self.value[skipped]]
        self.inputs = self.value[inputs]

    @property
    def is_gate(self) -> np.ndarray:
        return self.op != _NO_GATE

    def copies(self, values: Indices) -> Indices:
        """New values, one to copy each of these."""
        first, padding = len(self.op), np.zeros((len(values), 2), np.int64)
        self.op = np.append(self.op, np.full(len(values), Op.COPY))
        self.inputs = np.vstack([self.inputs, np.column_stack([values, padding])])
        return np.arange(first, len(self.op))

    def _add(self, operation: Operation) -> int:
        self._added.append(operation)
        return self._count + len(self._added) - 1

    def _gate(self, kind: Kind, table: int, inputs: list[int]) -> Operation:
        if kind is Kind.LUT:
            return self._table(table, inputs)
        if kind is not Kind.MUX and len(inputs) == 1:
            kind = Kind.NOT if kind in INVERTING else Kind.BUF
        while kind is not Kind.MUX and len(inputs) > 2:
            inputs = [*inputs[2:], self._add((_OF_KIND[FOLD[kind]], (inputs[0], inputs[1])))]
        return _OF_KIND[kind], tuple(inputs)

    def _table(self, table: int, inputs: list[int]) -> Operation:
        """Shannon expansion about the last input."""
        if not inputs:
            return Op.COPY, (ONE if table & 1 else ZERO,)
        table &= (1 << (1 << len(inputs))) - 1
        if len(inputs) <= 3 and (kind := gate_for(table, len(inputs))[0]) is not Kind.LUT:
            return self._gate(kind, 0, inputs)
        *rest, select = inputs
        half = 1 << len(rest)
        if table >> half == table % (1 << half):
            return self._table(table, rest)
        halves = (self._table(table >> shift, rest) for shift in (0, half))
        low, high = (part[1][0] if part[0] is Op.COPY else self._add(part) for part in halves)
        if high == ZERO:
            return Op.AND_NOT, (low, select)
        return (Op.OR_NOT, (high, select)) if low == ONE else (Op.MUX, (low, high, select))
