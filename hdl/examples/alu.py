"""An ALU whose adder and multiplier are separate units, so that faults in one spare the other."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..checks import check_width


class _Unit(wiring.Component):
    a: Signal
    b: Signal
    y: Signal

    def __init__(self, width: int) -> None:
        super().__init__({"a": In(width), "b": In(width), "y": Out(2 * width)})


class _Adder(_Unit):
    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.y.eq(self.a + self.b)
        return m


class _Multiplier(_Unit):
    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.y.eq(self.a * self.b)
        return m


class ALU(wiring.Component):
    """Combinational, unsigned.

    Members
    -------
    a, b : In(width)
    op : In(2)
        0 adds, 1 multiplies, 2 is AND, 3 is XOR.
    result : Out(2 * width)
    """

    a: Signal
    b: Signal
    op: Signal
    result: Signal

    def __init__(self, *, width: int = 8) -> None:
        check_width("ALU width", width)
        super().__init__({"a": In(width), "b": In(width), "op": In(2), "result": Out(2 * width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.adder = adder = _Adder(len(self.a))
        m.submodules.multiplier = multiplier = _Multiplier(len(self.a))
        for unit in (adder, multiplier):
            m.d.comb += [unit.a.eq(self.a), unit.b.eq(self.b)]
        with m.Switch(self.op):
            for op, value in enumerate((adder.y, multiplier.y, self.a & self.b, self.a ^ self.b)):
                with m.Case(op):
                    m.d.comb += self.result.eq(value)
        return m
