"""The bitwise majority voter."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_integer, check_odd
from .logic import at_least


class MajorityVoter(wiring.Component):
    """Bitwise vote over an odd number of words. A majority wrong in the same bit wins.

    Combinational, or one cycle behind if ``registered``.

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

    def __init__(self, *, width: int, n: int = 3, registered: bool = False) -> None:
        check_integer("Voter width", width, 1)
        check_odd("The number of modules n", n)
        self._domain = "sync" if registered else "comb"
        super().__init__({"inputs": In(width).array(n), "voted": Out(width), "dissent": Out(n)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        voted = at_least(m, len(self.inputs) // 2 + 1, self.inputs)
        m.d[self._domain] += self.voted.eq(voted)
        m.d[self._domain] += self.dissent.eq(Cat((word ^ voted).any() for word in self.inputs))
        return m
