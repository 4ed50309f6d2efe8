"""Carry the instances that are kept through Yosys untouched, and cut the netlist around them."""

import json
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core import ONE, ZERO, Net, Netlist, Port, bits
from ..errors import InputError
from ..gates import Kind
from ..kept import KeptInstance
from .hierarchy import Bit, Cell
from .libraries.library import Library
from .wires import Wires
from .yosys import RTLIL_NAMED_MODULE

KEPT = "$__outvote_kept"
REAL = "outvote_real "  # begins a string that stands for a real number

_CELL = re.compile(r"^((?:  attribute .*\n)*)  cell \\(\S+) (\S+)\n((?:    .*\n)*)  end$", re.MULTILINE)
_PORT = re.compile(r"^  wire (?:width (\d+) )?.*?\b(input|output|inout) \d+ .*?\\(\S+)$", re.MULTILINE)
_PARAMETER = re.compile(r"^    parameter ((?:\w+ )*)[\\$](\S+) (.*)$", re.MULTILINE)
_ATTRIBUTE = re.compile(r"^  attribute \\(\S+) (.*)$", re.MULTILINE)
_CONNECTION = re.compile(r"^    connect \\?(\S+) .*\n", re.MULTILINE)
_YOSYS_ATTRIBUTES = "src", "hdlname", "module_not_derived"


def module_ports(rtlil: str) -> dict[str, dict[str, tuple[str, int]]]:
    """The direction and the width of each port of each module."""
    return {
        name: {port: (direction, int(width or 1)) for width, direction, port in _PORT.findall(body)}
        for name, body in RTLIL_NAMED_MODULE.findall(rtlil)
    }


def with_kept_cells(rtlil: str, library: Library) -> str:
    """Each becomes a cell that Yosys does not know. Its JSON would lose a parameter's sign, so all are noted here."""
    if not library.kept and not library.black_boxes:
        return rtlil
    declared = module_ports(rtlil)

    def hidden(found: re.Match[str]) -> str:
        attributes, kind, name, lines = found.groups()
        parameters = [(key, _constant(value, flags)) for flags, key, value in _PARAMETER.findall(lines)]
        cell = Cell(name, kind, dict.fromkeys(_CONNECTION.findall(lines), ()), dict(parameters), "")
        if kind in library.black_boxes and kind in declared:
            directions = {pin: direction for pin, (direction, _) in declared[kind].items()}
        elif kind in library.kept and (types := library.fitting(cell)):
            directions = {pin: shape.direction for pin, shape in types[0].pins.items()}
        else:
            return found[0]
        own = [(key, _constant(value)) for key, value in _ATTRIBUTE.findall(attributes)]
        own = [pair for pair in own if pair[0] not in _YOSYS_ATTRIBUTES]
        description = json.dumps([kind, sorted(parameters), own, directions]).encode().hex()
        connections = "".join(each[0] for each in _CONNECTION.finditer(lines))
        return (
            f"{attributes}  attribute \\keep 1\n  cell {KEPT} {name}\n"
            f'    parameter \\DESCRIPTION "h{description}"\n{connections}  end'
        )

    return _CELL.sub(hidden, rtlil)


def _constant(value: str, flags: str = "signed") -> str:
    """One of RTLIL's, as Verilog."""
    signed = "signed" in flags.split()
    if value.startswith('"'):
        return value.strip('"').removeprefix(REAL) if "real" in flags or REAL in value else value
    if "'" not in value:
        return value if signed else f"32'd{value}"
    width, digits = value.split("'")
    sign, digits = "s" * (signed or digits.startswith("s")), digits.removeprefix("s")
    if not digits:
        return '""'
    is_long_number = len(digits) > 8 and set(digits) <= {"0", "1"}
    return f"{width}'{sign}h{int(digits, 2):x}" if is_long_number else f"{width}'{sign}b{digits}"


class Found(NamedTuple):
    """An instance without its pins, and the direction and the wires of each of those."""

    instance: KeptInstance
    pins: dict[str, tuple[str, tuple[int, ...]]]


def kept_cell(cell: Cell, scope: str, wire_of: Callable[[Bit], int]) -> Found:
    kind, parameters, attributes, directions = json.loads(bytes.fromhex(cell.parameters["DESCRIPTION"][1:]))
    settings = tuple(map(tuple, parameters)), tuple(map(tuple, attributes))
    instance = KeptInstance(scope + cell.name, kind, cell.source, *settings, (), ())
    # A pin that is left open stays open, so that it keeps its default.
    connected = {pin: word for pin, word in sorted(cell.pins.items()) if not {"x", "z"}.issuperset(word)}
    if unknown := sorted(connected.keys() - directions.keys()):
        raise InputError(
            f"{cell.source}: {kind} has no port {unknown[0]!r}. Check the instance {instance.name}."
        )
    return Found(
        instance, {pin: (directions[pin], tuple(map(wire_of, word))) for pin, word in connected.items()}
    )


def cut_around(netlist: Netlist, found: Sequence[Found], wires: Wires, inouts: Sequence[int]) -> list[Port]:
    """Once the top module's inputs are there; ``inouts`` are the wires of its bidirectional ports.

    Gives the outputs that the netlist gains.
    """
    if not found:
        return []
    driven = {ZERO, ONE, *(wires.find(wire) for wire, _ in wires.drivers)}
    pads = set(map(wires.find, [*bits(netlist.inputs), *inouts]))
    gained = []
    for instance, pins in sorted(found, key=lambda each: each.instance.name):
        inputs, outputs = [], []
        for pin, (direction, word) in pins.items():
            port, roots = Port(f"{instance.name}/{pin}", word), set(map(wires.find, word))
            if direction == "input" or (direction == "inout" and roots <= pads | {ZERO, ONE}):
                gained.append(port)
                inputs.append((pin, port.name))
                continue
            if direction == "inout" and roots & (driven | pads):
                raise InputError(
                    f"{instance.source}: the bidirectional pin {pin} of {instance.name} shares a wire with the design's "
                    "logic, which no voter can stand on. Connect it to a port of the top module alone."
                )
            for wire, name in zip(word, port.bit_names(), strict=True):
                wires.drivers.append((wire, Net(Kind.INPUT, name=name, source=instance.source)))
            netlist.inputs.append(port)
            outputs.append((pin, port.name))
        netlist.kept.append(instance._replace(inputs=tuple(inputs), outputs=tuple(outputs)))
    return gained
