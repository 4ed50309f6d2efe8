"""Read the Verilog that was written, as any other design is read, and prove it equivalent to its source."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from ...netlist import InputError, Netlist, load_design
from ...netlist.core import ONE, ZERO, Memory, Net, Port, ReadPort, kept_words
from ...netlist.gates import Kind
from ...netlist.lowering.limits import MOST_GATES
from ...netlist.lowering.word_marks import keeping_words
from ...netlist.read.request import Keeping
from ...netlist.transform.clock_tree import clock_pins, is_direct
from ...netlist.transform.controls import through_inverters
from ...netlist.words import UNKNOWN
from ...netlist.write.flat import IMPLICIT_CLOCK
from ...netlist.write.hierarchy import Probe, Verilog
from ...netlist.write.names import printable
from ...netlist.write.places import source_bit
from ...netlist.write.top import has_arrays
from ..proofs import check_equivalence
from ..proofs.equivalence import Equivalence
from .abstraction import Model
from .assembly import Assembled
from .instance_check import kept_types, with_clock_pins_as_data, with_the_same_instances
from .memories import Scrubbing, Voted, address_width


def check(verilog: Verilog, module: Netlist, flat: Callable[[], Netlist], built: Assembled) -> Equivalence:
    """``module`` has the source's memories as memories, and ``flat`` gives it with them as flip-flops.

    The status ports must show no fault, and each copy of a triplicated output must be right.
    """
    with tempfile.TemporaryDirectory(prefix="outvote-") as folder:
        file = Path(folder, "hardened.sv" if has_arrays(built.netlist) else "hardened.v")
        file.write_text(verilog.text, encoding="utf-8")

        def read(*, memories: bool) -> Netlist:
            keeping = Keeping(types=kept_types(module)) if module.kept else None
            options = {"top": printable(module.name), "resets": ["none"], "_keeping": keeping}
            written = load_design(file, **options, _for_synthesis=memories)
            written = _on_the_same_inputs(with_the_same_instances(written, built.netlist), module, built)
            return with_clock_pins_as_data(written, built.netlist)

        if len(built.netlist.nets) > MOST_GATES // 2:
            return Equivalence("unknown", "It is too large to be read back.")
        try:
            with keeping_words() if verilog.probes else nullcontext():
                written = read(memories=True)
            if _edges(module) and (strays := _edges(written) - _edges(module)):
                return Equivalence(
                    "different", f"It uses an edge of {min(strays)[0]} that the source does not."
                )
            if not module.memories:
                return check_equivalence(_expected(module, built), written)
            proof = _with_stand_ins(_expected(module, built), written, built, verilog.probes)
        except InputError as error:
            return Equivalence("different", f"It cannot be read back with the source's ports: {error}")
        if proof is not None and proof.verdict != "different":
            return proof
        # A stand-in can do what no memory does, so only the real ones can show a difference.
        try:
            return check_equivalence(_expected(flat(), built), read(memories=False))
        except InputError as error:
            return Equivalence(
                "unknown", f"Its memories could be checked neither whole nor as flip-flops: {error}"
            )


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
    """Those of the inputs. The proof itself follows derived clocks."""
    return {_edge(netlist, pin) for pin in clock_pins(netlist) if is_direct(netlist, pin)}


def _edge(netlist: Netlist, clock: int) -> tuple[str, bool]:
    net, falling = through_inverters(netlist, clock)
    return IMPLICIT_CLOCK if net == ZERO else printable(netlist.nets[net].name), falling


def _expected(module: Netlist, built: Assembled) -> Netlist:
    expected, own = module.copy(), {port.name: port for port in module.outputs}
    for port in (port for port in built.netlist.outputs if port.name not in own):
        quiet = (ONE if port.name == built.status.get("valid") else ZERO,) * len(port.nets)
        original = built.originals.get(port.name)
        expected.outputs.append(Port(port.name, own[original].nets if original else quiet))
    expected.outputs = [replace(port, name=printable(port.name)) for port in expected.outputs]
    return with_clock_pins_as_data(expected, built.netlist)


def _with_stand_ins(
    source: Netlist, written: Netlist, built: Assembled, probes: Mapping[int, Probe]
) -> Equivalence | None:
    """None if the memories that were read back are not laid out as the source's."""
    shown = _probed(written, probes)
    found = {memory.name: memory for memory in written.memories}
    own = {memory.name: memory for memory in source.memories}  # hardening may have renumbered their pins
    hints: dict[int, int] = {}
    for entry in built.stored:
        memory, (kind, scrubbed, _, resets) = own[entry.memory.name], entry.scrubbing or Scrubbing("none")
        try:
            copies = [found.pop(printable(f"{region}.{memory.name}")) for region in entry.regions]
            voted = entry.voted or Voted((), (), ())
            writing = written.wire(Kind.OR, *[shown[net] for net in voted.enables] or [ONE])
            word = [shown[net] for net in voted.word]
        except KeyError:
            return None
        spare = [ReadPort((), (), write.clock) for write in memory.writes[: kind == "own-port"]]
        layout = _layout(source, replace(memory, reads=(*memory.reads, *spare)))
        if any(_layout(written, copy) != layout for copy in copies):
            return None
        width = max(map(address_width, (memory, *copies)))
        ours, theirs = (
            Model(source, memory.name, memory, width),
            Model(written, memory.name, copies[0], width),
        )
        hints |= zip(
            ours.as_source(scrubbed if kind == "shared" else None, len(spare), resets), word, strict=True
        )
        theirs.as_copies(copies[1:], None if kind == "none" else scrubbed, writing)
    source.memories, written.memories = [], []
    return None if found else check_equivalence(source, written, hints=hints)


def _probed(written: Netlist, probes: Mapping[int, Probe]) -> dict[int, int]:
    """The net under which each of the scrubbers' signals has come back, if it has: see `Voted`."""
    if (words := kept_words(written)) is None:
        return {}
    wires = {bus.name: bus.nets for bus in words.buses if not bus.scope}
    kept = {ZERO: ZERO} | {net.origin.net: index for index, net in enumerate(written.nets) if net.origin}
    found = {}
    for net, (wire, position, inverted) in probes.items():
        original = wires[wire][position] if wire in wires else UNKNOWN if wire else ZERO
        bit = source_bit(words, original) if original != UNKNOWN else UNKNOWN
        if bit >> 1 in kept:
            found[net] = written.wire(Kind.NOT if bit & 1 != inverted else Kind.BUF, kept[bit >> 1])
    return found


def _layout(netlist: Netlist, memory: Memory) -> object:
    """All that bears on a memory's behaviour, other than what its pins are given. A derived clock is such a pin."""
    edges = [*dict.fromkeys(through_inverters(netlist, clock) for clock in memory.clocks)]

    def edge(clock: int) -> object:
        return (
            _edge(netlist, clock)
            if is_direct(netlist, clock)
            else edges.index(through_inverters(netlist, clock))
        )

    return (
        (memory.width, memory.depth, memory.offset, [word or 0 for word in memory.init]),
        [edge(port.clock) for port in memory.writes],
        [
            (
                port.clock and edge(port.clock),
                sorted(port.transparent),
                port.clear_value,
                port.init or 0,
            )
            for port in memory.reads
        ],
    )
