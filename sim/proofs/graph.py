"""Boolean functions as a graph of two-input AND and XOR nodes, in which equal structure is one node.

A literal is twice a node's number, plus one if it is inverted. Node 0 is the constant.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce

from ...netlist.gates import FOLD, INVERTING, Kind, evaluate, variables

FALSE, TRUE = 0, 1

Image = dict[int, int]  # the literal that stands for each node of another graph


def mapped(image: Image, literal: int) -> int:
    return image[literal >> 1] ^ literal & 1


class Graph:
    """A node is an AND where ``left < right``, an XOR where ``left > right``, and else a variable."""

    def __init__(self) -> None:
        self.left, self.right = [0], [0]
        self._known: dict[tuple[int, int], int] = {}

    def __len__(self) -> int:
        return len(self.left)

    def variable(self) -> int:
        self.left.append(0)
        self.right.append(0)
        return 2 * len(self.left) - 2

    def _node(self, left: int, right: int) -> int:
        literal = self._known.get((left, right))
        if literal is None:
            literal = self._known[left, right] = 2 * len(self.left)
            self.left.append(left)
            self.right.append(right)
        return literal

    def both(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a <= TRUE:
            return b if a else FALSE
        if a >> 1 == b >> 1:
            return a if a == b else FALSE
        left, right = self.left[b >> 1], self.right[b >> 1]
        if left < right:  # absorption, which lets a voter drop one odd input without a solver
            if a == left ^ 1 or a == right ^ 1:
                return a if b & 1 else FALSE
            if a in (left, right):
                return self.both(a, (left + right - a) ^ 1) if b & 1 else b
        return self._node(a, b)

    def either(self, a: int, b: int) -> int:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: int, b: int) -> int:
        inverted, a, b = (a ^ b) & 1, a & ~1, b & ~1
        if a == b or not a or not b:
            return a ^ b ^ inverted
        return (self._node(a, b) if a > b else self._node(b, a)) ^ inverted

    def choose(self, low: int, high: int, select: int) -> int:
        if low == high:
            return low
        if low == high ^ 1:
            return self.differ(low, select)
        return self.either(self.both(low, select ^ 1), self.both(high, select))

    def any(self, literals: Iterable[int]) -> int:
        """As a balanced tree, which keeps the graph shallow."""
        level = list(literals) or [FALSE]
        while len(level) > 1:
            level = [*map(self.either, level[::2], level[1::2]), *level[len(level) & ~1 :]]
        return level[0]

    def gate(self, kind: Kind, table: int, inputs: Sequence[int]) -> int:
        if kind is Kind.MUX:
            return self.choose(*inputs)
        if kind is Kind.LUT:
            # Over its distinct variables in a fixed order, so that the order of the pins makes no difference.
            nodes = sorted({literal >> 1 for literal in inputs} - {0})
            tables, ones = variables(len(nodes))
            value = {0: 0, **dict(zip(nodes, tables, strict=True))}
            pins = [value[literal >> 1] ^ ones * (literal & 1) for literal in inputs]
            return self._table(evaluate(kind, table, pins, ones), nodes)
        fold = FOLD[kind]
        operation = self.both if fold is Kind.AND else self.either if fold is Kind.OR else self.differ
        return reduce(operation, inputs) ^ (kind in INVERTING)

    def _table(self, table: int, nodes: Sequence[int]) -> int:
        rows = 1 << len(nodes)
        if table in (0, (1 << rows) - 1):
            return table & 1
        high, low = divmod(table, 1 << rows // 2)
        return self.choose(self._table(low, nodes[:-1]), self._table(high, nodes[:-1]), 2 * nodes[-1])

    def cone(self, roots: Iterable[int], following: Image | None = None) -> list[int]:
        """The nodes that these literals depend on, in order; also through the latches of ``following``."""
        left, right, following = self.left, self.right, following or {}
        seen, stack = {0}, [literal >> 1 for literal in roots]
        while stack:
            node = stack.pop()
            if node not in seen:
                seen.add(node)
                if left[node]:
                    stack += left[node] >> 1, right[node] >> 1
                elif node in following:
                    stack.append(following[node] >> 1)
        return sorted(seen)[1:]

    def adopt(self, source: "Graph", nodes: Iterable[int], image: Image) -> None:
        """Copy nodes of another graph, and add them to ``image``. A variable not yet in it gets a new one."""
        lefts, rights, both, differ = source.left, source.right, self.both, self.differ
        image[0] = FALSE
        for node in nodes:
            left, right = lefts[node], rights[node]
            if left:
                a, b = image[left >> 1] ^ left & 1, image[right >> 1] ^ right & 1
                image[node] = both(a, b) if left < right else differ(a, b)
            elif node not in image:
                image[node] = self.variable()

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Nodes that are added inside are gone afterwards."""
        nodes, known = len(self.left), len(self._known)
        try:
            yield
        finally:
            del self.left[nodes:], self.right[nodes:]
            while len(self._known) > known:
                self._known.popitem()
