"""A block diagram's structure function as a binary decision diagram, built by OxiDD and flattened to a list."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .errors import ModelError, Undefined

# Each node is (block, node if it is up, node if it is down). Nodes 0 and 1 are the system down and up,
# the list holds the nodes from 2 on, children first, and the last is the root.
Nodes = list[tuple[int, int, int]]
_Value = TypeVar("_Value")
MOST_SETS = 10_000
MOST_NODES = 200_000
TOO_LARGE = "The diagram is too entangled to solve exactly. List neighbouring blocks together, or split it."


def compile_nodes(count: int, build: Callable[[Sequence[Any], Any, Any], Any]) -> Nodes:
    """``build`` makes the function of the ``count`` variables, false and true."""
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    manager = BDDManager(20 * MOST_NODES, 1 << 18, 1)
    try:
        root = build(
            [manager.var(number) for number in manager.add_vars(count)], manager.false(), manager.true()
        )
    except DDMemoryError:
        raise ModelError(TOO_LARGE) from None
    if root.node_count() > MOST_NODES:
        raise ModelError(TOO_LARGE)
    places, nodes, waiting = {manager.false(): 0, manager.true(): 1}, [], [root]
    while waiting:
        if waiting[-1] in places:
            waiting.pop()
            continue
        children = waiting[-1].cofactors()
        if all(child in places for child in children):
            places[waiting[-1]] = len(places)
            nodes.append((waiting.pop().node_var(), *(places[child] for child in children)))
        else:
            waiting += children
    return nodes


def fold(nodes: Nodes, down: _Value, up: _Value, combine: Callable[[int, _Value, _Value], _Value]) -> _Value:
    """The root's value. The others are dropped once used, since each may be a long array."""
    last_use = {child: place for place, (_, *children) in enumerate(nodes, 2) for child in children}
    values = {0: down, 1: up}
    for place, (block, high, low) in enumerate(nodes, 2):
        values[place] = combine(block, values[high], values[low])
        for child in (high, low):
            if last_use[child] == place:
                del values[child]
    return values[len(nodes) + 1]


def minimal_sets(nodes: Nodes, *, cuts: bool) -> list[int]:
    """Minimal paths or cuts, each as a bit mask of blocks (Rauzy, 1993)."""

    def combine(block: int, if_up: set[int], if_down: set[int]) -> set[int]:
        including, excluding = (if_down, if_up) if cuts else (if_up, if_down)
        sets = excluding | {blocks | 1 << block for blocks in including - excluding}
        if len(sets) > MOST_SETS:
            raise Undefined(f"There are more than {MOST_SETS} minimal {'cuts' if cuts else 'paths'}.")
        return sets

    return list(fold(nodes, {0} if cuts else set(), set() if cuts else {0}, combine))


def derivatives(nodes: Nodes, chances: Sequence[Any]) -> tuple[Any, list[Any]]:
    """The system's reliability, and its derivative by each block's, in the arithmetic of ``chances``."""
    values: list[Any] = [0, 1]
    for block, high, low in nodes:
        values.append(values[low] + chances[block] * (values[high] - values[low]))
    reached: list[Any] = [0] * (len(values) - 1) + [1]
    slopes: list[Any] = [0] * len(chances)
    for place, (block, high, low) in reversed(list(enumerate(nodes, 2))):
        slopes[block] += reached[place] * (values[high] - values[low])
        reached[high] += reached[place] * chances[block]
        reached[low] += reached[place] * (1 - chances[block])
    return values[-1], slopes
