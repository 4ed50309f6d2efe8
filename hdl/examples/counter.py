"""A counter: state that never heals by itself."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..checks import check_width


class Counter(wiring.Component):
    """Counts the cycles in which ``enable`` is high, and wraps around.

    Members
    -------
    enable : In(1)
    count : Out(width)
    """

    enable: Signal
    count: Signal

    def __init__(self, *, width: int = 8) -> None:
        check_width("Counter width", width)
        super().__init__({"enable": In(1), "count": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.If(self.enable):
            m.d.sync += self.count.eq(self.count + 1)
        return m
