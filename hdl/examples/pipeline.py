"""A pipeline of three units, for voting between them."""

from collections.abc import Callable

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..checks import check_width


class _Stage(wiring.Component):
    i: Signal
    o: Signal

    def __init__(self, width: int, step: Callable[[Value, Value], Value]) -> None:
        self._step = step
        super().__init__({"i": In(width), "o": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.sync += self.o.eq(self._step(self.i, self.o))
        return m


class Pipeline(wiring.Component):
    """Multiplies each sample by 5, adds up the products, and gives the sum as a Gray code, three cycles later.

    Members
    -------
    sample : In(width)
    code : Out(width)
    """

    sample: Signal
    code: Signal

    def __init__(self, *, width: int = 8) -> None:
        check_width("Pipeline width", width)
        super().__init__({"sample": In(width), "code": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m, width = Module(), len(self.sample)
        m.submodules.scale = scale = _Stage(width, lambda sample, _: sample + (sample << 2))
        m.submodules.add = add = _Stage(width, lambda product, total: total + product)
        m.submodules.encode = encode = _Stage(width, lambda total, _: total ^ (total >> 1))
        m.d.comb += [scale.i.eq(self.sample), add.i.eq(scale.o), encode.i.eq(add.o), self.code.eq(encode.o)]
        return m
