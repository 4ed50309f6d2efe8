"""N-modular redundancy: an odd number of modules in lockstep, and a bitwise majority."""

from amaranth.hdl import Module

from .checks import check_odd
from .frame import Frame, ModuleShape
from .majority import MajorityVoter


class MajorityFrame(Frame):
    """Votes on the outputs. It adds no latency, is always ``valid`` and never ``failed``."""

    def __init__(self, shape: ModuleShape, *, n: int = 3) -> None:
        check_odd("The number of modules n", n)
        super().__init__(shape, n)

    def build(self, m: Module) -> None:
        m.submodules.voter = voter = MajorityVoter(width=self.shape.outputs, n=len(self.sockets))
        for socket, ballot in zip(self.sockets, voter.inputs, strict=True):
            m.d.comb += [socket.i.eq(self.i), ballot.eq(socket.o)]
        m.d.comb += [self.o.eq(voter.voted), self.dissent.eq(voter.dissent), self.valid.eq(1)]
