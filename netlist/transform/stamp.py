"""Copy a module's gates into the sockets of a frame. Nothing is optimised across that border."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..core import ONE, ZERO, Netlist, changed
from ..gates import Kind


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
    nets, scopes = module.nets[2:], {scope: prefix + scope for scope in {net.scope for net in module.nets}}
    target.nets += changed(
        nets,
        kind=(Kind.BUF if net.kind is Kind.INPUT else net.kind for net in nets),
        inputs=(
            (ZERO,) if net.kind is Kind.INPUT else tuple(map(number.__getitem__, net.inputs)) for net in nets
        ),
        name=(net.name and prefix + net.name for net in nets),
        scope=(scopes[net.scope] for net in nets),
        region=(net.region if region is None else region for net in nets),
    )
    return Stamped(number)


def connect(netlist: Netlist, buffers: Sequence[int], drivers: Sequence[int]) -> None:
    for buffer, driver in zip(buffers, drivers, strict=True):
        netlist.nets[buffer] = netlist.nets[buffer]._replace(inputs=(driver,))


@dataclass(frozen=True)
class Cut:
    """Places in a module where a scheme may stand. Each field has one net for each place.

    The logic computes ``next`` and reads ``state``; the flip-flops take ``load`` and give ``held``. ``load``
    and ``state`` are buffers, which start out connected to ``next`` and ``held``. An opened wire has only
    ``held`` and ``state``.
    """

    held: tuple[int, ...] = ()
    state: tuple[int, ...] = ()
    next: tuple[int, ...] = ()
    load: tuple[int, ...] = ()


def cut_flops(module: Netlist, flops: Sequence[int]) -> tuple[Netlist, Cut]:
    """The module with the same behaviour, sites and net numbers, opened on both sides of these flip-flops."""
    opened = module.copy()
    state = {flop: opened.wire(Kind.BUF, flop) for flop in flops}
    opened = opened.renumbered(range(len(opened.nets)), lambda net: state.get(net, net))
    connect(opened, list(state.values()), flops)
    following, loads = [], []
    for flop in flops:
        data, *controls = opened.nets[flop].inputs
        following.append(data)
        loads.append(opened.wire(Kind.BUF, data))
        opened.nets[flop] = opened.nets[flop]._replace(inputs=(loads[-1], *controls))
    return opened, Cut(tuple(flops), tuple(state.values()), tuple(following), tuple(loads))


def cut_between(module: Netlist, unit_of: Mapping[int, int]) -> tuple[Netlist, Cut]:
    """The module, opened wherever a gate of one unit reads a net of another. Nets in no unit are left alone."""
    opened, state = module.copy(), dict[int, int]()
    for index, unit in unit_of.items():
        net = module.nets[index]
        data = net.inputs[:1] if net.kind is Kind.FLOP else net.inputs
        for source in data:
            if unit_of.get(source, unit) != unit and source not in state:
                state[source] = opened.wire(Kind.BUF, opened.wire(Kind.BUF, source))
        inputs = [state[source] if unit_of.get(source, unit) != unit else source for source in data]
        opened.nets[index] = net._replace(inputs=(*inputs, *net.inputs[len(data) :]))
    return opened, Cut(
        tuple(opened.nets[buffer].inputs[0] for buffer in state.values()), tuple(state.values())
    )
