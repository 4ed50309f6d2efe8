"""The kinds of net, and the Boolean function of each."""

import operator
from collections.abc import Sequence
from enum import Enum
from functools import cache, reduce


class Kind(Enum):
    """What drives a net. ``AND`` to ``XNOR`` take any number of inputs."""

    CONSTANT = "constant"
    INPUT = "input"
    FLOP = "flop"  # inputs: data, clock (rising edge), clear, preset; clear wins
    BUF = "buf"
    NOT = "not"
    AND = "and"
    NAND = "nand"
    OR = "or"
    NOR = "nor"
    XOR = "xor"
    XNOR = "xnor"
    MUX = "mux"  # inputs: when low, when high, select
    LUT = "lut"  # bit i of its table is the output when the inputs, first one lowest, spell i

    __hash__ = object.__hash__  # Enum's own hash is Python code, and kinds key every hot loop


SOURCES = frozenset({Kind.CONSTANT, Kind.INPUT, Kind.FLOP})
INVERTING = frozenset({Kind.NOT, Kind.NAND, Kind.NOR, Kind.XNOR})
# The associative operation of each gate that has one; an inverting gate negates its result.
FOLD = {
    Kind.BUF: Kind.AND,
    Kind.NOT: Kind.AND,
    Kind.AND: Kind.AND,
    Kind.NAND: Kind.AND,
    Kind.OR: Kind.OR,
    Kind.NOR: Kind.OR,
    Kind.XOR: Kind.XOR,
    Kind.XNOR: Kind.XOR,
}
_OPERATORS = {Kind.AND: operator.and_, Kind.OR: operator.or_, Kind.XOR: operator.xor}


def evaluate(kind: Kind, table: int, inputs: Sequence[int], ones: int = 1) -> int:
    """A gate's output, for every bit position of ``ones`` at once."""
    if kind is Kind.MUX:
        low, high, select = inputs
        return low & ~select | high & select
    if kind is Kind.LUT:
        if not inputs:
            return ones * (table & 1)
        *rest, last = inputs
        halves = [evaluate(kind, table >> shift, rest, ones) for shift in (0, 1 << len(rest))]
        return evaluate(Kind.MUX, 0, [*halves, last])
    result = reduce(_OPERATORS[FOLD[kind]], inputs)
    return result ^ ones if kind in INVERTING else result


@cache
def variables(count: int) -> tuple[tuple[int, ...], int]:
    """The truth tables of ``count`` independent variables, and the table that is all ones."""
    rows = range(1 << count)
    return tuple(sum((row >> n & 1) << row for row in rows) for n in range(count)), (1 << len(rows)) - 1


@cache
def truth_table(kind: Kind, table: int, arity: int) -> int:
    return evaluate(kind, table, *variables(arity))


@cache
def gate_for(table: int, arity: int) -> tuple[Kind, int]:
    """The named gate with this truth table, else a ``LUT`` that holds it."""
    named = [kind for kind in FOLD if (arity == 1) == (kind in (Kind.BUF, Kind.NOT))]
    for kind in named + [Kind.MUX] * (arity == 3):
        if truth_table(kind, 0, arity) == table:
            return kind, 0
    return Kind.LUT, table
