"""The form that is simulated: flip-flops that do nothing but tick, all together."""

from ..core import ZERO, CycleNets, Netlist, bits
from ..gates import Kind
from .clock_tree import ticks_plainly
from .controls import through_inverters
from .unrolling import Unrolling, add_clock_nets


def synchronous(netlist: Netlist) -> Netlist:
    """Turn asynchronous clears and presets into gates, sampled once a cycle like every other input.

    Net numbers keep their meaning. The net of such a flip-flop shows the forced value in the same cycle, and
    stays the site of faults on the wire; its storage moves to a new flip-flop of the same name.

    Where there are several clocks or edges, a flip-flop holds its value in the cycles that end without its own.
    Latches and derived clocks need more than that: see `Unrolling`.
    """
    if not ticks_plainly(netlist, bits(port for port in netlist.inputs if port.role == "clock")):
        return Unrolling(netlist).netlist()
    result = netlist.copy()
    ticks = add_clock_nets(result).ticks
    result.cycle = CycleNets(frozenset(ticks.values()))
    columns = netlist.columns
    for index in columns.flops[(columns.flop_pins[:, 1:] != ZERO).any(axis=1) | bool(ticks)].tolist():
        flop = netlist.nets[index]
        data, clock, clear, preset = flop.inputs
        forcible = (clear, preset) != (ZERO, ZERO)
        stored = result.add(flop) if forcible else index
        if ticks and (edge := through_inverters(netlist, clock)) in ticks:
            data = result.wire(Kind.MUX, stored, data, ticks[edge])
        inputs = (_forced(result, data, clear, preset), ZERO, ZERO, ZERO)
        result.nets[stored] = flop._replace(inputs=inputs, site=flop.site and not forcible)
        if forcible:
            shown = _forced(result, stored, clear, preset)
            result.nets[index] = flop._replace(kind=Kind.BUF, inputs=(shown,), init=None)
    return result


def _forced(netlist: Netlist, value: int, clear: int, preset: int) -> int:
    if preset != ZERO:
        value = netlist.wire(Kind.OR, value, preset)
    return value if clear == ZERO else netlist.wire(Kind.MUX, value, ZERO, clear)
