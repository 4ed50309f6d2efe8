"""Read the Verilog that was written, as any other design is read, and prove it equivalent to its source."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...netlist import InputError, Netlist, load_design
from ...netlist.controls import through_inverters
from ...netlist.core import ONE, ZERO, Memory, Net, Port
from ...netlist.gates import Kind
from ...netlist.write_names import printable
from ...netlist.write_verilog import IMPLICIT_CLOCK
from ..proofs import check_equivalence
from ..proofs.equivalence import Equivalence
from .abstraction import Model
from .assembly import Assembled, Stored


def check(verilog: str, module: Netlist, flat: Callable[[], Netlist], built: Assembled) -> Equivalence:
    """``module`` has the source's memories as memories, and ``flat`` gives it with them as flip-flops.

    The status ports must show no fault, and each copy of a triplicated output must be right.
    """
    with tempfile.TemporaryDirectory(prefix="outvote-") as folder:
        file = Path(folder, "hardened.v")
        file.write_text(verilog, encoding="utf-8")

        def read(*, memories: bool) -> Netlist:
            top = printable(module.name)
            return _on_the_same_inputs(
                load_design(file, top=top, resets=["none"], _for_synthesis=memories), module, built
            )

        try:
            written = read(memories=True)
            if strays := _edges(written) - _edges(module) if _edges(module) else ():
                return Equivalence(
                    "different", f"It uses an edge of {min(strays)[0]} that the source does not."
                )
            if not module.memories:
                return check_equivalence(_expected(module, built), written)
            proof = _with_stand_ins(_expected(module, built), written, built)
            if proof is not None and proof.verdict != "different":
                return proof
            # A stand-in can do what no memory does, so only the real ones can show a difference.
            return check_equivalence(_expected(flat(), built), read(memories=False))
        except InputError as error:
            return Equivalence("different", f"It cannot be read back with the source's ports: {error}")


def _on_the_same_inputs(written: Netlist, module: Netlist, built: Assembled) -> Netlist:
    """With triplicated inputs joined, and clocks that tick as the source's do."""
    source = {printable(port.name): port for port in module.inputs}
    ports, inputs = {port.name: port for port in written.inputs}, []
    for port in written.inputs:
        if original := built.originals.get(port.name):
            for net, driver in zip(port.nets, ports[original].nets, strict=True):
                written.nets[net] = Net(Kind.BUF, (driver,), site=False)
        else:
            model = source.get(port.name, port)
            inputs.append(
                replace(port, name=model.name, role=model.role, edges=model.edges, period=model.period)
            )
    written.inputs = inputs
    return written


def _edges(netlist: Netlist) -> set[tuple[str, bool]]:
    pins = {netlist.nets[flop].inputs[1] for flop in netlist.flops}
    return {_edge(netlist, pin) for pin in pins.union(*(memory.clocks for memory in netlist.memories))}


def _edge(netlist: Netlist, clock: int) -> tuple[str, bool]:
    net, falling = through_inverters(netlist, clock)
    return IMPLICIT_CLOCK if net == ZERO else printable(netlist.nets[net].name), falling


def _expected(module: Netlist, built: Assembled) -> Netlist:
    expected, own = module.copy(), {port.name: port for port in module.outputs}
    for port in built.netlist.outputs[len(module.outputs) :]:
        quiet = (ONE if port.name == built.status.get("valid") else ZERO,) * len(port.nets)
        original = built.originals.get(port.name)
        expected.outputs.append(Port(port.name, own[original].nets if original else quiet))
    expected.outputs = [replace(port, name=printable(port.name)) for port in expected.outputs]
    return expected


def _with_stand_ins(source: Netlist, written: Netlist, built: Assembled) -> Equivalence | None:
    """None if the memories that were read back are not laid out as the source's."""
    by_name = {net.name: index for index, net in enumerate(written.nets)}
    found = {memory.name: memory for memory in written.memories}
    hints: dict[int, int] = {}
    for entry in built.stored:
        memory, scrubbing = entry.memory, entry.scrubbing
        kind = scrubbing.kind if scrubbing else "none"
        copies = [found.pop(printable(f"{region}.{memory.name}"), None) for region in entry.regions]
        copies = [_in_source_order(written, copy) for copy in copies if copy]
        witnesses = [by_name.get(name) for name in _witnesses(built.netlist, entry)]
        witnesses = [net for net in witnesses if net is not None]
        if len(copies) < len(entry.regions) or len(witnesses) < len(_witnesses(built.netlist, entry)):
            return None
        if any(
            _layout(written, copy, len(memory.reads)) != _layout(source, memory, len(memory.reads))
            for copy in copies
        ):
            return None
        if any(len(copy.reads) != len(memory.reads) + (kind == "own-port") for copy in copies):
            return None
        port = scrubbing.port if scrubbing and kind != "none" else None
        if port is not None and any(_scrub_port_is_odd(written, copy, port) for copy in copies):
            return None
        width = max(len(port.address) for each in (memory, *copies) for port in each.reads + each.writes)
        flops = Model(source, memory.name, memory, width).as_source(
            port if kind == "shared" else None, kind == "own-port"
        )
        Model(written, memory.name, copies[0], width).as_copies(
            copies[1:], port, witnesses[0] if witnesses else ONE
        )
        hints |= zip(flops, witnesses[1:], strict=False)
    source.memories, written.memories = [], []
    return None if found else check_equivalence(source, written, hints=hints)


def _witnesses(netlist: Netlist, entry: Stored) -> list[str]:
    """The names under which the scrubber's nets come back: ``writing``, and the word that it gives the design."""
    if entry.voted is None or entry.scrubbing is None or entry.scrubbing.kind == "none":
        return []
    word = entry.voted.word if entry.scrubbing.kind == "shared" else ()
    nets = (netlist.nets[net] for net in (entry.voted.writing, *word))
    return [printable(f"{net.region}.{net.name}" if net.region else net.name) for net in nets]


def _in_source_order(netlist: Netlist, memory: Memory) -> Memory:
    return memory


def _scrub_port_is_odd(netlist: Netlist, memory: Memory, number: int) -> bool:
    port = memory.reads[number]
    return (
        port.clock is None
        or port.clear != ZERO
        or len({_edge(netlist, clock) for clock in memory.clocks}) > 1
    )


def _layout(netlist: Netlist, memory: Memory, reads: int) -> object:
    """All that bears on a memory's behaviour, other than what its pins are given."""
    return (
        (memory.width, memory.depth, memory.offset, [word or 0 for word in memory.init]),
        [_edge(netlist, port.clock) for port in memory.writes],
        [
            (
                port.clock and _edge(netlist, port.clock),
                sorted(port.transparent),
                port.clear_value,
                port.init or 0,
            )
            for port in memory.reads[:reads]
        ],
    )
