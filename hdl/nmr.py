"""N-modular redundancy: an odd number of modules in lockstep, and bitwise majorities."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Signal

from .checks import check_choice, check_odd
from .frame import Frame, ModuleShape
from .logic import named
from .majority import MajorityVoter

RECEIVER = "receiver"  # the submodule that stands for whoever takes triplicated outputs


class MajorityFrame(Frame):
    """Votes on the outputs. It is always ``valid`` and never ``failed``.

    With ``vote="after"`` or ``"before"``, each module also gets a voter of its own on that side of its opened
    flip-flops, so that an upset heals at the next tick. With ``outputs="triplicated"`` there is an output voter
    for each module, on ``copies``; ``o`` is then their majority, as the receiver would take it.
    """

    def __init__(
        self, shape: ModuleShape, *, n: int = 3, vote: str = "outputs", outputs: str = "single"
    ) -> None:
        check_odd("The number of modules n", n)
        check_choice("vote", vote, ("outputs", "after", "before"))
        check_choice("outputs", outputs, ("single", "triplicated"))
        self._vote = vote if shape.state else "outputs"
        super().__init__(shape, n, copies=outputs == "triplicated")

    def _build(self, m: Module) -> None:
        words = [socket.o for socket in self.sockets]
        if self.copies:
            voters = [_vote(m, f"voter_outputs{index}", words) for index in range(len(words))]
            m.d.comb += [copy.eq(voter.voted) for copy, voter in zip(self.copies, voters, strict=True)]
            m.d.comb += self.o.eq(_vote(m, RECEIVER, self.copies).voted)
            dissent = Cat(voter.dissent[index] for index, voter in enumerate(voters))
        else:
            voter = _vote(m, "voter", words)
            m.d.comb += self.o.eq(voter.voted)
            dissent = voter.dissent

        outvoted = []
        for index, socket in enumerate(self.sockets):
            state, load = socket.held, socket.next
            if self._vote != "outputs":
                after = self._vote == "after"
                voter = _vote(
                    m, f"voter{index}", [other.held if after else other.next for other in self.sockets]
                )
                state, load = (voter.voted, load) if after else (state, voter.voted)
                outvoted.append(voter.dissent[index])
            m.d.comb += [socket.i.eq(self.i), socket.state.eq(state), socket.load.eq(load)]
        if outvoted:
            m.submodules.voter_dissent = either = Module()
            dissent = named(either, "dissent", dissent | Cat(outvoted))
        m.d.comb += [self.dissent.eq(dissent), self.valid.eq(1)]


def _vote(m: Module, name: str, words: Sequence[Signal]) -> MajorityVoter:
    m.submodules[name] = voter = MajorityVoter(width=len(words[0]), n=len(words))
    m.d.comb += [ballot.eq(word) for ballot, word in zip(voter.inputs, words, strict=True)]
    return voter
