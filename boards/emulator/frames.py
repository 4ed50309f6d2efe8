"""The board's side of the protocol: requests from bytes, and replies into bytes."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from .protocol import CHECKSUM_BYTES, ESCAPE, FLAG, HEADER_BYTES, TOGGLE, VERSION


def _checksum() -> Any:
    """The CRC-32 of zlib, a byte at a time."""
    return CRC32_ISO_HDLC(data_width=8).create()


class RequestReader(wiring.Component):
    """``request`` changes with the bytes that arrive, and holds in between.

    ``intact`` pulses after a frame whose checksum is right, and with it ``whole`` if its length is right too.
    ``tag`` is its first byte whatever its length, so that a host which expects another bitstream gets an answer.
    """

    data: Signal
    valid: Signal
    request: Signal
    tag: Signal
    intact: Signal
    whole: Signal

    def __init__(self, length: int) -> None:
        self._length = length
        results = {"request": Out(8 * length), "tag": Out(8), "intact": Out(1), "whole": Out(1)}
        super().__init__({"data": In(8), "valid": In(1), **results})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = _checksum()
        full = self._length + CHECKSUM_BYTES
        count, escaped, rest = Signal(range(full + 2)), Signal(), Signal(8 * (self._length - 1))
        m.d.comb += [crc.data.eq(self.data ^ Mux(escaped, TOGGLE, 0)), self.request.eq(Cat(self.tag, rest))]
        m.d.sync += [self.intact.eq(0), self.whole.eq(0)]
        with m.If(self.valid):
            m.d.sync += escaped.eq(self.data == ESCAPE)
            with m.If(self.data == FLAG):
                intact = crc.match_detected & (count > CHECKSUM_BYTES)
                m.d.comb += crc.start.eq(1)
                m.d.sync += [count.eq(0), self.intact.eq(intact), self.whole.eq(intact & (count == full))]
            with m.Elif(self.data != ESCAPE):
                m.d.comb += crc.valid.eq(1)
                m.d.sync += count.eq(count + (count <= full))
                with m.If(count == 0):
                    m.d.sync += self.tag.eq(crc.data)
                with m.Elif(count < self._length):
                    m.d.sync += rest.eq(Cat(rest[8:], crc.data))
        return m


class ReplyWriter(wiring.Component):
    """From ``begin``: the header, each record that is offered while ``more`` is high, and the checksum.

    ``abort`` leaves the frame unfinished, so the host finds it damaged. ``data``, ``valid`` and ``ready`` go to
    the transmitter.
    """

    begin: Signal
    abort: Signal
    tag: Signal
    more: Signal
    record: Signal
    offered: Signal
    taken: Signal
    data: Signal
    valid: Signal
    ready: Signal

    def __init__(self, identity: bytes, length: int) -> None:
        self._greeting, self._length = bytes([VERSION, *identity]), length
        control = {"begin": In(1), "abort": In(1), "tag": In(8), "more": In(1)}
        records = {"record": In(8 * length), "offered": In(1), "taken": Out(1)}
        super().__init__({**control, **records, "data": Out(8), "valid": Out(1), "ready": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = _checksum()
        byte, delimiting, escaped, sent = Signal(8), Signal(), Signal(), Signal()
        escaping = ((byte == FLAG) | (byte == ESCAPE)) & ~delimiting & ~escaped
        m.d.comb += self.data.eq(Mux(escaping, ESCAPE, byte ^ Mux(escaped, TOGGLE, 0)))
        m.d.comb += [sent.eq(self.valid & self.ready & ~escaping), crc.data.eq(byte)]
        with m.If(self.abort | (self.valid & self.ready)):
            m.d.sync += escaped.eq(escaping & ~self.abort)

        header = Cat(*(Const(value, 8) for value in self._greeting), self.tag)
        held, index = Signal.like(self.record), Signal(range(max(HEADER_BYTES, self._length)))

        def send(count: int, then: str) -> None:
            m.d.comb += self.valid.eq(1)
            with m.If(self.abort):
                m.next = "idle"
            with m.Elif(sent):
                m.d.sync += index.eq(index + 1)
                with m.If(index == count - 1):
                    m.d.sync += index.eq(0)
                    m.next = then

        with m.FSM():
            with m.State("idle"):
                m.d.sync += index.eq(0)
                with m.If(self.begin):
                    m.next = "open"
            with m.State("open"):
                m.d.comb += [byte.eq(FLAG), delimiting.eq(1), crc.start.eq(1)]
                send(1, "header")
            with m.State("header"):
                m.d.comb += [byte.eq(header.word_select(index, 8)), crc.valid.eq(sent)]
                send(HEADER_BYTES, "wait")
            with m.State("wait"):
                m.d.comb += self.taken.eq(1)
                m.d.sync += held.eq(self.record)
                with m.If(self.abort):
                    m.next = "idle"
                with m.Elif(self.offered):
                    m.next = "record"
                with m.Elif(~self.more):
                    m.next = "checksum"
            with m.State("record"):
                m.d.comb += [byte.eq(held), crc.valid.eq(sent)]
                with m.If(sent):
                    m.d.sync += held.eq(held[8:])
                send(self._length, "wait")
            with m.State("checksum"):
                m.d.comb += byte.eq(crc.crc.word_select(index[:2], 8))
                send(CHECKSUM_BYTES, "close")
            with m.State("close"):
                m.d.comb += [byte.eq(FLAG), delimiting.eq(1)]
                send(1, "idle")
        return m
