"""Write a netlist as flat Verilog-2005."""

import re

from .controls import through_inverters
from .core import ONE, ZERO, Net, Netlist, Port
from .gates import FOLD, INVERTING, Kind

IMPLICIT_CLOCK = "outvote_clk"  # the port added for flip-flops whose format names no clock

_SYMBOLS = {Kind.AND: " & ", Kind.OR: " | ", Kind.XOR: " ^ "}


def escaped(name: str) -> str:
    """An identifier for any name. Escaping changes no plain name's meaning, and is safe for keywords too."""
    return "\\" + re.sub(r"[^!-~]|`", "_", name) + " "


def to_verilog(netlist: Netlist) -> str:
    """One module with the netlist's ports. Flip-flops without an initial value start at 0."""
    taken = {port.name for port in netlist.inputs + netlist.outputs}
    prefix = "n"
    while any(re.fullmatch(rf"{prefix}\d+", name) for name in taken):
        prefix += "_"
    names = ["1'b0", "1'b1", *(f"{prefix}{index}" for index in range(2, len(netlist.nets)))]

    header = [_declaration("input", port) for port in netlist.inputs]
    header += [_declaration("output", port) for port in netlist.outputs]
    flops = [netlist.nets[index] for index in netlist.flops]
    if any(through_inverters(netlist, flop.inputs[1])[0] == ZERO for flop in flops):
        header.insert(0, f"input {IMPLICIT_CLOCK}")
    lines = [f"module {escaped(netlist.name)}(", ",\n".join(f"  {port}" for port in header), ");"]
    for name, net in zip(names[2:], netlist.nets[2:], strict=True):
        declared = f"reg {name} = 1'b{net.init or 0}" if net.kind is Kind.FLOP else f"wire {name}"
        lines.append(f"  {declared};" + (f" // {escaped(net.name)[1:-1]}" if net.name else ""))
    for port in netlist.inputs:
        lines.append(f"  assign {_word(port, names)} = {escaped(port.name)};")
    for index, net in enumerate(netlist.nets):
        if net.kind is Kind.FLOP:
            lines.append(_flop(netlist, index, names))
        elif index > ONE and net.kind is not Kind.INPUT:
            lines.append(f"  assign {names[index]} = {_expression(net, [names[n] for n in net.inputs])};")
    for port in netlist.outputs:
        lines.append(f"  assign {escaped(port.name)} = {_word(port, names)};")
    return "\n".join([*lines, "endmodule", ""])


def _declaration(direction: str, port: Port) -> str:
    ends = (port.offset + len(port.nets) - 1, port.offset)[:: -1 if port.ascending else 1]
    shape = f"[{ends[0]}:{ends[1]}] " if ends != (0, 0) else ""
    return f"{direction} {'signed ' * port.signed}{shape}{escaped(port.name)}"


def _word(port: Port, names: list[str]) -> str:
    return "{" + ", ".join(names[net] for net in reversed(port.nets)) + "}"


def _expression(net: Net, inputs: list[str]) -> str:
    if net.kind is Kind.MUX:
        return f"{inputs[2]} ? {inputs[1]} : {inputs[0]}"
    if net.kind in FOLD:
        folded = _SYMBOLS[FOLD[net.kind]].join(inputs)
        return f"~({folded})" if net.kind in INVERTING else folded
    return _table(net.table, inputs)


def _table(table: int, inputs: list[str]) -> str:
    if not inputs:
        return f"1'b{table & 1}"
    low, high = (_table(table >> shift, inputs[:-1]) for shift in (0, 1 << len(inputs) - 1))
    short = {("1'b0", "1'b1"): inputs[-1], ("1'b1", "1'b0"): f"~{inputs[-1]}"}
    return low if low == high else short.get((low, high), f"({inputs[-1]} ? {high} : {low})")


def _flop(netlist: Netlist, index: int, names: list[str]) -> str:
    data, *controls = netlist.nets[index].inputs
    clock, clear, preset = (through_inverters(netlist, net) for net in controls)

    def edge(net: int, inverted: bool) -> str:
        return f"{'negedge' if inverted else 'posedge'} {IMPLICIT_CLOCK if net == ZERO else names[net]}"

    events, forcing = [edge(*clock)], ""
    for (net, inverted), value in ((clear, 0), (preset, 1)):
        if net != ZERO:
            events.append(edge(net, inverted))
            forcing += f"if ({'!' * inverted}{names[net]}) {names[index]} <= 1'b{value}; else "
    return f"  always @({' or '.join(events)}) {forcing}{names[index]} <= {names[data]};"
