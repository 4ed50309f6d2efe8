"""Copy a module's gates into the sockets of a frame. Nothing is optimised across that border."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .core import ONE, ZERO, Netlist
from .gates import Kind


@dataclass(frozen=True)
class Stamped:
    """Where one copy's nets went."""

    number: Sequence[int]

    def __call__(self, nets: Sequence[int]) -> tuple[int, ...]:
        return tuple(self.number[net] for net in nets)


def stamp(target: Netlist, module: Netlist, *, region: str | None, prefix: str = "") -> Stamped:
    """Append a copy of ``module``. Its inputs become buffers, its own copies, for `connect` to feed."""
    shift = len(target.nets) - 2
    number = [ZERO, ONE, *range(2 + shift, len(module.nets) + shift)]
    for net in module.nets[2:]:
        is_input = net.kind is Kind.INPUT
        target.add(
            net._replace(
                kind=Kind.BUF if is_input else net.kind,
                inputs=(ZERO,) if is_input else tuple(number[source] for source in net.inputs),
                name=prefix + net.name if net.name else "",
                scope=prefix + net.scope,
                region=net.region if region is None else region,
            )
        )
    return Stamped(number)


def connect(netlist: Netlist, buffers: Sequence[int], drivers: Sequence[int]) -> None:
    for buffer, driver in zip(buffers, drivers, strict=True):
        netlist.nets[buffer] = netlist.nets[buffer]._replace(inputs=(driver,))


@dataclass(frozen=True)
class Cut:
    """A module's flip-flops, opened on both sides. Each field has one net for each flip-flop.

    The logic computes ``next`` and reads ``state``; the flip-flops take ``load`` and give ``held``. ``load``
    and ``state`` are buffers, which start out connected to ``next`` and ``held``.
    """

    next: tuple[int, ...]
    load: tuple[int, ...]
    held: tuple[int, ...]
    state: tuple[int, ...]

    def moved(self, copy: Stamped) -> "Cut":
        return Cut(copy(self.next), copy(self.load), copy(self.held), copy(self.state))


def cut(module: Netlist) -> tuple[Netlist, Cut]:
    """The module with the same behaviour and sites, and a place for a scheme around each flip-flop."""
    opened, flops = module.copy(), module.flops
    state: Mapping[int, int] = {flop: opened.wire(Kind.BUF, flop) for flop in flops}
    opened = opened.renumbered(range(len(opened.nets)), lambda net: state.get(net, net))
    connect(opened, list(state.values()), flops)
    following, loads = [], []
    for flop in flops:
        data, *controls = opened.nets[flop].inputs
        following.append(data)
        loads.append(opened.wire(Kind.BUF, data))
        opened.nets[flop] = opened.nets[flop]._replace(inputs=(loads[-1], *controls))
    return opened, Cut(tuple(following), tuple(loads), tuple(flops), tuple(state.values()))
