import binascii
import itertools

import pytest
from amaranth.hdl import Module, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from outvote.hdl import NMR, TMR, MajorityVoter
from outvote.hdl.examples import ALU, CRC, Counter


def simulate(design, bench, clocked=False):
    simulator = Simulator(design)
    if clocked:
        simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(("n", "width"), [(1, 2), (3, 3), (5, 2), (7, 1), (9, 1)])
def test_voter_on_every_input(n, width):
    voter = MajorityVoter(width=width, n=n)

    async def bench(ctx):
        for words in itertools.product(range(2**width), repeat=n):
            for port, word in zip(voter.inputs, words, strict=True):
                ctx.set(port, word)
            voted = sum((sum(word >> bit & 1 for word in words) > n // 2) << bit for bit in range(width))
            assert ctx.get(voter.voted) == voted
            assert ctx.get(voter.dissent) == sum((word != voted) << i for i, word in enumerate(words))

    simulate(voter, bench)


def test_impossible_voters_are_refused():
    with pytest.raises(ValueError, match=r"must be odd.*not 4"):
        MajorityVoter(width=1, n=4)
    with pytest.raises(ValueError, match="width must be at least 1, not 0"):
        MajorityVoter(width=0)
    one = Counter()
    with pytest.raises(ValueError, match="new component"):
        TMR(lambda: one)


def test_tmr_outvotes_a_wrong_replica():
    copies = []
    system = TMR(lambda: copies.append(Counter()) or copies[-1])

    async def bench(ctx):
        ctx.set(system.enable, 1)
        await ctx.tick().repeat(3)
        ctx.set(copies[1].count, 99)
        await ctx.tick()
        assert (ctx.get(system.count), ctx.get(system.status.dissent)) == (4, 0b010)

    simulate(system, bench, clocked=True)


class Negator(wiring.Component):
    def __init__(self):
        ports = {
            "i": In(stream.Signature(signed(4))),
            "o": Out(stream.Signature(signed(5))),
            "status": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += [
            self.o.payload.eq(-self.i.payload),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        return m


def test_nmr_keeps_nested_ports_and_the_users_status():
    system = NMR(Negator, n=5)

    async def bench(ctx):
        ctx.set(system.i.payload, 7)
        ctx.set(system.o.ready, 1)
        assert (ctx.get(system.o.payload), ctx.get(system.i.ready), ctx.get(system.o.valid)) == (-7, 1, 0)
        assert (ctx.get(system.status), ctx.get(system.outvote_status.valid)) == (0, 1)

    simulate(system, bench)


def test_alu_example():
    alu = ALU(width=3)

    async def bench(ctx):
        for a, b, op in itertools.product(range(8), range(8), range(4)):
            for port, value in ((alu.a, a), (alu.b, b), (alu.op, op)):
                ctx.set(port, value)
            assert ctx.get(alu.result) == (a + b, a * b, a & b, a ^ b)[op]

    simulate(alu, bench)


def test_crc_example():
    crc = CRC()

    async def bench(ctx):
        ctx.set(crc.strobe, 1)
        for byte in b"123456789":
            ctx.set(crc.data, byte)
            await ctx.tick()
        assert ctx.get(crc.crc) == binascii.crc_hqx(b"123456789", 0xFFFF)

    simulate(crc, bench, clocked=True)
