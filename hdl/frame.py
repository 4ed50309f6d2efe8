"""What every redundancy scheme is: logic around sockets, into which copies of a module are plugged."""

from abc import abstractmethod
from dataclasses import dataclass

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


@dataclass(frozen=True)
class ModuleShape:
    """All that a scheme knows of a module: the widths of its data inputs, outputs and opened state."""

    inputs: int
    outputs: int
    state: int = 0


class Socket:
    """The signals between a frame and one module.

    ``i`` and ``o`` are the module's data inputs and outputs, each as one word. Where the module's flip-flops
    are opened, its logic computes ``next`` and reads ``state``, and its flip-flops take ``load`` and give
    ``held``; the frame must then drive both ``load`` and ``state``.
    """

    i: Signal
    o: Signal
    next: Signal
    load: Signal
    held: Signal
    state: Signal

    @staticmethod
    def signature(shape: ModuleShape) -> wiring.Signature:
        ports = {"i": Out(shape.inputs), "o": In(shape.outputs)}
        taken = {name: In(shape.state) for name in ("next", "held")}
        given = {name: Out(shape.state) for name in ("load", "state")}
        return wiring.Signature(ports | taken | given)


class Frame(wiring.Component):
    """A scheme without its modules. Clocks and resets go straight to the modules, past the frame.

    Faults in submodules whose names begin with ``voter`` are counted as the voter's, all others as the
    switch's.

    Members
    -------
    i : In(shape.inputs)
        The system's data inputs.
    o : Out(shape.outputs)
        The system's outputs.
    valid : Out(1)
        Low in a cycle whose outputs must be ignored.
    dissent : Out(n)
        A bit for each module, high while it is seen to be wrong.
    failed : Out(1)
        A latched safe stop.
    sockets : Out(Socket).array(n)
        One for each module.
    """

    i: Signal
    o: Signal
    valid: Signal
    dissent: Signal
    failed: Signal
    sockets: list[Socket]

    def __init__(self, shape: ModuleShape, n: int) -> None:
        self.shape = shape
        super().__init__(
            {
                "i": In(shape.inputs),
                "o": Out(shape.outputs),
                "valid": Out(1),
                "dissent": Out(n),
                "failed": Out(1),
                "sockets": Out(Socket.signature(shape)).array(n),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.build(m)
        return m

    @abstractmethod
    def build(self, m: Module) -> None:
        """Add the scheme's logic."""
