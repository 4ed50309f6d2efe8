"""The form that is simulated: flip-flops that do nothing but tick, all together."""

from .core import ZERO, Netlist
from .gates import Kind


def synchronous(netlist: Netlist) -> Netlist:
    """Turn asynchronous clears and presets into gates, sampled once a cycle like every other input.

    Net numbers keep their meaning. The net of such a flip-flop shows the forced value in the same cycle, and
    stays the site of faults on the wire; its storage moves to a new flip-flop of the same name.
    """
    result = netlist.copy()
    for index in netlist.flops:
        flop = netlist.nets[index]
        data, _, clear, preset = flop.inputs
        if clear == preset == ZERO:
            result.nets[index] = flop._replace(inputs=(data, ZERO, ZERO, ZERO))
            continue
        following = _forced(result, data, clear, preset)
        stored = result.add(flop._replace(inputs=(following, ZERO, ZERO, ZERO), site=False))
        shown = _forced(result, stored, clear, preset)
        result.nets[index] = flop._replace(kind=Kind.BUF, inputs=(shown,), init=None)
    return result


def _forced(netlist: Netlist, value: int, clear: int, preset: int) -> int:
    if preset != ZERO:
        value = netlist.wire(Kind.OR, value, preset)
    return value if clear == ZERO else netlist.wire(Kind.MUX, value, ZERO, clear)
