"""The places that a testbench can strike, and a system with saboteurs at them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...netlist import InputError, Netlist
from ...netlist.core import ZERO
from ...netlist.gates import Kind
from ...netlist.transform.clock_tree import derived_flops
from ...netlist.transform.controls import through_inverters
from ...netlist.transform.saboteurs import Action, Saboteur, add_saboteurs
from ...netlist.transform.stamp import connect
from ...netlist.write.flat import IMPLICIT_CLOCK
from ..system.assembly import SWITCH, build_system
from ..system.designs import as_netlist

Edge = tuple[str, bool]  # a clock's port, and whether its falling edge is used


class Site(NamedTuple):
    """One bit of a net. ``region`` is such as ``replica0`` or ``voter``, and ``source`` is ``file:line``."""

    name: str
    region: str
    source: str
    flip_flop: bool


class Instrumented(NamedTuple):
    """The lists follow ``sites``, but for ``controls``, which has a net for each of `commands`."""

    netlist: Netlist
    sites: list[Site]
    edges: list[Edge | None]  # of the flip-flops
    clock: Edge | None  # of the design's first flip-flop
    controls: Sequence[int]
    driven: list[int]  # what each site would carry without its saboteurs
    seen: list[int]
    former_names: dict[str, str]  # as in `System`


def commands(sites: Sequence[Site]) -> list[tuple[int, Action]]:
    """Each saboteur's site, by number, and its action."""
    return [
        (number, action)
        for number, site in enumerate(sites)
        for action in Action
        if site.flip_flop or action != Action.UPSET
    ]


def matches(name: str, patterns: str | Sequence[str]) -> bool:
    """Only ``*`` and ``?`` are wild, since names hold brackets."""
    texts = [patterns] if isinstance(patterns, str) else patterns
    expressions = (re.escape(text).replace(r"\*", ".*").replace(r"\?", ".") for text in texts)
    return any(re.fullmatch(expression, name) for expression in expressions)


def answers_to(name: str, patterns: str | Sequence[str], former_names: Mapping[str, str]) -> bool:
    return matches(name, patterns) or (name in former_names and matches(former_names[name], patterns))


def instrument(design: object, scheme: str, patterns: str | Sequence[str]) -> Instrumented:
    """The netlist has the system's ports. The controls are inputs that belong to no port yet."""
    module = as_netlist(design)
    if derived := next(derived_flops(module), None):
        raise InputError(
            f"{derived.source}: {derived.name!r} is a latch or is on a derived clock, and a testbench's injector follows "
            "only clock inputs. Dump the testbench's waveform, and give that to outvote inject as --stimulus."
        )
    system = build_system(module, scheme)
    netlist, former = system.netlist, system.former_names
    _let_resets_clear_the_switch(netlist)
    nets = {
        index: net
        for index, net in enumerate(netlist.nets)
        if net.site and answers_to(net.name, patterns, former)
    }
    if not nets:
        example = next((f", such as {net.name!r}" for net in netlist.nets if net.site), "")
        raise InputError(
            f"No site of {netlist.name} matches {patterns!r}. Match the names of its nets{example}."
        )
    seen = list(nets)
    sites = [Site(net.name, net.region, net.source, net.kind is Kind.FLOP) for net in nets.values()]
    sabotaged = add_saboteurs(netlist, [Saboteur((seen[site],), action) for site, action in commands(sites)])
    controls = sabotaged.netlist.inputs.pop().nets
    clock = next((_edge(netlist, flop) for flop in netlist.flops), None)
    edges = [_edge(netlist, net) for net in seen]
    driven = [sabotaged.drivers[net] for net in seen]
    renamed = {site.name: former[site.name] for site in sites if site.name in former}
    return Instrumented(sabotaged.netlist, sites, edges, clock, controls, driven, seen, renamed)


def _let_resets_clear_the_switch(netlist: Netlist) -> None:
    """A campaign starts each trial afresh, but a testbench has only the reset to bring dropped modules back."""
    active = [port.nets[0] for port in netlist.inputs if port.role == "reset"]
    active += [netlist.wire(Kind.NOT, port.nets[0]) for port in netlist.inputs if port.role == "reset_n"]
    pins = [index for index, net in enumerate(netlist.nets) if (net.scope, net.name) == ("", f"{SWITCH}.rst")]
    connect(netlist, pins, [netlist.wire(Kind.OR, ZERO, *active)] * len(pins))


def _edge(netlist: Netlist, net: int) -> Edge | None:
    if netlist.nets[net].kind is not Kind.FLOP:
        return None
    clock, falling = through_inverters(netlist, netlist.nets[net].inputs[1])
    ports = {port.nets[0]: port.name for port in netlist.inputs} | {ZERO: IMPLICIT_CLOCK}
    return ports[clock], falling
