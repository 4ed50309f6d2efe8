"""Flatten a Yosys JSON design of fine-grained cells into a netlist, keeping names and source lines."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

from .cells import GATES, flop_cell, refusal
from .core import ONE, ZERO, Net, Netlist, Port, bit_name, bits
from .errors import InputError
from .gates import Kind

REGISTER_MARK = "outvote_register"  # on the wire that the source declares as the register

Json = dict[str, Any]


class _Label(NamedTuple):
    """One of a wire's names. The least is the best."""

    not_register: bool
    is_port: bool
    depth: int
    length: int
    name: str
    source: str
    scope: str


@dataclass
class _Wires:
    """Wires of all instances, joined where ports connect them. The first two are the constants."""

    parent: list[int] = field(default_factory=lambda: [ZERO, ONE])
    labels: list[tuple[int, _Label]] = field(default_factory=list)
    inits: list[tuple[int, int]] = field(default_factory=list)
    drivers: list[tuple[int, Net]] = field(default_factory=list)
    refused: list[tuple[int, str, str]] = field(default_factory=list)  # wire, source, reason

    def new(self) -> int:
        self.parent.append(len(self.parent))
        return self.parent[-1]

    def find(self, wire: int) -> int:
        while (parent := self.parent[wire]) != wire:
            self.parent[wire] = wire = self.parent[parent]
        return wire

    def join(self, first: int, second: int) -> None:
        low, high = sorted((self.find(first), self.find(second)))
        self.parent[high] = low


def from_yosys_json(design: Json, top: str, tidy: Callable[[Netlist], Netlist]) -> Netlist:
    """Only what `tidy` keeps must be sound."""
    wires, module = _Wires(), design["modules"][top]
    wire_of = _instantiate(design["modules"], module, "", wires)
    ports: dict[str, list[Port]] = {"input": [], "output": []}
    for name, port in module["ports"].items():
        source = _source(module["netnames"][name])
        if port["direction"] == "inout":
            raise InputError(
                f"{source}: port {name!r} is bidirectional, which is not simulated. "
                "Split it into an input, an output and an enable."
            )
        shape = port.get("offset", 0), bool(port.get("upto"))
        nets = tuple(map(wire_of, port["bits"]))
        if nets:
            ports[port["direction"]].append(Port(name, nets, "data", *shape, bool(port.get("signed"))))
        if port["direction"] == "input":
            for position, wire in enumerate(nets):
                label = bit_name(name, position, len(nets), *shape)
                wires.drivers.append((wire, Net(Kind.INPUT, name=label, source=source)))
    netlist = tidy(_assemble(Netlist(top, inputs=ports["input"], outputs=ports["output"]), wires))
    for index in sorted(netlist.cone(bits(netlist.outputs)).difference(bits(netlist.inputs))):
        if netlist.nets[index].kind is Kind.INPUT:
            raise InputError(netlist.nets[index].name)
    _fill_in_labels(netlist)
    return netlist


def _instantiate(modules: Json, module: Json, scope: str, wires: _Wires) -> Callable[[int | str], int]:
    local: dict[int | str, int] = {"0": ZERO, "1": ONE, "x": ZERO}

    def wire_of(bit: int | str) -> int:
        if bit == "z":
            return wires.new()
        if bit not in local:
            local[bit] = wires.new()
        return local[bit]

    for name, net in module["netnames"].items():
        _label(name, net, name in module["ports"], scope, wire_of, wires)
    for name, cell in module["cells"].items():
        pins = {pin: [wire_of(bit) for bit in word] for pin, word in cell["connections"].items()}
        child = modules.get(cell["type"])
        if child is not None and not child["attributes"].get("blackbox"):
            inner = _instantiate(modules, child, f"{scope}{name}.", wires)
            for pin, word in pins.items():
                for outer, bit in zip(word, child["ports"][pin]["bits"], strict=False):
                    wires.join(outer, inner(bit))
        else:
            _add_cell(name, cell, pins, scope, wires)
    return wire_of


def _label(
    name: str, net: Json, is_port: bool, scope: str, wire_of: Callable[[int | str], int], wires: _Wires
) -> None:
    attributes, width, source = net["attributes"], len(net["bits"]), _source(net)
    init = attributes.get("init", "")
    init = (f"{init:b}".zfill(width) if isinstance(init, int) else init)[::-1]
    for position, bit in enumerate(net["bits"]):
        if init[position : position + 1] in ("0", "1"):
            wires.inits.append((wire_of(bit), int(init[position])))
        if not net["hide_name"] and isinstance(bit, int):
            full = scope + bit_name(name, position, width, net.get("offset", 0), bool(net.get("upto")))
            rank = REGISTER_MARK not in attributes, is_port, scope.count("."), len(full)
            wires.labels.append((wire_of(bit), _Label(*rank, full, source, scope)))


def _add_cell(name: str, cell: Json, pins: dict[str, list[int]], scope: str, wires: _Wires) -> None:
    cell_type, source = cell["type"], _source(cell)

    def control(pin: tuple[str, bool] | None) -> int:
        if pin is None or not pin[1]:
            return ZERO if pin is None else pins[pin[0]][0]
        inverted = wires.new()
        wires.drivers.append((inverted, Net(Kind.NOT, (pins[pin[0]][0],), "", source, scope, site=False)))
        return inverted

    if gate := GATES.get(cell_type):
        inputs = tuple(pins[pin][0] for pin in gate.pins)
        wires.drivers.append((pins["Y"][0], Net(gate.kind, inputs, "", source, scope, table=gate.table)))
    elif flop := flop_cell(cell_type):
        inputs = (pins["D"][0], *map(control, flop))
        wires.drivers.append((pins["Q"][0], Net(Kind.FLOP, inputs, "", source, scope)))
    elif cell_type.startswith("$"):
        for pin, direction in cell.get("port_directions", {}).items():
            if direction != "input":
                wires.refused.extend((wire, source, refusal(cell_type)) for wire in pins[pin])
    else:
        raise InputError(
            f"{source}: instance {scope}{name} is a {cell_type}, which no file defines. "
            f"Supply a model: add a file with a synthesizable `module {cell_type}` to the design's files."
        )


def _assemble(netlist: Netlist, wires: _Wires) -> Netlist:
    """One net for each wire. One without a usable driver is a stray input, named by its complaint."""
    find = wires.find
    labels: dict[int, list[_Label]] = {}
    for wire, label in wires.labels:
        labels.setdefault(find(wire), []).append(label)

    def describe(wire: int, source: str) -> str:
        label = min(labels.get(wire, []), default=None)
        return f"{source or label.source}: {label.name!r}" if label else f"{source}: a net"

    inits = {find(wire): value for wire, value in wires.inits}
    problems = {find(wire): (source, reason) for wire, source, reason in wires.refused}
    netlist.nets += [Net(Kind.CONSTANT)] * (len(wires.parent) - 2)
    driven = {ZERO, ONE}
    for wire, net in wires.drivers:
        wire = find(wire)
        if wire in driven:
            raise InputError(f"{describe(wire, net.source)} has more than one driver. Keep one.")
        driven.add(wire)
        # The name that it has where it is driven is the one that its author gave it.
        label = min(labels.get(wire, []), key=lambda label: (label.scope != net.scope, label), default=None)
        if label and not net.name:
            net = net._replace(name=label.name, source=net.source or label.source)
            if net.kind is Kind.FLOP:
                net = net._replace(source=label.source or net.source)
        netlist.nets[wire] = net._replace(init=inits.get(wire)) if net.kind is Kind.FLOP else net
    for wire in range(len(netlist.nets)):
        if wire == find(wire) and wire not in driven:
            source, reason = problems.get(wire, ("", "is used but nothing drives it. Connect it"))
            netlist.nets[wire] = Net(Kind.INPUT, name=f"{describe(wire, source)} {reason}.", site=False)
    return netlist.renumbered(range(len(netlist.nets)), find)


def _fill_in_labels(netlist: Netlist) -> None:
    """Number the gates that have no name, and give those without a line that of a gate they feed."""
    nets = netlist.nets
    order = netlist.order()
    for index in netlist.flops + order[::-1]:
        for source in nets[index].inputs:
            if source > ONE and not nets[source].source:
                nets[source] = nets[source]._replace(source=nets[index].source)
    taken: set[str] = set()
    for index, net in enumerate(nets):
        if not net.name or net.name in taken:
            nets[index] = net._replace(name=f"{net.name or net.scope}_{net.kind.value}{index}")
        taken.add(nets[index].name)


def _source(item: Json) -> str:
    """The innermost place in the user's own files, as file:line."""
    for place in item.get("attributes", {}).get("src", "").split("|"):
        match = re.fullmatch(r"(.*?):(\d+)[\d.:-]*\s*", place)
        if match and match[2] != "0" and not match[1].endswith("techmap.v"):
            return f"{PurePath(match[1]).name}:{match[2]}"
    return ""
