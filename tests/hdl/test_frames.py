"""The frames in Amaranth's own simulator, around an accumulator that the test can break."""

from functools import partial

import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from outvote.hdl import TMR, FailSoftFrame, HybridFrame, ModuleShape, Redundant, SiftOutFrame, StandbyFrame


class Rig:
    """Each module outputs its state, and adds its input to it. `wrong[n]` spoils both."""

    def __init__(self, frame):
        self.frame = frame = frame(ModuleShape(4, 8, 8))
        self.wrong, self.total = [Signal(8) for _ in frame.sockets], 0
        self.m = m = Module()
        m.submodules.frame = frame
        for socket, wrong in zip(
            frame.sockets + frame.twins, self.wrong + [0] * len(frame.twins), strict=True
        ):
            m.d.comb += [socket.o.eq(socket.state ^ wrong), socket.next.eq((socket.state + socket.i) ^ wrong)]
            m.d.sync += socket.held.eq(socket.load)

    def run(self, bench):
        simulator = Simulator(self.m)
        simulator.add_clock(1e-6)
        simulator.add_testbench(bench)
        simulator.run()

    async def cycles(self, ctx, count=4):
        """A letter for each cycle: right, wrong, glitch or stopped."""
        letters = ""
        for _ in range(count):
            ctx.set(self.frame.i, 3)
            right = "r" if ctx.get(self.frame.o) == self.total else "w"
            letters += "s" if ctx.get(self.frame.failed) else right if ctx.get(self.frame.valid) else "g"
            await ctx.tick()
            self.total = (self.total + 3) % 256
        return letters

    async def repair(self, ctx, module):
        ctx.set(self.wrong[module], 0)
        ctx.set(self.frame.repaired, 1 << module)
        await self.cycles(ctx, 1)
        ctx.set(self.frame.repaired, 0)


@pytest.mark.parametrize(
    ("frame", "order", "story"),
    [
        (partial(HybridFrame, spares=2), [1, 3, 0, 4], "rrrs"),  # 3+1, 3+0, 2+0, safe stop
        (partial(HybridFrame, spares=2, switch="triplicated"), [4, 0, 1, 2], "rrrs"),
        (partial(HybridFrame, spares=2, last="guess"), [1, 3, 0, 4, 2], "rrrrw"),  # on to 1+0
        (partial(HybridFrame, spares=2, last="guess"), [1, 3, 0, 2], "rrrw"),  # the guess was wrong
        (partial(HybridFrame, core=5, spares=1), [0, 1, 2, 3], "rrrs"),
        (partial(HybridFrame, spares=0), [0, 2], "rs"),
        (partial(HybridFrame, spares=0, last="diagnose", detect="duplicate"), [1, 0, 2], "rrs"),
        (partial(SiftOutFrame, n=4), [2, 0, 3], "rrs"),
        (partial(SiftOutFrame, n=2, last="diagnose", detect="duplicate"), [0, 1], "rs"),
        (partial(StandbyFrame, detect="duplicate"), [1, 0, 2], "rrs"),
        (partial(StandbyFrame, detect="duplicate", power="cold"), [0, 1, 2], "rrs"),
    ],
)
def test_modules_fail_one_by_one_without_a_glitch(frame, order, story):
    rig = Rig(frame)

    async def bench(ctx):
        assert await rig.cycles(ctx) == "rrrr" and ctx.get(rig.frame.dissent) == 0
        for step, (module, letter) in enumerate(zip(order, story, strict=True), 1):
            ctx.set(rig.wrong[module], 0x11 << module & 0xFF)
            letters = await rig.cycles(ctx)
            assert letters == letter * 4 or letter == "w" == letters[0]
            if letter == "r":
                assert ctx.get(rig.frame.dissent) == sum(1 << n for n in order[:step])
        for wrong in rig.wrong:
            ctx.set(wrong, 0)
        assert (await rig.cycles(ctx) == "ssss") == story.endswith("s")

    rig.run(bench)


@pytest.mark.parametrize("frame", [HybridFrame, SiftOutFrame, partial(StandbyFrame, detect="duplicate")])
def test_a_transient_within_patience_costs_no_module(frame):
    rig = Rig(partial(frame, patience=3))

    async def bench(ctx):
        for length, dropped in ((3, 0), (3, 0), (4, 1)):
            ctx.set(rig.wrong[0], 0x40)
            assert await rig.cycles(ctx, length) == "r" * length
            ctx.set(rig.wrong[0], 0)
            assert await rig.cycles(ctx, 17) == "r" * 17
            assert ctx.get(rig.frame.dissent) == dropped

    rig.run(bench)


def test_a_repaired_module_is_resynchronised_and_carries_the_system():
    rig = Rig(partial(HybridFrame, spares=0))

    async def bench(ctx):
        for module in (0, 1, 2, 0):
            ctx.set(rig.wrong[module], 0x24)
            assert await rig.cycles(ctx) == "rrrr"
            await rig.repair(ctx, module)
            assert await rig.cycles(ctx) == "rrrr" and ctx.get(rig.frame.dissent) == 0

    rig.run(bench)


def test_a_cold_spare_sleeps():
    rig = Rig(partial(StandbyFrame, detect="duplicate", power="cold"))

    async def bench(ctx):
        await rig.cycles(ctx)
        spare = rig.frame.sockets[1]
        assert [ctx.get(signal) for signal in (rig.frame.powered, spare.i, spare.state)] == [0b001, 0, 0]

    rig.run(bench)


def test_fail_soft_halves_its_throughput():
    rig = Rig(partial(FailSoftFrame, detect="duplicate"))

    async def bench(ctx):
        assert await rig.cycles(ctx) == "rrrr"
        ctx.set(rig.wrong[0], 1)
        assert await rig.cycles(ctx) == "grgr"
        await rig.repair(ctx, 0)
        assert await rig.cycles(ctx) == "rrrr"

    rig.run(bench)


class Doubler(wiring.Component):
    x: In(4)
    y: Out(5)
    error: Out(1)

    def __init__(self, double):
        self._double = double
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.d.comb += [self.y.eq(self._double(self.x)), self.error.eq(self.y[0])]
        return m


@pytest.mark.parametrize("wrap", [TMR, lambda designs: Redundant(designs, StandbyFrame, error="error")])
def test_diverse_designs_outlive_a_bug_in_one(wrap):
    ways = (lambda x: x + x + (x == 9), lambda x: x << 1, lambda x: x * 2)
    system = wrap([partial(Doubler, way) for way in ways])
    m = Module()
    m.submodules.system = system
    m.d.sync += Signal().eq(1)

    async def bench(ctx):
        for x in range(10):
            ctx.set(system.x, x)
            assert (ctx.get(system.y), ctx.get(system.status.dissent)) == (2 * x, x == 9)

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
