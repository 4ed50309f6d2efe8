"""Schemes in which any k of n modules that agree decide, and nobody is dropped."""

from amaranth.hdl import Cat, Const, Module, Value

from .frame import Frame, ModuleShape
from .roster import Roster, SwitchState
from .word_voters import PluralityVoter, WordVoter


class QuorumFrame(Frame):
    """k of n modules with exactly equal outputs. It stops for good when there are none."""

    def __init__(self, shape: ModuleShape, *, n: int, k: int, switch: str = "single") -> None:
        self._voter = self._make_voter(shape, n, k)
        if k == 1 < n:
            raise ValueError(
                "The quorum k must be at least 2, not 1: comparing cannot tell which lone module is right"
            )
        self._roster = Roster(n, 0, SwitchState(switch))
        super().__init__(shape, n)

    def _make_voter(self, shape: ModuleShape, n: int, k: int) -> WordVoter | PluralityVoter:
        return WordVoter(width=shape.outputs, n=n, k=k)

    def _ballot(self, outputs: Value) -> Value:
        return outputs

    def _outputs(self, voted: Value) -> Value:
        return voted

    def _build(self, m: Module) -> None:
        m.submodules.voter, m.submodules.roster = voter, roster = self._voter, self._roster
        for socket, ballot in zip(self.sockets, voter.inputs, strict=True):
            m.d.comb += [socket.i.eq(self.i), socket.load.eq(socket.next), socket.state.eq(socket.held)]
            m.d.comb += ballot.eq(self._ballot(socket.o))
        m.d.comb += [self.o.eq(self._outputs(voter.voted)), self.dissent.eq(voter.dissent)]
        m.d.comb += [
            roster.lost.eq(~voter.found),
            self.failed.eq(roster.failed),
            self.valid.eq(~roster.failed),
        ]


class PluralityFrame(QuorumFrame):
    """As `QuorumFrame`, but the output bits in ``number`` (by default all) need only agree within ``delta``."""

    def __init__(
        self,
        shape: ModuleShape,
        *,
        n: int,
        k: int,
        delta: int,
        pick: str = "median",
        signed: bool = False,
        number: range | None = None,
        switch: str = "single",
    ) -> None:
        self._number = range(shape.outputs) if number is None else number
        if self._number.step != 1 or not 0 <= self._number.start < self._number.stop <= shape.outputs:
            raise ValueError(f"number must be a range of the {shape.outputs} output bits, not {number!r}")
        if delta > 2 ** len(self._number):
            raise ValueError(
                f"The tolerance delta must be at most {2 ** len(self._number)} for this output, not {delta!r}"
            )
        self._delta, self._pick, self._signed = delta, pick, signed
        super().__init__(shape, n=n, k=k, switch=switch)

    def _make_voter(self, shape: ModuleShape, n: int, k: int) -> PluralityVoter:
        return PluralityVoter(width=shape.outputs + 1, n=n, k=k, delta=self._delta, pick=self._pick)

    def _biased(self, number: Value) -> Value:
        """Signed numbers in unsigned order, and back."""
        return number ^ Const(self._signed << len(number) - 1, len(number))

    def _ballot(self, outputs: Value) -> Value:
        # Above a gap, a difference in any other output is always at least delta.
        start, stop = self._number.start, self._number.stop
        return Cat(self._biased(outputs[start:stop]), Const(0, 1), outputs[:start], outputs[stop:])

    def _outputs(self, voted: Value) -> Value:
        width, start = len(self._number), self._number.start
        others = voted[width + 1 :]
        return Cat(others[:start], self._biased(voted[:width]), others[start:])
