"""Reliability block diagrams, solved exactly."""

import decimal
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from . import bdd
from .chance import Chance, all_of, any_of, either
from .errors import ModelError, Undefined, suggestion
from .network import Edge, connection

_MOST_BLOCKS = 2000
_LONGEST_BOUND = 2000
_DIGITS = 350  # a difference of two reliabilities is then right down to the smallest float


@dataclass(frozen=True)
class Diagram:
    """Named blocks that fail independently. Build one with the class methods; a name may appear more than once.

    Where a method takes ``r``, give one reliability for all blocks or a mapping from their names.
    Give ``q`` instead for unreliabilities, which keeps the digits that 1 - q would lose.
    """

    _needed: int = 0
    _parts: tuple["Diagram | str", ...] = ()
    _edges: tuple[Edge, ...] = ()
    _ends: tuple[str, str] = ("", "")

    @classmethod
    def k_of_n(cls, k: int, *parts: "Diagram | str") -> "Diagram":
        if not 1 <= k <= len(parts) or k != int(k):
            raise ModelError(
                f"A group of {len(parts)} parts cannot need {k} of them. It needs from 1 to all."
            )
        for part in parts:
            if not isinstance(part, Diagram | str):
                raise ModelError(f"A part must be a block's name or a diagram, not {part!r}.")
        return cls(int(k), parts)

    @classmethod
    def series(cls, *parts: "Diagram | str") -> "Diagram":
        return cls.k_of_n(len(parts), *parts)

    @classmethod
    def parallel(cls, *parts: "Diagram | str") -> "Diagram":
        return cls.k_of_n(1, *parts)

    @classmethod
    def from_paths(cls, paths: Iterable[Iterable[str]]) -> "Diagram":
        """Up while all blocks of some path are. A path written as one word has a block for each letter."""
        return cls.parallel(*(cls.series(*path) for path in paths))

    @classmethod
    def from_edges(cls, edges: Iterable[Edge], *, source: str, sink: str) -> "Diagram":
        """Up while good blocks lead from source to sink. Each ``(node, block, node)`` conducts one way."""
        edges, order = tuple(edges), [source]
        leaving: dict[str, list[str]] = {}
        for tail, _, head in edges:
            leaving.setdefault(tail, []).append(head)
        rank = {source: 0}
        for node in order:
            for head in leaving.get(node, ()):
                if head not in rank:
                    rank[head] = len(order)
                    order.append(head)
        for end in (end for end in (source, sink) if not any(end in edge[::2] for edge in edges)):
            raise ModelError(f"The node {end!r} is in no edge. Check its spelling.")
        if sink not in rank or sink == source:
            raise ModelError(f"No path of blocks leads from {source!r} to {sink!r}. Check the arrows.")
        for tail, block, _ in edges:
            if tail not in rank:
                raise ModelError(
                    f"Nothing leads to node {tail!r}, where block {block!r} starts. Check its name."
                )
        # Blocks near each other must be near in the order of variables, or the decision diagram explodes.
        ordered = sorted(edges, key=lambda edge: sorted((rank[edge[0]], rank[edge[2]])))
        return cls(_edges=tuple(ordered), _ends=(source, sink))

    @cached_property
    def blocks(self) -> tuple[str, ...]:
        names = [block for _, block, _ in self._edges]
        for part in self._parts:
            names += [part] if isinstance(part, str) else part.blocks
        return tuple(dict.fromkeys(names))

    def reliability(self, r: Any = None, *, q: Any = None) -> Any:
        """The values may be arrays."""
        return self._chance(self._chances(r, q)).settled().up

    def unreliability(self, r: Any = None, *, q: Any = None) -> Any:
        return self._chance(self._chances(r, q)).settled().down

    def path_bound(self, r: Any = None, *, q: Any = None) -> Any:
        """The upper bound on reliability that treats the minimal paths as independent."""
        chances = self._chances(r, q)
        return any_of(all_of(chances[block] for block in path) for path in self.minimal_paths()).settled().up

    def importance(self, r: Any = None, *, q: Any = None) -> dict[str, float]:
        """Birnbaum's: the system's reliability with a block good, less that with it bad."""
        return self._sensitivity(self._chances(r, q), relative=False)

    def criticality(self, r: Any = None, *, q: Any = None) -> dict[str, float]:
        """The share of the system's unreliability that would go if a block were perfect."""
        return self._sensitivity(self._chances(r, q), relative=True)

    def minimal_paths(self) -> list[list[str]]:
        return self._named(bdd.minimal_sets(self._nodes, cuts=False))

    def minimal_cuts(self) -> list[list[str]]:
        return self._named(bdd.minimal_sets(self._nodes, cuts=True))

    def polynomial(self) -> list[int]:
        """The reliability when every block has the same r: the coefficients from r^0 upward."""

        def combine(_: int, up: list[int], down: list[int]) -> list[int]:
            return [a + b - c for a, b, c in zip_longest(down, [0, *up], [0, *down], fillvalue=0)]

        coefficients = bdd.fold(self._nodes, [0], [1], combine)
        while coefficients[-1] == 0:
            coefficients.pop()
        return coefficients

    def path_bound_polynomial(self) -> list[int]:
        lengths, all_down = [len(path) for path in self.minimal_paths()], [1]
        if sum(lengths) > _LONGEST_BOUND:
            raise Undefined(f"The polynomial of the path bound has more than {_LONGEST_BOUND} terms.")
        for length in lengths:
            all_down = [a - b for a, b in zip_longest(all_down, [0] * length + all_down, fillvalue=0)]
        return [0, *(-coefficient for coefficient in all_down[1:])]

    def _chances(self, r: Any, q: Any) -> dict[str, Chance]:
        if (r is None) == (q is None):
            raise ModelError("Give the blocks' reliability r or their unreliability q, and not both.")
        letter, values = ("r", r) if q is None else ("q", q)
        values = values if isinstance(values, Mapping) else dict.fromkeys(self.blocks, values)
        for block in values.keys() - set(self.blocks):
            raise ModelError(
                f"{block!r} is not a block of the diagram. {suggestion(str(block), self.blocks)}"
            )
        for block in (block for block in self.blocks if block not in values):
            raise ModelError(f"Block {block!r} has no value. Give one for every block.")
        chances = {block: _split(value, f"{letter} of block {block!r}") for block, value in values.items()}
        return chances if q is None else {block: chance.opposite() for block, chance in chances.items()}

    def _chance(self, chances: Mapping[str, Chance]) -> Chance:
        ordered = [chances[block] for block in self.blocks]
        return bdd.fold(
            self._nodes, Chance(0, 1), Chance(1, 0), lambda block, *sides: either(ordered[block], *sides)
        )

    def _sensitivity(self, chances: Mapping[str, Chance], relative: bool) -> dict[str, float]:
        if any(np.ndim(chance.up) for chance in chances.values()):
            raise ModelError("Importance is worked out for single values, not arrays.")
        with decimal.localcontext(prec=_DIGITS):
            sides = [[decimal.Decimal(repr(float(side))) for side in chances[block]] for block in self.blocks]
            ups = [up if up < down else 1 - down for up, down in sides]
            system, slopes = bdd.derivatives(self._nodes, ups)
            if relative and 1 - system < decimal.Decimal("1e-320"):
                raise Undefined("The system cannot fail, so no block is critical.")
            scales = [(1 - up) / (1 - system) if relative else 1 for up in ups]
            return {b: max(0.0, float(x * y)) for b, x, y in zip(self.blocks, slopes, scales, strict=True)}

    def _named(self, masks: Iterable[int]) -> list[list[str]]:
        sets = [
            sorted(block for place, block in enumerate(self.blocks) if mask >> place & 1) for mask in masks
        ]
        return sorted(sets, key=lambda names: (len(names), names))

    @cached_property
    def _nodes(self) -> bdd.Nodes:
        if len(self.blocks) > _MOST_BLOCKS:
            raise ModelError(f"The diagram has {len(self.blocks)} blocks. The limit is {_MOST_BLOCKS}.")

        def build(variables: Sequence[Any], false: Any, true: Any) -> Any:
            return self._function(dict(zip(self.blocks, variables, strict=True)), false, true)

        return bdd.compile_nodes(len(self.blocks), build)

    def _function(self, variables: Mapping[str, Any], false: Any, true: Any) -> Any:
        if self._edges:
            return connection(self._edges, self._ends, variables, false, true)
        at_least = [true] + [false] * self._needed
        for seen, part in enumerate(reversed(self._parts), 1):
            up = variables[part] if isinstance(part, str) else part._function(variables, false, true)
            for count in range(
                min(seen, self._needed), max(0, self._needed - len(self._parts) + seen - 1), -1
            ):
                at_least[count] = up.ite(at_least[count - 1], at_least[count])
        return at_least[-1]


def _split(value: Any, name: str) -> Chance:
    if isinstance(value, Chance):
        return value
    values = np.asarray(value, float)
    if not np.all((values >= 0) & (values <= 1)):
        raise ModelError(f"{name} must be a probability from 0 to 1, not {value!r}.")
    return Chance(values, 1 - values if values.ndim else float(1 - Fraction(repr(float(values)))))
