"""The text of one module, from its ports and the instances within it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .buses import Buses, plain
from .layout import Layout
from .logic import Logic
from .marks import KEEP_WIRE, Marks
from .memory import MemoryText
from .names import Names
from .places import LOW, Path, Word
from .registers import Registers
from .spelling import Speller, Wire
from .values import Value

_LINE = 116


class Instance(NamedTuple):
    """``opening`` is all that stands before its name. An output pin drives its wires, the first lowest."""

    opening: str
    name: str
    inputs: Mapping[str, Word]
    outputs: Mapping[str, Sequence[Wire]]


def filled(wire: Wire) -> Word:
    return tuple(bit or LOW for bit in wire.bits)


def folded(line: str) -> list[str]:
    """Broken after commas, where it is long."""
    code, slashes, remark = line.partition("  // ")
    indent = " " * (len(code) - len(code.lstrip()) + 2 * (not code.lstrip().startswith(".")))
    first, *rest = re.split(r"(?<=,) ", code)
    lines = [first]
    for item in rest:
        if len(lines[-1]) + len(item) < _LINE:
            lines[-1] += f" {item}"
        else:
            lines.append(indent + item)
    return [*lines[:-1], lines[-1] + slashes + remark]


class Body:
    """All within a module. Its inputs are added to ``speller``, and names are claimed in ``names``, by the caller."""

    def __init__(self, layout: Layout, buses: Buses, path: Path, marks: Marks) -> None:
        self._layout, self._buses, self._path = layout, buses, path
        self._contents, self.names, self.speller = layout.modules[path], Names(), Speller()
        self.registers = Registers(buses.registers(path), layout.places, path, marks)
        self._memories: list[MemoryText] = []
        self._outputs: dict[Word, Wire] = {}  # ports that nothing drives yet, by their bits

    def claim_state(self) -> None:
        for register in self.registers.wires:
            register.name = self.names.claim(register.name)
            self.speller.add(register)
        places = self._layout.places
        self._memories = [
            MemoryText(each, places, self.speller, self.names) for each in self._contents.memories
        ]

    def own_bits(self, wire: Wire) -> Word:
        """What a wire for nets that leave this module has to be given."""
        return tuple(self._layout.places.bit(bit >> 1, self._path) if bit else LOW for bit in wire.bits)

    def lines(
        self, instances: Sequence[Instance], outputs: Sequence[Wire], read: Sequence[Word] = ()
    ) -> list[str]:
        """``outputs`` are ports, each of which gets its bits. The caller goes on to spell the words in ``read``."""
        self._outputs = {filled(port): port for port in outputs if None not in port.bits}
        undriven = list(outputs)
        lines = [
            f"  {self.registers.declaration(wire)};" for wire in self.registers.wires if wire not in outputs
        ]
        lines += self.registers.initial_values()
        lines += [line for memory in self._memories for line in memory.declarations()]
        for register in self.registers.wires:
            self._outputs.pop(filled(register), None)
        driven = {wire for wire in self.registers.wires if wire in outputs}
        names = [self.names.claim(instance.name) for instance in instances]
        pins = [self._output_pins(instance, lines, driven) for instance in instances]

        logic = Logic(
            self._contents.values, self.speller, self.names, lambda value: self._wire_of(value, driven)
        )
        undriven = [port for port in undriven if port not in driven]
        for word in (*map(filled, undriven), *(word for each in instances for word in each.inputs.values())):
            logic.read(word)
        for word in read:
            logic.read(word, by_name=True)
        self.registers.plan(self.speller, logic)
        for memory in self._memories:
            memory.plan(logic)

        lines += logic.lines(outputs)
        lines += self.registers.processes(self.speller, logic, self.names)
        lines += [line for memory in self._memories for line in memory.lines()]
        for instance, name, given in zip(instances, names, pins, strict=True):
            taken = [f".{pin}({self.speller.spell(word).text})" for pin, word in instance.inputs.items()]
            lines += [f"  {instance.opening} {name} (", "    " + ", ".join(taken + given), "  );"]
        lines += [f"  assign {port.name} = {self.speller.spell(filled(port)).text};" for port in undriven]
        return [part for line in lines for part in folded(line)]

    def _output_pins(self, instance: Instance, lines: list[str], driven: set[Wire]) -> list[str]:
        pins = []
        for pin, wires in instance.outputs.items():
            connected = []
            for wire in wires:
                if port := self._outputs.pop(filled(wire), None):
                    driven.add(wire := port)
                else:
                    wire = replace(wire, name=self.names.claim(plain(f"{instance.name}_{wire.name.strip()}")))
                    lines.append(f"  wire {wire.declared};")
                connected.append(self.speller.add(wire).name)
            joined = ", ".join(reversed(connected))
            pins.append(f".{pin}({{{joined}}})" if len(connected) > 1 else f".{pin}({joined})")
        return pins

    def _wire_of(self, value: Value, driven: set[Wire]) -> Wire | None:
        whole = tuple(bit for bit in value.result if bit is not None)
        if not value.case and len(whole) == len(value.result) and (port := self._outputs.pop(whole, None)):
            driven.add(port)
            return port
        if wire := self._buses.wire_of(value):
            wire.name = self.names.claim(wire.name)
        return wire


class Written(NamedTuple):
    """A module from its port list on, and its ports with the nets that they carry."""

    text: str
    inputs: list[Wire]
    outputs: list[Wire]
    registers: Sequence[Wire]


def write_module(
    layout: Layout, buses: Buses, path: Path, marks: Marks, instances: Sequence[Instance]
) -> Written:
    body = Body(layout, buses, path, marks)
    body.claim_state()  # registers and memories have the first pick of the names
    inputs, outputs = buses.ports(path)
    registers = {
        (tuple(wire.bits), wire.name): wire for wire in body.registers.wires if None not in wire.bits
    }
    for wire in inputs:
        wire.name = body.names.claim(plain(wire.name))
        body.speller.add(wire)
    ports, declared = [], [f"input wire {wire.declared}" for wire in inputs]
    for wire in outputs:
        if register := registers.pop((tuple(wire.bits), wire.name), None):
            ports.append(register)
            declared.append(body.registers.declaration(register, "output "))
        else:
            wire.name = body.names.claim(plain(wire.name))
            ports.append(replace(wire, bits=body.own_bits(wire)))
            declared.append(f"{KEEP_WIRE * (marks.keep and len(path) == 1)}output wire {wire.declared}")
    lines = [
        "(",
        ",\n".join(f"  {port}" for port in declared),
        ");",
        *body.lines(instances, ports),
        "endmodule",
    ]
    return Written("\n".join(lines), inputs, outputs, body.registers.wires)
