"""Put Amaranth components into a frame, for use in any Amaranth project."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .frame import Frame, ModuleShape
from .nmr import MajorityFrame

Factory = Callable[[], wiring.Component]


class Status:
    valid: Signal
    dissent: Signal
    failed: Signal
    repaired: Signal


class Redundant(wiring.Component):
    """Components in any scheme: ``Redundant(Counter, functools.partial(HybridFrame, spares=1))``.

    ``factory`` is called once for each copy. For design diversity, give a list with a factory for each module.
    ``error`` names the components' own error output, for frames with ``detect="port"``. The components'
    flip-flops stay closed, so no state is exchanged; for that, connect a frame's sockets yourself, or use
    ``outvote harden``. Synthesis merges identical copies unless it is told to keep their hierarchy.

    It has the components' ports and timing, and ``status``: the frame's ``valid``, ``dissent`` and ``failed``
    outputs, and its ``repaired`` input. Where the components have a ``status`` of their own, the scheme's is
    ``outvote_status``.
    """

    status: Status

    def __init__(
        self,
        factory: Factory | Sequence[Factory],
        frame: Callable[[ModuleShape], Frame],
        *,
        error: str | None = None,
    ) -> None:
        factories = list(factory) if isinstance(factory, Sequence) else [factory]
        if not factories or not all(map(callable, factories)):
            raise TypeError(f"factory must be a class or function that makes a component, not {factory!r}")
        first = factories[0]()
        self._frame = frame(ModuleShape(len(_word(first, In)), len(_word(first, Out))))
        n = len(self._frame.sockets)
        if isinstance(factory, Sequence) and len(factories) != n:
            raise ValueError(f"The scheme has {n} modules, so it needs {n} factories, not {len(factories)}")
        others = range(1, n + len(self._frame.twins))
        self._modules: list[Any] = [first, *(factories[index % len(factories)]() for index in others)]
        _check_alike(self._modules)
        if error is not None and error not in first.signature.members:
            raise ValueError(
                f"error must name one of the ports {', '.join(first.signature.members)}, not {error!r}"
            )
        self._error, self._status_name = error, "status"
        while self._status_name in first.signature.members:
            self._status_name = f"outvote_{self._status_name}"
        status = wiring.Signature({"valid": Out(1), "dissent": Out(n), "failed": Out(1), "repaired": In(n)})
        super().__init__({**first.signature.members, self._status_name: Out(status)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.frame = frame = self._frame
        n = len(frame.sockets)
        for index, (module, socket) in enumerate(
            zip(self._modules, frame.sockets + frame.twins, strict=True)
        ):
            m.submodules[f"replica{index}" if index < n else f"twin{index - n}"] = module
            m.d.comb += [_word(module, In).eq(socket.i), socket.o.eq(_word(module, Out))]
        if self._error is not None:
            m.d.comb += frame.errors.eq(
                Cat(getattr(module, self._error).any() for module in self._modules[:n])
            )
        status: Status = getattr(self, self._status_name)
        ports = self._modules[0].signature
        m.d.comb += [frame.i.eq(_word(self, In, ports)), _word(self, Out, ports).eq(frame.o)]
        m.d.comb += [
            status.valid.eq(frame.valid),
            status.dissent.eq(frame.dissent),
            status.failed.eq(frame.failed),
        ]
        m.d.comb += frame.repaired.eq(status.repaired)
        return m


def _check_alike(modules: Sequence[wiring.Component]) -> None:
    if len({id(module) for module in modules}) != len(modules):
        raise ValueError("Each module must be a new component, not the same one again")
    for module in modules:
        if list(module.signature.members.items()) != list(modules[0].signature.members.items()):
            raise ValueError(
                f"Modules must have the same ports, not {modules[0].signature!r} and {module.signature!r}"
            )


def _word(component: wiring.Component, flow: wiring.Flow, ports: wiring.Signature | None = None) -> Value:
    """The ports of one direction as one word. A port tied to a constant carries nothing, and is left out."""
    members: Any = (ports or component.signature).flatten(component)  # mistyped in the stubs
    values = (Value.cast(value) for _, member, value in members if member.flow == flow)
    return Cat(value for value in values if isinstance(value, Signal))


class NMR(Redundant):
    """An odd number ``n`` of copies behind a bitwise majority voter: ``NMR(lambda: Counter(width=8), n=5)``."""

    def __init__(self, factory: Factory | Sequence[Factory], *, n: int) -> None:
        super().__init__(factory, partial(MajorityFrame, n=n))


class TMR(NMR):
    """`NMR` with three copies."""

    def __init__(self, factory: Factory | Sequence[Factory]) -> None:
        super().__init__(factory, n=3)
