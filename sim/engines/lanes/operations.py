"""Reduce a netlist's gates to the few operations that the kernels know."""

from collections.abc import Collection
from enum import IntEnum

from ....netlist.core import ONE, ZERO, Netlist
from ....netlist.gates import FOLD, SOURCES, Kind, gate_for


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


Operation = tuple[Op, tuple[int, ...]]

_OF_KIND = {kind: Op.COPY if kind is Kind.BUF else Op[kind.name] for kind in [*FOLD, Kind.MUX]}


class Operations:
    """``gates`` maps a value to the operation that computes it, each after its inputs.

    Values are numbered as the nets are; those past the last net are steps inside a wide gate. ``value[net]``
    skips the buffers that no fault can strike.
    """

    def __init__(self, netlist: Netlist, injectable: Collection[int]) -> None:
        self.gates: dict[int, Operation] = {}
        self.value = list(range(len(netlist.nets)))
        self.count = len(netlist.nets)
        for index in netlist.order():
            net = netlist.nets[index]
            if net.kind in SOURCES:
                continue
            op, inputs = self._gate(net.kind, net.table, [self.value[source] for source in net.inputs])
            if op is Op.COPY and index not in injectable:
                self.value[index] = inputs[0]
            else:
                self.gates[index] = op, inputs

    def add(self, operation: Operation) -> int:
        self.gates[self.count] = operation
        self.count += 1
        return self.count - 1

    def _gate(self, kind: Kind, table: int, inputs: list[int]) -> Operation:
        if kind is Kind.LUT:
            return self._table(table, inputs)
        if kind is not Kind.MUX and len(inputs) == 1:
            kind = Kind.NOT if kind in (Kind.NOT, Kind.NAND, Kind.NOR, Kind.XNOR) else Kind.BUF
        while kind is not Kind.MUX and len(inputs) > 2:
            inputs = [*inputs[2:], self.add((_OF_KIND[FOLD[kind]], (inputs[0], inputs[1])))]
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
        low, high = (part[1][0] if part[0] is Op.COPY else self.add(part) for part in halves)
        if high == ZERO:
            return Op.AND_NOT, (low, select)
        return (Op.OR_NOT, (high, select)) if low == ONE else (Op.MUX, (low, high, select))
