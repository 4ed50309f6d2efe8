"""Write a netlist as flat Verilog-2005, and the pieces that every writer needs."""

import re
from collections.abc import Callable, Sequence

from ..core import ONE, ZERO, Net, Netlist, Port
from ..gates import FOLD, INVERTING, Kind
from ..transform.clock_tree import clock_pins, is_direct
from ..transform.controls import through_inverters
from .names import escaped, identifier

IMPLICIT_CLOCK = "outvote_clk"  # the port added for flip-flops whose format names no clock

Spell = Callable[[int], str]  # how the module being written refers to a net

# Icarus may wake a process on a derived clock before the gates ahead of its data have caught up.
AFTER_GATES = "`ifdef __ICARUS__", "    #0;", "`endif"

_SYMBOLS = {Kind.AND: " & ", Kind.OR: " | ", Kind.XOR: " ^ "}


def to_verilog(netlist: Netlist) -> str:
    """One module with the netlist's ports. Flip-flops without an initial value start at 0."""
    taken = {port.name for port in netlist.inputs + netlist.outputs}
    prefix = "n"
    while any(re.fullmatch(rf"{prefix}\d+", name) for name in taken):
        prefix += "_"
    names = ["1'b0", "1'b1", *(f"{prefix}{index}" for index in range(2, len(netlist.nets)))]
    spell = names.__getitem__

    header = [f"input {shape(port)}{escaped(port.name)}" for port in netlist.inputs]
    header += [f"output {shape(port)}{escaped(port.name)}" for port in netlist.outputs]
    if needs_implicit_clock(netlist):
        header.insert(0, f"input {IMPLICIT_CLOCK}")
    lines = [f"module {escaped(netlist.name)}(", ",\n".join(f"  {port}" for port in header), ");"]
    for name, net in zip(names[2:], netlist.nets[2:], strict=True):
        declared = f"reg {name} = 1'b{net.init or 0}" if net.kind is Kind.FLOP else f"wire {name}"
        lines.append(f"  {declared};" + (f" // {escaped(net.name)[1:-1]}" if net.name else ""))
    for port in netlist.inputs:
        lines.append(f"  assign {word(port.nets, spell)} = {identifier(port.name)};")
    for index, net in enumerate(netlist.nets):
        if net.kind is Kind.FLOP:
            lines += _process(netlist, index, spell)
        elif index > ONE and net.kind is not Kind.INPUT:
            lines.append(f"  assign {names[index]} = {expression(net, spell)};")
    for port in netlist.outputs:
        lines.append(f"  assign {identifier(port.name)} = {word(port.nets, spell)};")
    return "\n".join([*lines, "endmodule", ""])


def needs_implicit_clock(netlist: Netlist) -> bool:
    return any(through_inverters(netlist, pin)[0] == ZERO for pin in clock_pins(netlist))


def shape(port: Port) -> str:
    """What stands between a port's direction and its name."""
    ends = (port.offset + len(port.nets) - 1, port.offset)[:: -1 if port.ascending else 1]
    return "signed " * port.signed + (f"[{ends[0]}:{ends[1]}] " if ends != (0, 0) else "")


def word(nets: Sequence[int], spell: Spell) -> str:
    return spell(nets[0]) if len(nets) == 1 else "{" + ", ".join(map(spell, reversed(nets))) + "}"


def expression(net: Net, spell: Spell) -> str:
    inputs = [*map(spell, net.inputs)]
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


def edge(netlist: Netlist, net: int, spell: Spell) -> str:
    """The event of a clock, clear or preset."""
    origin, inverted = through_inverters(netlist, net)
    return f"{'negedge' if inverted else 'posedge'} {IMPLICIT_CLOCK if origin == ZERO else spell(origin)}"


def level(netlist: Netlist, net: int, spell: Spell) -> str:
    """The condition that goes with `edge`."""
    origin, inverted = through_inverters(netlist, net)
    return "!" * inverted + spell(origin)


def _process(netlist: Netlist, flop: int, spell: Spell) -> list[str]:
    clock, *forcing = netlist.nets[flop].inputs[1:]
    used = [
        (value, net) for value, net in enumerate(forcing) if through_inverters(netlist, net) != (ZERO, False)
    ]
    if netlist.nets[flop].latch:
        return _latch(netlist, flop, used, spell)
    events = [edge(netlist, net, spell) for net in (clock, *(net for _, net in used))]
    lines, opening = [], f"  always @({' or '.join(events)})"
    for value, net in used:
        lines += [f"{opening} if ({level(netlist, net, spell)}) begin", f"    {spell(flop)} <= 1'b{value};"]
        opening = "  end else"
    return [*lines, f"{opening} begin", *after_gates(netlist, clock), _load(netlist, flop, spell), "  end"]


def after_gates(netlist: Netlist, clock: int) -> Sequence[str]:
    """What a process on this clock starts with."""
    return () if is_direct(netlist, clock) else AFTER_GATES


def _latch(netlist: Netlist, flop: int, forcing: list[tuple[int, int]], spell: Spell) -> list[str]:
    """``forcing`` are the pins that force a value, the strongest first."""
    cases = [(net, f"    {spell(flop)} <= 1'b{value};") for value, net in forcing]
    cases.append((netlist.nets[flop].inputs[1], _load(netlist, flop, spell)))
    lines, opening = [], "  "
    for net, statement in cases:
        lines += [f"{opening}if ({level(netlist, net, spell)}) begin", statement]
        opening = "  end else "
    return ["  always @* begin", *AFTER_GATES, *lines, "  end end"]


def _load(netlist: Netlist, flop: int, spell: Spell) -> str:
    return f"    {spell(flop)} <= {spell(netlist.nets[flop].inputs[0])};"
