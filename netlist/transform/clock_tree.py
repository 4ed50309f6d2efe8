"""What can be told of a design's clocking from its wiring alone."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..core import ONE, ZERO, Net, Netlist, bits
from ..gates import SOURCES, Kind, evaluate, variables
from .controls import through_inverters

Levels = dict[int, int]  # the nets whose level is known

_WIDEST = 6  # nothing is concluded from a gate with more inputs


def is_direct(netlist: Netlist, clock: int) -> bool:
    """Whether a clock pin is on an input, or on the implicit clock."""
    return netlist.nets[through_inverters(netlist, clock)[0]].kind in (Kind.INPUT, Kind.CONSTANT)


def clock_pins(netlist: Netlist) -> list[int]:
    """Those of flip-flops and memories, each once. A latch's enable is none."""
    columns = netlist.columns
    pins = columns.flop_pins[~columns.latch[columns.flops], 1].tolist()
    return [*dict.fromkeys(pins + [clock for memory in netlist.memories for clock in memory.clocks])]


def latches(netlist: Netlist) -> list[int]:
    return np.flatnonzero(netlist.columns.latch).tolist()


def derived_flops(netlist: Netlist) -> Iterator[Net]:
    """The latches, and the flip-flops that no input clocks directly."""
    flops = (netlist.nets[flop] for flop in netlist.flops)
    return (flop for flop in flops if flop.latch or not is_direct(netlist, flop.inputs[1]))


def ticks_plainly(netlist: Netlist, clocks: Iterable[int]) -> bool:
    """Whether there is no latch, every flip-flop is on an input, and these inputs do nothing else."""
    if latches(netlist) or not all(is_direct(netlist, pin) for pin in clock_pins(netlist)):
        return False
    columns = netlist.columns
    others = columns.flop_pins[:, [0, 2, 3]].ravel().tolist()
    others += [pin for memory in netlist.memories for pin in set(memory.pins).difference(memory.clocks)]
    clocks, to_instances = set(clocks), {port for instance in netlist.kept for port in instance.ports}
    for port in netlist.outputs:  # a kept instance may well be on the same clock
        others += [net for net in port.nets if port.name not in to_instances or net not in clocks]
    if not columns.is_gate[columns.readers()[np.isin(columns.pins, [*clocks])]].any():
        return clocks.isdisjoint(others)  # as in most designs, no gate reads a clock
    return netlist.cone(others, through_flops=False).isdisjoint(clocks)


def timing_cone(netlist: Netlist, pins: Iterable[int]) -> set[int]:
    """The nets that decide when these pins change: through gates, and the clock pins of flip-flops and latches."""
    seen, stack = set[int](), list(pins)
    while stack:
        if (index := stack.pop()) not in seen:
            seen.add(index)
            net = netlist.nets[index]
            stack.extend(net.inputs[1:2] if net.kind is Kind.FLOP else net.inputs)
    return seen


def root_clocks(netlist: Netlist, pin: int) -> list[int]:
    """The clock inputs that a pin's edges come from."""
    cone = timing_cone(netlist, [pin])
    return [port.nets[0] for port in netlist.inputs if port.role == "clock" and port.nets[0] in cone]


def main_edge(netlist: Netlist) -> tuple[int, bool]:
    """The clock input of a design that has one, or `ZERO`; and whether its cycles end with the falling edge."""
    pins = clock_pins(netlist)
    for pin in pins:
        if is_direct(netlist, pin):
            return through_inverters(netlist, pin)
    cone = timing_cone(netlist, pins + [netlist.nets[latch].inputs[1] for latch in latches(netlist)])
    clocks = bits(port for port in netlist.inputs if port.role == "clock")
    return next((clock for clock in clocks if clock in cone), clocks[0] if clocks else ZERO), False


def constant_levels(netlist: Netlist, pins: Iterable[int]) -> Levels:
    """Of these pins and the gates behind them, those that are tied off."""
    return Implications(netlist, pins).of({})


class Implications:
    """What follows for some pins and the gates behind them, from the levels of some nets."""

    def __init__(self, netlist: Netlist, pins: Iterable[int]) -> None:
        self._nets = netlist.nets
        gates = {
            net for net in netlist.cone(pins, through_flops=False) if self._nets[net].kind not in SOURCES
        }
        self._gates = [net for net in netlist.order() if net in gates] if gates else []

    def of(self, given: Mapping[int, int]) -> Levels:
        known = {ZERO: 0, ONE: 1, **given}
        for index in reversed(self._gates):
            if index in known:
                table, ones, free = self._function(index, known)
                rows = table if known[index] else table ^ ones
                for source, column in free.items() if rows else ():
                    if rows & column in (0, rows):
                        known[source] = int(bool(rows & column))
        for index in self._gates:
            if index not in known and any(source in known for source in self._nets[index].inputs):
                table, ones, _ = self._function(index, known)
                if table in (0, ones):
                    known[index] = table & 1
        return known

    def _function(self, index: int, known: Levels) -> tuple[int, int, dict[int, int]]:
        """A gate's truth table over its unknown inputs, the table of all ones, and that of each such input."""
        net = self._nets[index]
        unknown = [source for source in dict.fromkeys(net.inputs) if source not in known]
        if len(unknown) > _WIDEST:
            return 0b10, 0b11, {}
        columns, ones = variables(len(unknown))
        free = dict(zip(unknown, columns, strict=True))
        inputs = [free[source] if source in free else known[source] * ones for source in net.inputs]
        return evaluate(net.kind, net.table, inputs, ones), ones, free
