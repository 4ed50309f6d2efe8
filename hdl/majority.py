"""The bitwise majority voter."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_integer, check_odd


def at_least(m: Module, count: int, words: Sequence[Value]) -> Value:
    """Each bit is high where at least ``count`` of the words have it high; 1 <= count <= len(words)."""
    reached: dict[int, Value] = {}  # by j: at least j of the words so far
    for seen, word in enumerate(words, 1):
        before, reached = reached, {}
        for j in range(max(1, count - (len(words) - seen)), min(seen, count) + 1):
            now = before[j - 1] & word if j > 1 else word
            # A signal for each step, because Amaranth would copy a shared expression into each use.
            reached[j] = Signal(len(word), name=f"at_least_{j}_of_{seen}")
            m.d.comb += reached[j].eq(now | before[j] if j in before else now)
    return reached[count]


class MajorityVoter(wiring.Component):
    """Bitwise vote over an odd number of words. Combinational; a majority wrong in the same bit wins.

    Members
    -------
    inputs : In(width).array(n)
        The redundant copies of one word.
    voted : Out(width)
        Each bit as most inputs have it.
    dissent : Out(n)
        Bit ``i`` is high while input ``i`` differs from ``voted``.
    """

    inputs: list[Signal]
    voted: Signal
    dissent: Signal

    def __init__(self, *, width: int, n: int = 3) -> None:
        check_integer("Voter width", width, 1)
        check_odd("The number of modules n", n)
        super().__init__({"inputs": In(width).array(n), "voted": Out(width), "dissent": Out(n)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.voted.eq(at_least(m, len(self.inputs) // 2 + 1, self.inputs))
        m.d.comb += self.dissent.eq(Cat((word ^ self.voted).any() for word in self.inputs))
        return m
