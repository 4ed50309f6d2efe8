"""What surrounds a design that has no pin file: stimulus made on the chip, and its outputs and status on the LEDs."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, ClockSignal, Elaboratable, Module, Signal, Value

from ..netlist import Netlist
from .design_socket import Socket, at_level, power_on_reset
from .peripherals import leds

_SEQUENCE_BITS, _SEQUENCE_TAP = 31, 28  # a maximal-length sequence
_SIGNATURE_BITS = 16
_SAMPLES_A_SECOND = 8


class Harness(Elaboratable):
    """Every input comes from a flip-flop of its own, and every output goes into a signature.

    The first LED shows a bit of the signature several times a second. The second lights for good when a module has
    dissented, and the third when the outputs were not valid or the system failed. Further LEDs show who dissented.
    """

    def __init__(self, design: Netlist, status: Mapping[str, str]) -> None:
        self._design, self._status = design, status

    def elaborate(self, platform: Any) -> Module:
        m, socket = Module(), Socket(self._design)
        m.submodules.design = socket.instance
        starting, data = power_on_reset(m, platform), []
        for port in socket.inputs:
            if port.role == "data":
                data.append(socket[port])
            else:
                m.d.comb += socket[port].eq(
                    ClockSignal() if port.role == "clock" else at_level(port, starting)
                )
        if data:
            m.d.comb += Cat(*data).eq(_stimulus(m, len(Cat(*data))))

        shown = [_sampled(m, _signature(m, Cat(*map(socket.__getitem__, socket.outputs))), platform)]
        if self._status:
            valid, dissent, failed = (
                socket.named(self._status[name]) for name in ("valid", "dissent", "failed")
            )
            dissented = _remembered(m, dissent, starting)
            shown += [dissented.any(), _remembered(m, Cat(~valid, failed), starting).any(), dissented]
        m.d.comb += leds(m, platform).eq(Cat(*shown))
        return m


def _stimulus(m: Module, width: int) -> Signal:
    bits = Signal(max(width, _SEQUENCE_BITS), reset_less=True)
    m.d.sync += bits.eq(Cat(~(bits[_SEQUENCE_BITS - 1] ^ bits[_SEQUENCE_TAP - 1]), bits))
    return bits


def _signature(m: Module, outputs: Value) -> Value:
    """Its last bit, which every output reaches. It adds at most one LUT to any path of the design."""
    bits = Signal(max(len(outputs), _SIGNATURE_BITS), reset_less=True)
    m.d.sync += bits.eq(Cat(bits[-1] ^ bits[-2], bits) ^ outputs)
    return bits[-1]


def _sampled(m: Module, value: Value, platform: Any) -> Signal:
    # A counter that carries once a cycle would be slower than a small design, and Fmax would be the harness's.
    tick, bits = Signal(init=1), int(platform.default_clk_frequency / _SAMPLES_A_SECOND).bit_length()
    for _ in range(0, bits, 2):
        count, carry = Signal(2, reset_less=True), Signal(reset_less=True)
        m.d.sync += [count.eq(count ^ Cat(tick, tick & count[0])), carry.eq(tick & count.all())]
        tick = carry
    held = Signal(reset_less=True)
    with m.If(tick):
        m.d.sync += held.eq(value)
    return held


def _remembered(m: Module, flags: Value, clear: Value) -> Signal:
    seen = Signal(len(flags), reset_less=True)
    m.d.sync += seen.eq((seen | flags) & ~clear.replicate(len(flags)))
    return seen
