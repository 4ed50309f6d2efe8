"""Questions about a chain that its rates' sizes do not affect, and the merging of equivalent states."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from .errors import ModelError

Successors = Sequence[Sequence[int]]
Rows = Mapping[Any, Mapping[Any, Any]]
_MERGE_DIGITS = 13  # rates that were summed in another order still count as equal


def reachable(successors: Successors, sources: Iterable[int]) -> list[int]:
    seen = set(sources)
    waiting = list(seen)
    while waiting:
        fresh = [state for state in successors[waiting.pop()] if state not in seen]
        seen.update(fresh)
        waiting += fresh
    return sorted(seen)


def closed_classes(successors: Successors, sources: Iterable[int]) -> list[list[int]]:
    """The sets of states, reachable from ``sources``, in which the chain can end up for good."""
    live = reachable(successors, sources)
    predecessors: list[list[int]] = [[] for _ in successors]
    for state in live:
        for target in successors[state]:
            predecessors[target].append(state)
    # The root of the last search tree of the reversed graph lies in a closed class (Kosaraju).
    roots, seen = [], set()
    for root in (state for state in live if state not in seen):
        roots.append(root)
        _spread(predecessors, root, seen)
    classes, explained = [], set()
    for root in (state for state in reversed(roots) if state not in explained):
        classes.append(reachable(successors, [root]))
        _spread(predecessors, root, explained)
    return classes


def _spread(neighbours: Successors, root: int, seen: set[int]) -> None:
    seen.add(root)
    waiting = [root]
    while waiting:
        fresh = [state for state in neighbours[waiting.pop()] if state not in seen]
        seen.update(fresh)
        waiting += fresh


def rates_to_groups(
    row: Mapping[Any, Any], group_of: Mapping[Any, Hashable], own: Hashable
) -> dict[Any, Any]:
    totals: dict[Any, Any] = {}
    for target, rate in row.items():
        if group_of[target] != own:
            totals[group_of[target]] = totals.get(group_of[target], 0) + rate
    return totals


def check_groups(rows: Rows, group_of: Mapping[Any, Hashable]) -> dict[Hashable, dict[Any, Any]]:
    """The rates between groups, provided that all states of a group agree on them."""
    first: dict[Hashable, Any] = {}
    merged: dict[Hashable, dict[Any, Any]] = {}
    for state, row in rows.items():
        group = group_of[state]
        totals = rates_to_groups(row, group_of, group)
        leader, expected = first.setdefault(group, state), merged.setdefault(group, totals)
        for other in [*totals, *expected]:
            ours, theirs = totals.get(other, 0), expected.get(other, 0)
            if not math.isclose(ours, theirs, rel_tol=10.0 ** (1 - _MERGE_DIGITS)):
                raise ModelError(
                    f"States {leader!r} and {state!r} cannot be merged: they go to group {other!r} "
                    f"at {theirs:.13g} and {ours:.13g}. Put them in different groups."
                )
    return merged


def coarsest_groups(rows: Rows, label_of: Mapping[Any, Hashable]) -> dict[Any, Hashable]:
    """The fewest valid groups that keep differently labelled states apart, each named after its first state."""
    marks: Mapping[Any, Hashable] = label_of
    count = 0
    while True:
        leaders: dict[Hashable, Any] = {}
        group_of = {state: leaders.setdefault(marks[state], state) for state in rows}
        if len(leaders) == count:
            return group_of
        count = len(leaders)
        marks = {
            state: (group_of[state], _signature(rows[state], group_of, group_of[state])) for state in rows
        }


def _signature(row: Mapping[Any, Any], group_of: Mapping[Any, Hashable], own: Hashable) -> Hashable:
    totals = rates_to_groups(row, group_of, own)
    return frozenset((group, f"{total:.{_MERGE_DIGITS}e}") for group, total in totals.items())
