"""Fold constants and drop dead logic. Nothing is ever merged, so copies made on purpose survive."""

from dataclasses import replace
from functools import cache

from .core import ONE, ZERO, Memory, Netlist, bits
from .gates import SOURCES, Kind, evaluate, gate_for, variables

_WIDEST = 6  # gates with more inputs are left as they are


def simplify(netlist: Netlist) -> Netlist:
    result = netlist.copy()
    nets, same = result.nets, list(range(len(netlist.nets)))
    for index in netlist.order():
        net = nets[index]
        if net.kind in SOURCES or len(net.inputs) > _WIDEST:
            continue
        inputs = [same[source] for source in net.inputs]
        free = list(dict.fromkeys(source for source in inputs if source > ONE))
        pattern = tuple(source if source <= ONE else 2 + free.index(source) for source in inputs)
        kind, table, used = _fold(net.kind, net.table, pattern)
        inputs = tuple(free[position] for position in used)
        if kind is Kind.CONSTANT:
            same[index] = table
        elif kind is Kind.BUF:
            same[index] = inputs[0]
            if not nets[inputs[0]].name:
                nets[inputs[0]] = nets[inputs[0]]._replace(name=net.name)
        else:
            nets[index] = net._replace(kind=kind, table=table, inputs=inputs)
    return sweep(result.renumbered(range(len(nets)), same.__getitem__))


def sweep(netlist: Netlist) -> Netlist:
    """Without the nets that no output depends on."""
    live, memories = netlist.cone([ZERO, ONE, *bits(netlist.inputs), *bits(netlist.outputs)]), []
    while read := [m for m in netlist.memories if m not in memories and not live.isdisjoint(_read_data(m))]:
        memories += read
        live |= netlist.cone(net for memory in read for net in memory.pins + _read_data(memory))
    kept = sorted(live)
    netlist = replace(netlist, memories=[memory for memory in netlist.memories if memory in memories])
    return netlist.renumbered(kept, {old: new for new, old in enumerate(kept)}.__getitem__)


def _read_data(memory: Memory) -> list[int]:
    return [net for port in memory.reads for net in port.data]


@cache
def _fold(kind: Kind, table: int, pattern: tuple[int, ...]) -> tuple[Kind, int, tuple[int, ...]]:
    """Reduce a gate whose inputs are constants (0, 1) and variables (2, 3, ...) to the variables it needs."""
    count = max((1, *pattern)) - 1

    def function_of(used: list[int]) -> int:
        tables, ones = variables(len(used))
        values = {ONE: ones} | {2 + variable: tables[place] for place, variable in enumerate(used)}
        return evaluate(kind, table, [values.get(source, 0) for source in pattern], ones)

    full, tables = function_of(list(range(count))), variables(count)[0]
    used = [n for n in range(count) if (full & tables[n]) >> (1 << n) != full & ~tables[n]]
    if not used:
        return Kind.CONSTANT, full & 1, ()
    return *gate_for(function_of(used), len(used)), tuple(used)
