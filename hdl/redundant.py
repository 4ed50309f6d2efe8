"""Put Amaranth components into a frame, for use in any Amaranth project."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_odd
from .frame import Frame, ModuleShape
from .nmr import MajorityFrame

Factory = Callable[[], wiring.Component]


class Status:
    valid: Signal
    dissent: Signal
    failed: Signal


class Redundant(wiring.Component):
    """Components in a frame. It has their ports, and ``status`` with ``valid``, ``dissent`` and ``failed``.

    Where the components have a ``status`` of their own, the scheme's is ``outvote_status``.
    """

    status: Status

    def __init__(self, modules: Sequence[wiring.Component], frame: Callable[[ModuleShape], Frame]) -> None:
        first = modules[0]
        if len({id(module) for module in modules}) != len(modules):
            raise ValueError("Each module must be a new component, not the same one again")
        for module in modules:
            if module.signature.members != first.signature.members:
                raise ValueError(
                    f"Modules must have the same ports, not {first.signature!r} and {module.signature!r}"
                )
        self._modules: list[Any] = list(modules)
        self._frame = frame(ModuleShape(len(_word(first, In)), len(_word(first, Out))))
        self._status_name = "status"
        while self._status_name in first.signature.members:
            self._status_name = f"outvote_{self._status_name}"
        status = wiring.Signature({"valid": Out(1), "dissent": Out(len(modules)), "failed": Out(1)})
        super().__init__({**first.signature.members, self._status_name: Out(status)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.frame = frame = self._frame
        for index, (module, socket) in enumerate(zip(self._modules, frame.sockets, strict=True)):
            m.submodules[f"replica{index}"] = module
            m.d.comb += [_word(module, In).eq(socket.i), socket.o.eq(_word(module, Out))]
        status: Status = getattr(self, self._status_name)
        ports = self._modules[0].signature
        m.d.comb += [
            frame.i.eq(_word(self, In, ports)),
            _word(self, Out, ports).eq(frame.o),
            status.valid.eq(frame.valid),
            status.dissent.eq(frame.dissent),
            status.failed.eq(frame.failed),
        ]
        return m


def _word(component: wiring.Component, flow: wiring.Flow, ports: wiring.Signature | None = None) -> Value:
    """The ports of one direction as one word. A port tied to a constant carries nothing, and is left out."""
    members: Any = (ports or component.signature).flatten(component)  # mistyped in the stubs
    values = (Value.cast(value) for _, member, value in members if member.flow == flow)
    return Cat(value for value in values if isinstance(value, Signal))


class NMR(Redundant):
    """An odd number ``n`` of copies of a component, behind a bitwise majority voter.

    ``factory`` is called once for each copy: ``NMR(lambda: Counter(width=8), n=5)``. The result has the
    component's ports and timing, and ``status.valid``, ``status.dissent`` and ``status.failed``. Synthesis
    merges identical copies unless it is told to keep their hierarchy.
    """

    def __init__(self, factory: Factory, *, n: int) -> None:
        check_odd("The number of modules n", n)
        if not callable(factory):
            raise TypeError(f"factory must be a class or function that makes a component, not {factory!r}")
        super().__init__([factory() for _ in range(n)], partial(MajorityFrame, n=n))


class TMR(NMR):
    """`NMR` with three copies."""

    def __init__(self, factory: Factory) -> None:
        super().__init__(factory, n=3)
