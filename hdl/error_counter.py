"""A count of corrected errors."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_integer


class ErrorCounter(wiring.Component):
    """Counts each time that a module begins to dissent, one cycle later, and stops at its highest value.

    A module that stays wrong counts once. Modules that begin in the same cycle count as one.

    Members
    -------
    dissent : In(n)
        A scheme's ``dissent``.
    count : Out(width)
    """

    dissent: Signal
    count: Signal

    def __init__(self, *, width: int, n: int = 3) -> None:
        check_integer("The counter's width", width, 1)
        check_integer("The number of modules n", n, 1)
        super().__init__({"dissent": In(n), "count": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        before = Signal.like(self.dissent, name="before")
        m.d.sync += before.eq(self.dissent)
        with m.If((self.dissent & ~before).any() & ~self.count.all()):
            m.d.sync += self.count.eq(self.count + 1)
        return m
