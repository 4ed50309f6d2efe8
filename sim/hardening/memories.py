"""Keep a memory as a memory: a copy for each replica, with voted reads and a scrubber."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...hdl.scrubber import RamShape
from ...hdl.voted_memory import VotedMemory
from ...netlist import Netlist
from ...netlist.controls import through_inverters
from ...netlist.core import ONE, ZERO, Memory, Net, ReadPort
from ...netlist.crossings import Crossing
from ...netlist.gates import Kind
from ...netlist.read_amaranth import read_component
from ...netlist.stamp import connect, stamp
from .replicas import of_instance
from .selection import read_data

SCRUBS = "shared", "own-port", "none"


class Scrubbing(NamedTuple):
    """``port`` is the read port that the scrubber uses: one past the design's, if it has its own."""

    kind: str
    port: int = 0
    why_none: str = ""


class Voted(NamedTuple):
    dissent: tuple[int, ...]
    # For the proof of equivalence, from the first lane:
    writing: int  # high while the design writes
    word: tuple[int, ...]  # what the design gets from the read port that it shares


def plan_scrubbing(module: Netlist, memory: Memory, wanted: str, crossings: Sequence[Crossing]) -> Scrubbing:
    origins = {net for crossing in crossings for net in crossing.origins}
    unregistered = [net for port in memory.reads if port.clock is None for net in port.data]
    clocks = {through_inverters(module, clock) for clock in memory.clocks}
    if wanted == "none":
        return Scrubbing("none", why_none="none was asked for")
    if not memory.writes:
        return Scrubbing("none", why_none="it has no write port")
    if len(clocks) > 1 or not origins.isdisjoint(unregistered):
        return Scrubbing(
            "none", why_none="a write-back could collide with an access on another clock or edge"
        )
    for number, port in enumerate(memory.reads):
        if wanted == "shared" and port.clock is not None and port.clear == ZERO:
            return Scrubbing("shared", number)
    return Scrubbing("own-port", len(memory.reads))


def keep_alone(netlist: Netlist, memory: Memory) -> None:
    """Let the memory drive its read data, which stamping has made buffers."""
    for net in read_data([memory]):
        netlist.nets[net] = netlist.nets[net]._replace(kind=Kind.INPUT, inputs=())
    netlist.memories.append(memory)


def vote(netlist: Netlist, lanes: Sequence[Memory], regions: Sequence[str], scrubbing: Scrubbing) -> Voted:
    """Add a RAM to each region, between the pins of a lane. Their read data are buffers, which get the votes."""
    first = lanes[0]
    # Bits with one enable keep one, or synthesis would need a RAM with an enable for each bit.
    groups = [[port.enables.index(net) for net in dict.fromkeys(port.enables)] for port in first.writes]
    address_width = max(len(port.address) for port in first.reads + first.writes)
    words = range(first.offset, min(first.offset + first.depth, 1 << address_width))
    shape = RamShape(first.width, address_width, words, [len(group) for group in groups])
    reads = len(first.reads) + (scrubbing.kind == "own-port")
    lowered = read_component(VotedMemory(shape, n=len(lanes), reads=reads, scrub=scrubbing.kind))
    lowered.nets[2:] = [
        of_instance(net, "", f"{first.name}_") if net.scope else net._replace(name="")
        for net in lowered.nets[2:]
    ]
    copy = stamp(netlist, lowered, region=None)
    ports = {port.name: copy(port.nets) for port in lowered.inputs + lowered.outputs}

    def padded(address: tuple[int, ...]) -> tuple[int, ...]:
        return address + (ZERO,) * (address_width - len(address))

    order = sorted(range(reads), key=lambda number: number != scrubbing.port)
    for lane, (memory, region) in enumerate(zip(lanes, regions, strict=True)):
        pin = {name.removeprefix(f"lanes__{lane}__"): nets for name, nets in ports.items()}
        given, writes = list(memory.reads), list(memory.writes)
        if scrubbing.kind != "none":
            clock = writes[0].clock
            given += [ReadPort((), (), clock, enable=ZERO)] * (scrubbing.kind == "own-port")
            request = given[scrubbing.port]
            connect(netlist, pin["r_addr"] + pin["r_en"], (*padded(request.address), request.enable))
            connect(netlist, pin["w_addr"], [net for port in writes for net in padded(port.address)])
            connect(
                netlist,
                pin["w_en"],
                [port.enables[n] for port, group in zip(writes, groups, strict=True) for n in group],
            )
            connect(netlist, pin["w_data"], writes[0].data)
            given[scrubbing.port] = request._replace(address=pin["ram_r_addr"], enable=ONE)
            enables = tuple(
                pin["ram_w_en"][groups[0].index(first.writes[0].enables.index(net))]
                for net in first.writes[0].enables
            )
            writes[0] = writes[0]._replace(address=pin["ram_w_addr"], data=pin["ram_w_data"], enables=enables)
            _clock(netlist, copy(lowered.flops), f"{first.name}_scrubber{lane}", clock)

        raw = [_raw_data(netlist, memory, number, region) for number in range(reads)]
        connect(netlist, pin["ram_words"], [net for number in order for net in raw[number]])
        for place, number in enumerate(order):
            if number < len(memory.reads) and (lane == 0 or memory is not first):
                connect(
                    netlist, memory.reads[number].data, pin["words"][place * first.width :][: first.width]
                )
        own = tuple(port._replace(data=data) for port, data in zip(given, raw, strict=True))
        netlist.memories.append(replace(memory, reads=own, writes=tuple(writes)))

    # The scrubber has a gate for this only where there are several enables.
    gates = (net for net in copy.number if netlist.nets[net].region.endswith("scrubber0"))
    writing = next(
        (net for net in gates if netlist.nets[net].name == "writing"), ports.get("lanes__0__w_en", [ZERO])[0]
    )
    return Voted(ports["dissent"], writing, ports["lanes__0__words"][: first.width])


def _raw_data(netlist: Netlist, memory: Memory, port: int, region: str) -> tuple[int, ...]:
    names = (f"{memory.name}_read{port}[{bit}]" for bit in range(memory.width))
    return tuple(netlist.add(Net(Kind.INPUT, name=name, region=region)) for name in names)


def _clock(netlist: Netlist, flops: Sequence[int], region: str, clock: int) -> None:
    for flop in flops:
        if (net := netlist.nets[flop]).region == region:
            netlist.nets[flop] = net._replace(inputs=(net.inputs[0], clock, ZERO, ZERO))
