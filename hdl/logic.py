"""Small pieces of combinational logic that voters and switches share."""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce

from amaranth.hdl import Cat, Const, Module, Signal, Value


def named(m: Module, name: str, value: Value) -> Signal:
    """A signal for a value with several uses. Amaranth would copy the bare expression into each."""
    signal = Signal(value.shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal


def counts(m: Module, words: Sequence[Value], least: int, most: int) -> dict[int, Value]:
    """For each j from ``least`` (1 or more) to ``most``: the bits that at least j of the words have high."""
    reached: dict[int, Value] = {}
    for seen, word in enumerate(words, 1):
        before, reached = reached, {}
        for j in range(max(1, least - (len(words) - seen)), min(seen, most) + 1):
            now = before[j - 1] & word if j > 1 else word
            reached[j] = named(m, f"at_least_{j}_of_{seen}", now | before[j] if j in before else now)
    return {j: reached.get(j, Const(0)) for j in range(least, most + 1)}


def at_least(m: Module, count: int, words: Sequence[Value]) -> Value:
    return counts(m, words, count, count)[count]


def each_bit(word: Value) -> list[Value]:
    return [word[position] for position in range(len(word))]


def only_if(condition: Value, word: Value) -> Value:
    return word & condition.replicate(len(word))


def selected(conditions: Iterable[Value], words: Iterable[Value]) -> Value:
    """The OR of the words whose condition holds."""
    return reduce(operator.or_, (only_if(*pair) for pair in zip(conditions, words, strict=True)))


def lowest(flags: Value) -> Value:
    """Only the lowest bit that is high."""
    return Cat(flags[n] & ~flags[:n].any() for n in range(len(flags)))
