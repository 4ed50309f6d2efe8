"""The whole emulator, between its pins. A board and the simulated port run this same component."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .classroom import Classroom, Panel
from .frames import ReplyWriter, RequestReader
from .plan import Plan
from .sequencer import Sequencer
from .target import Target
from .uart import Receiver, Transmitter


class Gateware(wiring.Component):
    """It speaks only when asked, and keeps nothing from one request to the next.

    Any byte that arrives ends the work and the reply in hand, so the host can always simply ask again.
    """

    rx: Signal
    tx: Signal
    buttons: Signal
    leds: Signal

    def __init__(self, plan: Plan, panel: Panel, *, cycles_per_bit: int, cycles_per_tick: int) -> None:
        self._plan, self._panel = plan, panel
        self._cycles_per_bit, self._cycles_per_tick = cycles_per_bit, cycles_per_tick
        rx = In(1, init=1)  # pyright: ignore[reportCallIssue]
        super().__init__({"rx": rx, "tx": Out(1), "buttons": In(panel.buttons), "leds": Out(panel.leds)})

    def elaborate(self, platform: object) -> Module:
        m, layouts = Module(), self._plan.layouts
        m.submodules.receiver = receiver = Receiver(self._cycles_per_bit)
        m.submodules.reader = reader = RequestReader(layouts.request_bytes)
        m.submodules.target = target = Target(self._plan)
        m.submodules.sequencer = sequencer = Sequencer(layouts, target)
        m.submodules.writer = writer = ReplyWriter(self._plan.identity, layouts.record_bytes)
        m.submodules.transmitter = transmitter = Transmitter(self._cycles_per_bit)
        m.submodules.classroom = classroom = Classroom(self._panel, target, self._cycles_per_tick)
        m.d.comb += [
            receiver.rx.eq(self.rx),
            reader.data.eq(receiver.data),
            reader.valid.eq(receiver.valid),
            sequencer.request.eq(reader.request),
            sequencer.begin.eq(reader.whole),
            sequencer.abort.eq(receiver.valid),
            sequencer.taken.eq(writer.taken),
            target.run.eq(Mux(sequencer.busy, sequencer.run, classroom.run)),
            target.saboteur.eq(sequencer.saboteur),
            target.blind.eq(sequencer.blind),
            target.broken.eq(classroom.broken),
            writer.begin.eq(reader.intact),
            writer.abort.eq(receiver.valid),
            writer.tag.eq(reader.tag),
            writer.more.eq(sequencer.busy),
            writer.record.eq(sequencer.record),
            writer.offered.eq(sequencer.offered),
            writer.ready.eq(transmitter.ready),
            transmitter.data.eq(writer.data),
            transmitter.valid.eq(writer.valid),
            self.tx.eq(transmitter.tx),
            classroom.paused.eq(sequencer.busy),
            classroom.buttons.eq(self.buttons),
            self.leds.eq(classroom.leds),
        ]
        return m
