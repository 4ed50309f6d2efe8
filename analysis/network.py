"""Whether good blocks connect a source to a sink, as a decision diagram.

Blocks are decided one after another. Of the past, all that matters is which of the nodes that still have
undecided blocks lead to which others, so equal pasts merge and a long, narrow network stays small.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from .bdd import MOST_NODES, TOO_LARGE
from .errors import ModelError

Edge = tuple[str, str, str]
Links = frozenset[tuple[str, str]]  # (a, b) where a leads to b


def connection(
    edges: Iterable[Edge], ends: tuple[str, str], variables: Mapping[str, Any], false: Any, true: Any
) -> Any:
    """``variables`` holds each block's, in the order of the decision diagram."""
    arcs: dict[str, list[tuple[str, str]]] = {}
    for tail, block, head in edges:
        arcs.setdefault(block, []).append((tail, head))
    blocks = [block for block in variables if block in arcs]
    last_block = {node: block for block in blocks for arc in arcs[block] for node in arc}
    undecided, pasts, levels, size = set(last_block), {frozenset()}, [], 0
    for block in blocks:
        undecided -= {node for arc in arcs[block] for node in arc if last_block[node] == block}
        level = {
            past: [_essential(links, undecided, ends) for links in (_joined(past, arcs[block]), past)]
            for past in pasts
        }
        levels.append(level)
        pasts = {links for outcomes in level.values() for links in outcomes if not isinstance(links, bool)}
        if (size := size + len(pasts)) > MOST_NODES:
            raise ModelError(TOO_LARGE)
    functions: dict[Any, Any] = {}
    for block, level in zip(reversed(blocks), reversed(levels), strict=True):
        below = functions | {False: false, True: true}
        functions = {past: variables[block].ite(below[up], below[down]) for past, (up, down) in level.items()}
    return functions[frozenset()]


def _joined(links: Links, arcs: list[tuple[str, str]]) -> Links:
    for tail, head in arcs:
        before, after = (
            [tail, *(a for a, b in links if b == tail)],
            [head, *(b for a, b in links if a == head)],
        )
        links = links.union((a, b) for a in before for b in after if a != b)
    return links


def _essential(links: Links, undecided: set[str], ends: tuple[str, str]) -> Links | bool:
    """The answer if it is settled, or else the links that can still affect it."""
    source, sink = ends
    if ends in links:
        return True
    reached = {source, *(b for a, b in links if a == source)} & undecided
    arriving = {sink, *(a for a, b in links if b == sink)} & undecided
    if not reached or not arriving:
        return False
    loose = undecided.intersection(node for link in links for node in link) - reached - arriving
    return frozenset(
        [(source, node) for node in reached - {source}]
        + [(node, sink) for node in arriving - {sink}]
        + [(a, b) for a, b in links if a in loose and b in loose]
    )
