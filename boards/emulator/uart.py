"""A serial port: eight data bits, no parity, one stop bit. A bit lasts ``divisor`` cycles."""

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

LEAST_DIVISOR = 4
BITS_PER_BYTE = 10


class Receiver(wiring.Component):
    """``valid`` pulses with each byte. A bad stop bit is left to the frame's checksum."""

    rx: Signal
    data: Signal
    valid: Signal

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "data": Out(8), "valid": Out(1)})  # pyright: ignore[reportCallIssue]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line, timer, left = Signal(), Signal(range(self._divisor)), Signal(range(BITS_PER_BYTE + 1))
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        m.d.sync += [self.valid.eq(0), timer.eq(timer - 1)]
        with m.If(left == 0):
            with m.If(~line):
                m.d.sync += [left.eq(BITS_PER_BYTE), timer.eq(self._divisor // 2 - 1)]
        with m.Elif(timer == 0):
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
            with m.If((left == BITS_PER_BYTE) & line):  # a glitch, and no start bit
                m.d.sync += left.eq(0)
            with m.Elif(left == 1):
                m.d.sync += self.valid.eq(1)
            with m.Else():
                m.d.sync += self.data.eq(Cat(self.data[1:], line))
        return m


class Transmitter(wiring.Component):
    """Takes ``data`` in a cycle in which ``valid`` and ``ready`` are both high."""

    data: Signal
    valid: Signal
    ready: Signal
    tx: Signal

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"data": In(8), "valid": In(1), "ready": Out(1), "tx": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shifter = Signal(9, init=2**9 - 1)
        timer, left = Signal(range(self._divisor)), Signal(range(BITS_PER_BYTE + 1))
        m.d.comb += [self.tx.eq(shifter[0]), self.ready.eq(left == 0)]
        m.d.sync += timer.eq(timer - 1)
        with m.If(self.ready):
            with m.If(self.valid):
                m.d.sync += shifter.eq(Cat(Const(0, 1), self.data))
                m.d.sync += [left.eq(BITS_PER_BYTE), timer.eq(self._divisor - 1)]
        with m.Elif(timer == 0):
            m.d.sync += shifter.eq(Cat(shifter[1:], Const(1, 1)))
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
        return m
