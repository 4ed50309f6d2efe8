"""Gates as bitwise expressions over variables, which Amaranth and Verilog both spell directly."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from ....netlist.core import ONE, ZERO, Net, Netlist
from ....netlist.gates import FOLD, INVERTING, Kind

# A variable's number, ("~", a), ("&" or "|" or "^", a, b), or ("bit", variable, position) in every lane.
Expression = int | tuple[Any, ...]
Level = list[tuple[int, Expression]]  # assignments that read only variables of earlier levels

LOW = 0  # the variable that is never written

_SYMBOLS = {Kind.AND: "&", Kind.OR: "|", Kind.XOR: "^"}
_MOST_OPERATORS = 16  # in one expression: fewer variables run faster, but Amaranth recurses over each


class Expressions:
    """Every net of a netlist, given the expression of each input and flip-flop.

    Without ``xor``, that operator is spelt with the others.
    """

    def __init__(self, netlist: Netlist, sources: Mapping[int, Expression], *, xor: bool) -> None:
        self._xor = xor
        # Nodes 0 and 1 are the constants. A leaf is ("=", its expression); other operands are earlier nodes.
        self._nodes: list[tuple[Any, ...]] = [("=", LOW), ("=", ("~", LOW))]
        self._known: dict[tuple[Any, ...], int] = {}
        self._node_of: dict[int, int] = {}
        for index in netlist.order():
            net = netlist.nets[index]
            self._node_of[index] = self._node("=", sources[index]) if index in sources else self._gate(net)

    def schedule(self, nets: Sequence[int], free: int) -> tuple[list[Level], list[int]]:
        """Levels that compute these nets, and the variable of each. New variables count up from ``free``."""
        roots = [self._node_of[net] for net in nets]
        readers = Counter(roots * 2)
        for number in reversed(range(len(self._nodes))):
            if readers[number] and self._nodes[number][0] != "=":
                readers.update(self._nodes[number][1:])
        levels: list[Level] = []
        done: dict[int, tuple[Expression, int, int]] = {}  # with its operators, and the levels that it needs
        variables, wanted = {}, set(roots)
        for number in sorted(readers):
            symbol, *operands = self._nodes[number]
            if symbol == "=":
                expression, size, depth = operands[0], int(not isinstance(operands[0], int)), 0
            else:
                parts, sizes, depths = zip(*(done[operand] for operand in operands), strict=True)
                expression, size, depth = (symbol, *parts), 1 + sum(sizes), max(depths)
            if number in wanted or size >= _MOST_OPERATORS or (size and readers[number] > 1):
                if depth == len(levels):
                    levels.append([])
                variables[number] = free + len(variables)
                levels[depth].append((variables[number], expression))
                expression, size, depth = variables[number], 0, depth + 1
            done[number] = expression, size, depth
        return levels, [variables[root] for root in roots]

    def _gate(self, net: Net) -> int:
        inputs = [self._node_of[source] for source in net.inputs]
        if net.kind is Kind.MUX:
            return self._mux(*inputs)
        if net.kind not in FOLD:
            return self._table(net.table, inputs)
        folded = self._fold(_SYMBOLS[FOLD[net.kind]], inputs)
        return self._not(folded) if net.kind in INVERTING else folded

    def _table(self, table: int, inputs: Sequence[int]) -> int:
        if not inputs:
            return ONE if table & 1 else ZERO
        low, high = (self._table(table >> shift, inputs[:-1]) for shift in (0, 1 << len(inputs) - 1))
        return self._mux(low, high, inputs[-1])

    def _mux(self, low: int, high: int, select: int) -> int:
        if low == high:
            return low
        return self._pair("|", self._pair("&", low, self._not(select)), self._pair("&", high, select))

    def _fold(self, symbol: str, operands: Iterable[int]) -> int:
        return reduce(lambda a, b: self._pair(symbol, a, b), operands)

    def _pair(self, symbol: str, a: int, b: int) -> int:
        a, b = sorted((a, b))
        if a == ZERO:
            return ZERO if symbol == "&" else b
        if a == ONE:
            return b if symbol == "&" else ONE if symbol == "|" else self._not(b)
        if symbol == "^" and not self._xor:
            return self._mux(a, self._not(a), b)
        return self._node(symbol, a, b)

    def _not(self, a: int) -> int:
        return ONE - a if a <= ONE else self._node("~", a)

    def _node(self, *node: Any) -> int:
        if node not in self._known:
            self._known[node] = len(self._nodes)
            self._nodes.append(node)
        return self._known[node]
