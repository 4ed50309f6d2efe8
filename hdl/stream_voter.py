"""A voter for modules that are not in lockstep."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .checks import check_integer
from .logic import at_least, each_bit
from .word_voters import WordVoter


class StreamVoter(wiring.Component):
    """Compares the modules' first results with each other, then their second, and so on, whenever they come.

    It votes once every module has offered its result, or ``timeout`` cycles after ``k`` of them have. A module
    that missed a vote is not waited for until it has caught up, and its late results are thrown away. One that
    falls ``backlog`` results behind is out until reset. With fewer than ``k`` results it waits for ever, since
    that looks the same as idle modules and one that babbles. ``o`` is registered.

    Members
    -------
    inputs : In(stream.Signature(width)).array(n)
    o : Out(stream.Signature(width))
    found : Out(1)
        Goes with ``o.payload``, like the next two. Low if no ``k`` results were equal: the payload is then
        meaningless.
    dissent : Out(n)
        The modules whose result lost.
    silent : Out(n)
        The modules that gave none in time.
    """

    inputs: list[Any]
    o: Any
    found: Signal
    dissent: Signal
    silent: Signal

    def __init__(self, *, width: int, timeout: int, n: int = 3, k: int = 2, backlog: int = 15) -> None:
        check_integer("The timeout", timeout, 0)
        check_integer("The backlog", backlog, 1)
        self._voter = WordVoter(width=width, n=n, k=k)
        self._k, self._timeout, self._backlog = k, timeout, backlog
        streams = {"inputs": In(stream.Signature(width)).array(n), "o": Out(stream.Signature(width))}
        super().__init__(streams | {"found": Out(1), "dissent": Out(n), "silent": Out(n)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.voter = voter = self._voter
        owed = [Signal(range(self._backlog + 1), name=f"owed{i}") for i in range(len(self.inputs))]
        waited = Signal(range(self._timeout + 1))
        decide = Signal()

        in_step = Cat(count == 0 for count in owed)
        m.d.comb += voter.enabled.eq(in_step & Cat(source.valid for source in self.inputs))
        enough = at_least(m, self._k, each_bit(voter.enabled))
        complete = (voter.enabled == in_step) | (waited == self._timeout)
        m.d.comb += decide.eq(enough & complete & (~self.o.valid | self.o.ready))

        for source, ballot, count, present in zip(
            self.inputs, voter.inputs, owed, each_bit(voter.enabled), strict=True
        ):
            late = (count != 0) & source.valid
            m.d.comb += [ballot.eq(source.payload), source.ready.eq((count != 0) | decide & present)]
            with m.If(count != self._backlog):
                m.d.sync += count.eq(count + (decide & ~present) - late)

        with m.If(decide):
            m.d.sync += [self.o.payload.eq(voter.voted), self.o.valid.eq(1), waited.eq(0)]
            m.d.sync += [
                self.found.eq(voter.found),
                self.dissent.eq(voter.dissent),
                self.silent.eq(~voter.enabled),
            ]
        with m.Else():
            m.d.sync += [
                self.o.valid.eq(self.o.valid & ~self.o.ready),
                waited.eq(waited + (enough & ~complete)),
            ]
        return m
