"""What every redundancy scheme is: logic around sockets, into which copies of a module are plugged."""

from abc import abstractmethod
from dataclasses import dataclass

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_integer


@dataclass(frozen=True)
class ModuleShape:
    """All that a scheme knows of a module: the widths of its data inputs, outputs and opened state."""

    inputs: int
    outputs: int
    state: int = 0

    def __post_init__(self) -> None:
        check_integer("The width of the inputs", self.inputs, 0)
        check_integer("The width of the outputs", self.outputs, 1)
        check_integer("The width of the state", self.state, 0)


class Socket:
    """The signals between a frame and one module.

    ``i`` and ``o`` are the module's data inputs and outputs, each as one word. Where the module's flip-flops
    are opened, its logic computes ``next`` and reads ``state``, and its flip-flops take ``load`` and give
    ``held``; the frame drives both ``load`` and ``state``.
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

    No frame adds latency. Faults in submodules whose names begin with ``voter`` are counted as the voter's, and
    all others as the switch's.

    Members
    -------
    i : In(shape.inputs)
        The system's data inputs.
    o : Out(shape.outputs)
        The system's outputs.
    valid : Out(1)
        Low in a cycle whose outputs must be ignored.
    dissent : Out(n)
        A bit for each module, high while it is seen to be wrong, or has been dropped.
    failed : Out(1)
        A latched safe stop.
    sockets : Out(Socket).array(n)
        One for each module.
    twins : Out(Socket).array(n or 0)
        One for a second copy of each module, where ``detect`` is ``"parity"`` or ``"duplicate"``.
    errors : In(n)
        The modules' own error signals, where ``detect`` is ``"port"``.
    resetting : In(1)
        High while an asynchronous reset acts on opened flip-flops. It suspends their parity check.
    repaired : In(n)
        A pulse lets a dropped module back in.
    powered : Out(n)
        Low for a cold spare that sleeps.
    copies : Out(shape.outputs).array(n or 0)
        The outputs of a voter each, where they are triplicated.
    """

    i: Signal
    o: Signal
    valid: Signal
    dissent: Signal
    failed: Signal
    sockets: list[Socket]
    twins: list[Socket]
    errors: Signal
    resetting: Signal
    repaired: Signal
    powered: Signal
    copies: list[Signal]

    def __init__(self, shape: ModuleShape, n: int, *, twins: bool = False, copies: bool = False) -> None:
        self.shape = shape
        super().__init__(
            {
                "i": In(shape.inputs),
                "o": Out(shape.outputs),
                "valid": Out(1),
                "dissent": Out(n),
                "failed": Out(1),
                "sockets": Out(Socket.signature(shape)).array(n),
                "twins": Out(Socket.signature(shape)).array(n * twins),
                "errors": In(n),
                "resetting": In(1),
                "repaired": In(n),
                "powered": Out(n, init=2**n - 1),  # pyright: ignore[reportCallIssue]
                "copies": Out(shape.outputs).array(n * copies),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._build(m)
        return m

    @abstractmethod
    def _build(self, m: Module) -> None:
        """Add the scheme's logic."""
