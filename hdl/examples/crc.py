"""A CRC: every bit of state soon reaches every other."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740  # pyright: ignore[reportMissingImports]
from amaranth.lib.wiring import In, Out


class CRC(wiring.Component):
    """CRC-16/IBM-3740 (also called CCITT-FALSE) of all bytes since reset, one cycle behind.

    Members
    -------
    data : In(8)
    strobe : In(1)
        High in each cycle in which ``data`` holds a byte.
    crc : Out(16)
    """

    data: Signal
    strobe: Signal
    crc: Signal

    def __init__(self) -> None:
        super().__init__({"data": In(8), "strobe": In(1), "crc": Out(16)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        engine: Any = CRC16_IBM_3740(8).create()  # the stubs do not cover it
        m.submodules.engine = engine
        m.d.comb += [engine.data.eq(self.data), engine.valid.eq(self.strobe), self.crc.eq(engine.crc)]
        return m
