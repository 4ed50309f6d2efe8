"""Join the replicas, the memories and the unprotected rest into one netlist with the design's ports."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...netlist import Netlist
from ...netlist.core import Memory, Net, Port, bit_name, bits
from ...netlist.gates import SOURCES, Kind
from ...netlist.kept import KeptInstance
from ...netlist.transform.crossings import Crossing
from ...netlist.transform.simplify import simplify
from ...netlist.transform.stamp import connect, stamp
from ...netlist.write.names import is_anonymous
from .counter import COUNTER, add_counter
from .instances import InstanceWiring, instance_ports
from .memories import Scrubbing, Voted, keep_alone, plan_scrubbing, vote
from .pins import copy_of, free_name, triplicate_inputs
from .replicas import replicate
from .resets import reset_with_design
from .schemes import Buildable
from .selection import Selection, split

UNPROTECTED = "unprotected"


def is_design_region(region: str) -> bool:
    """Whether it holds a copy of the source's logic, and not something that hardening adds."""
    return re.fullmatch(rf"(replica|twin)\d+|{UNPROTECTED}", region) is not None


@dataclass(frozen=True)
class Plan:
    module: Netlist
    scheme: Buildable
    selection: Selection
    crossings: Sequence[Crossing]
    scrub: str
    triplicated: Sequence[str]  # inputs
    counter: int | None
    status: bool
    copied: Sequence[KeptInstance] = ()  # the instances that each replica has its own of


class Stored(NamedTuple):
    """What became of a memory."""

    memory: Memory
    regions: Sequence[str]  # of its copies
    scrubbing: Scrubbing | None = None  # None if its reads are not voted
    voted: Voted | None = None


@dataclass(frozen=True)
class Assembled:
    netlist: Netlist
    replicas: int
    status: dict[str, str]  # the port of valid, dissent, failed and the counter
    originals: dict[str, str]  # the port that each triplicated one is a copy of
    stored: list[Stored]
    unhealed: list[int]  # flip-flops of the module


def assemble(plan: Plan) -> Assembled:
    wiring = InstanceWiring(plan.module, plan.copied)
    module, selection, built = _with_telling_names(wiring.for_voting()), plan.selection, plan.scheme
    # A switch cannot load a memory, so there the modules share one, which has three copies of its own.
    shared = selection.memories if built.exchanges_state else ()
    inside = () if shared else selection.memories
    parts = split(module, replace(selection, memories=inside))
    synchronisers = [c.stages for c in plan.crossings if c.synchronised and c.stages[0] in selection.chosen]
    system, replicas, copies, switch_flops, unhealed, numbers = replicate(parts.core, built, synchronisers)

    netlist, count = system.netlist, len(module.inputs)
    netlist.inputs, entering = netlist.inputs[:count], bits(netlist.inputs[count:])
    reset_with_design(netlist, switch_flops)
    rest = stamp(netlist, module, region=UNPROTECTED)
    connect(netlist, rest(bits(module.inputs)), bits(netlist.inputs))
    leaving = system.outputs[len(system.outputs) - len(parts.leaving) :]
    for buffer, driver in zip([*entering, *rest(parts.leaving)], rest(parts.entering) + leaving, strict=True):
        netlist.nets[buffer] = Net(Kind.BUF, (driver,))
    outputs = iter(system.outputs if selection.whole else rest(bits(module.outputs)))
    netlist.outputs = [replace(port, nets=tuple(next(outputs) for _ in port.nets)) for port in module.outputs]

    stored = []
    for memory in module.memories:
        lanes = (
            copies[inside.index(memory)] if memory in inside else [memory.renumbered(rest.number.__getitem__)]
        )
        regions = [netlist.nets[lane.reads[0].data[0]].region for lane in lanes]
        if memory in shared:
            lanes, regions = lanes * 3, [f"ram{lane}" for lane in range(3)]
        if memory in shared or (memory in inside and built.bitwise):
            scrubbing = plan_scrubbing(module, memory, plan.scrub, plan.crossings)
            stored.append(Stored(memory, regions, scrubbing, vote(netlist, lanes, regions, scrubbing)))
        else:
            stored.append(Stored(memory, regions))
            for lane in lanes:
                keep_alone(netlist, lane)

    flags = [entry.voted.dissent for entry in stored if entry.voted]
    dissent = tuple(
        netlist.wire(Kind.OR, *lane) for lane in zip(system.dissent, *([] if shared else flags), strict=True)
    )
    words = {"valid": (system.valid,), "dissent": dissent, "failed": (system.failed,)} if plan.status else {}
    if plan.counter:
        events = [*dissent, *(net for lanes in flags for net in lanes if shared)]
        words[COUNTER] = add_counter(netlist, module, events, plan.counter)
    status = {purpose: free_name(netlist, purpose) for purpose in words}
    netlist.outputs += [Port(status[purpose], nets) for purpose, nets in words.items()]
    originals = triplicate_inputs(netlist, [*plan.triplicated, *wiring.copied_outputs], replicas)
    originals |= _add_output_copies(netlist, module.outputs, system.copies, instance_ports(plan.module))
    originals |= wiring.restore(netlist, numbers, originals)
    netlist, stored = _tidy(netlist, stored)
    return Assembled(netlist, replicas, status, originals, stored, unhealed)


def _with_telling_names(module: Netlist) -> Netlist:
    """Name a gate that has no name after the flip-flop or output that it feeds. Voters pass the name on."""
    named = module.copy()
    uses = [(module.nets[flop].inputs[0], f"{module.nets[flop].name}_next") for flop in module.flops]
    for port in module.outputs:
        shape = len(port.nets), port.offset, port.ascending
        uses += [(net, bit_name(port.name, place, *shape)) for place, net in enumerate(port.nets)]
    for index, name in uses:
        if is_anonymous(module.nets[index].name) and module.nets[index].kind not in SOURCES:
            named.nets[index] = module.nets[index]._replace(name=name)
    return named


def _add_output_copies(
    netlist: Netlist, ports: Sequence[Port], copies: Sequence[Sequence[int]], single: Collection[str]
) -> dict[str, str]:
    originals, low = {}, 0
    for port in ports:
        for lane, word in enumerate(() if port.pin or port.name in single else copies):
            netlist.outputs.append(copy_of(netlist, port, lane, word[low : low + len(port.nets)]))
            originals[netlist.outputs[-1].name] = port.name
        low += len(port.nets)
    return originals


def _tidy(netlist: Netlist, stored: list[Stored]) -> tuple[Netlist, list[Stored]]:
    """Without buffers and dead logic, and with the nets that ``stored`` refers to under their new numbers."""
    count = len(netlist.outputs)
    netlist.outputs += [Port("", entry.voted.witnesses) for entry in stored if entry.voted]
    netlist = simplify(netlist)
    netlist.outputs, moved = netlist.outputs[:count], iter(netlist.outputs[count:])
    for place, entry in enumerate(stored):
        if entry.voted:
            nets, enables = next(moved).nets, len(entry.voted.enables)
            stored[place] = entry._replace(voted=Voted((), nets[:enables], nets[enables:]))
    _name_votes(netlist)
    return netlist, stored


def _name_votes(netlist: Netlist) -> None:
    """Name the gates of a voter after the bit that they vote on, so that a report on them means something."""
    nets, subjects = netlist.nets, dict[int, str]()
    voting = {
        index
        for index, net in enumerate(nets)
        if re.search(r"(voter|voter_outputs|receiver)\d*$", net.region)
    }
    leaving = {source for net in nets for source in net.inputs if nets[source].region != net.region}
    leaving.update(bits(netlist.outputs), (pin for memory in netlist.memories for pin in memory.pins))
    # A vote that nothing else reads is still compared with its ballots.
    compared = {source for index in voting if nets[index].kind is Kind.XOR for source in nets[index].inputs}
    votes = leaving | compared
    for index in netlist.order():
        net = nets[index]
        if index in voting and net.kind not in SOURCES:
            about = {subjects.get(source, nets[source].name) for source in net.inputs}
            subjects[index] = subject = about.pop() if len(about) == 1 else ""
            role = "voted" if index in votes and net.kind is not Kind.XOR else net.kind.value
            nets[index] = net._replace(name=f"{subject}_{role}" if subject else net.name)
