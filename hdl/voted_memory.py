"""Voters and scrubbers between the replicas of a design and the copies of its memory."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_choice, check_integer, check_odd
from .majority import MajorityVoter
from .scrubber import RamShape, Scrubber, request_ports


class VotedMemory(wiring.Component):
    """Has a lane for each of ``n`` replicas and its RAM. The RAMs are outside, and no lane shares a gate.

    ``scrub`` is ``"shared"`` if the scrubbers borrow the first read port, ``"own-port"`` if that port is theirs
    alone, or ``"none"``. Their registers are voted too.

    Members
    -------
    lanes : array(n)
        ``ram_words`` takes the data of all the RAM's read ports, and ``words`` gives the design the vote on them.
        With scrubbers, a lane also has the ports of `Scrubber` for addresses and writes.
    dissent : Out(n)
        A bit for each lane, high while it is outvoted.
    """

    lanes: list[wiring.PureInterface]
    dissent: Signal

    def __init__(self, ram: RamShape, *, n: int = 3, reads: int = 1, scrub: str = "shared") -> None:
        check_odd("The number of copies n", n)
        check_integer("The number of read ports", reads, 1)
        check_choice("scrub", scrub, ("shared", "own-port", "none"))
        self._ram, self._scrub = ram, scrub
        lane = {"ram_words": In(ram.width * reads), "words": Out(ram.width * reads)}
        lane |= request_ports(ram) if scrub != "none" else {}
        super().__init__({"lanes": Out(wiring.Signature(lane)).array(n), "dissent": Out(n)})

    def elaborate(self, platform: object) -> Module:
        m, ram = Module(), self._ram
        lanes: list = self.lanes
        scrubbers = [Scrubber(ram, shared=self._scrub == "shared") for _ in lanes if self._scrub != "none"]
        ballots = [
            Cat(lane.ram_words, *(own.held for own in scrubbers[k : k + 1])) for k, lane in enumerate(lanes)
        ]
        for index, lane in enumerate(lanes):
            m.submodules[f"voter{index}"] = voter = MajorityVoter(width=len(ballots[0]), n=len(lanes))
            m.d.comb += [taken.eq(ballot) for taken, ballot in zip(voter.inputs, ballots, strict=True)]
            m.d.comb += [lane.words.eq(voter.voted), self.dissent[index].eq(voter.dissent[index])]
            if not scrubbers:
                continue
            m.submodules[f"scrubber{index}"] = scrubber = scrubbers[index]
            m.d.comb += [
                scrubber.ram_r_data.eq(voter.voted),
                scrubber.state.eq(voter.voted[len(lane.words) :]),
            ]
            m.d.comb += lane.words[: ram.width].eq(scrubber.r_data)
            for name, member in request_ports(ram).items():
                inner, outer = getattr(scrubber, name), getattr(lane, name)
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return m
