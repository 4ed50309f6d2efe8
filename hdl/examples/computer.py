"""A tiny accumulator machine and its memory, for voting between the two."""

from enum import IntEnum

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out


class _Op(IntEnum):
    """The top three bits of an instruction. The low four are an address."""

    LOAD = 0
    ADD = 1
    STORE = 2
    PRINT = 3
    JUMP = 4


_A, _B = 14, 15
_FIBONACCI = [
    *((_Op.LOAD, _A), (_Op.PRINT, 0), (_Op.ADD, _B), (_Op.STORE, _A)),
    *((_Op.LOAD, _B), (_Op.PRINT, 0), (_Op.ADD, _A), (_Op.STORE, _B)),
    (_Op.JUMP, 0),
]
_IMAGE = [op << 5 | address for op, address in _FIBONACCI] + [0] * (_A - len(_FIBONACCI)) + [1, 1]


class _Processor(wiring.Component):
    """Takes two cycles for each instruction: one to fetch it, and one to execute it."""

    address: Signal
    read: Signal
    written: Signal
    write: Signal
    printed: Signal
    strobe: Signal

    def __init__(self) -> None:
        bus = {"address": Out(4), "read": In(8), "written": Out(8), "write": Out(1)}
        super().__init__(bus | {"printed": Out(8), "strobe": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        counter = Signal(4)
        op = Signal(3)
        operand = Signal(4)
        executing = Signal()
        accumulator = Signal(8)
        m.d.comb += [self.address.eq(Mux(executing, operand, counter)), self.written.eq(accumulator)]
        m.d.sync += [executing.eq(~executing), self.strobe.eq(0)]
        with m.If(~executing):
            m.d.sync += [op.eq(self.read[5:]), operand.eq(self.read), counter.eq(counter + 1)]
        with m.Elif(op == _Op.LOAD):
            m.d.sync += accumulator.eq(self.read)
        with m.Elif(op == _Op.ADD):
            m.d.sync += accumulator.eq(accumulator + self.read)
        with m.Elif(op == _Op.STORE):
            m.d.comb += self.write.eq(1)
        with m.Elif(op == _Op.PRINT):
            m.d.sync += [self.printed.eq(accumulator), self.strobe.eq(1)]
        with m.Else():
            m.d.sync += counter.eq(operand)
        return m


class Computer(wiring.Component):
    """A processor that runs a program from its 16 bytes of memory, and prints Fibonacci numbers modulo 256.

    Members
    -------
    printed : Out(8)
    strobe : Out(1)
        High for a cycle with each new number.
    """

    printed: Signal
    strobe: Signal

    def __init__(self) -> None:
        super().__init__({"printed": Out(8), "strobe": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.processor = processor = _Processor()
        m.submodules.memory = unit = Module()
        unit.submodules.words = words = memory.Memory(shape=8, depth=len(_IMAGE), init=_IMAGE)
        reader, writer = words.read_port(domain="comb"), words.write_port()
        m.d.comb += [reader.addr.eq(processor.address), processor.read.eq(reader.data)]
        m.d.comb += [
            writer.addr.eq(processor.address),
            writer.data.eq(processor.written),
            writer.en.eq(processor.write),
        ]
        m.d.comb += [self.printed.eq(processor.printed), self.strobe.eq(processor.strobe)]
        return m
