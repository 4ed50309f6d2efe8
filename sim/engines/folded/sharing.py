"""Let all who are in the same state, with the same faults and inputs, share one lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bitplanes import Indices, Planes, by_signal, by_trial
from ..interface import Action, Events
from ..lanes.injection import in_order_of_faults


def _hashes(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """By halves, since a product loses the top bits of a whole word."""
    halves = words.view(np.uint32)
    return np.einsum(
        "ij,j->i", halves, np.random.default_rng(0).integers(0, 2**64, halves.shape[1], np.uint64)
    )


def distinct(rows: NDArray[np.uint64] | Indices) -> tuple[Indices, Indices]:
    """One row of each kind, and for every row the place of its kind among those. A hash suggests, and is checked."""
    words = rows.view(np.uint64)
    _, first, kind = np.unique(_hashes(words), return_index=True, return_inverse=True)
    later = np.flatnonzero(first[kind] != np.arange(len(words)))
    strangers = later[(words[later] != words[first[kind[later]]]).any(axis=1)]
    kind[strangers] = len(first) + np.arange(len(strangers))
    return np.append(first, strangers), kind


class Seating(NamedTuple):
    """For one call of an engine."""

    sitters: Indices  # for each lane, one of the members in it
    lane: Indices  # by member
    events: Events  # by lane
    state: Planes


class Crowd:
    """Members are trials of a frame, or copies of a module in trials. ``events`` name members as their trials.

    ``position`` is by net, for `in_order_of_faults`.
    """

    def __init__(self, states: Planes, flops: int, events: Events, position: Indices) -> None:
        first, self._state_of = distinct(states)
        self._states, self._flops, self._position = states[first], flops, position
        order = np.lexsort((position[events.net], events.trial))
        self._events = Events(*(field[order] for field in events))
        self._upset = self._events.action == Action.UPSET

    def states(self) -> Planes:
        """A row for each member."""
        return self._states[self._state_of]

    def lanes_needed(self, start: int, stop: int) -> int:
        """At most."""
        return len(self._states) + int(self._acting(start, stop).sum())

    def seat(self, start: int, stop: int, *inputs: Indices) -> Seating:
        """Each of ``inputs`` is by member, and equal for those who get the same."""
        acting = self._acting(start, stop)
        member, net, action, begin, end = (field[acting] for field in self._events)
        begin, end = np.maximum(begin, start), np.minimum(end, stop)
        members = len(self._state_of)
        counts = np.bincount(member, minlength=members)
        within = np.arange(len(member)) - (counts.cumsum() - counts)[member]
        faults = np.zeros((members, counts.max(initial=0), 2), np.int64)
        faults[member, within, 0] = net * len(Action) + action + 1
        faults[member, within, 1] = (begin - start) << 32 | np.maximum(end - start, 0)
        sitters, kind = distinct(np.column_stack([self._state_of, *inputs, faults.reshape(members, -1)]))

        own = sitters[kind[member]] == member
        events = Events(kind[member[own]], net[own], action[own], begin[own], end[own])
        order = in_order_of_faults(self._position, events, len(sitters))
        lane_of = np.argsort(order)
        sitters, lane, events = sitters[order], lane_of[kind], events._replace(trial=lane_of[events.trial])
        return Seating(sitters, lane, events, by_signal(self._states[self._state_of[sitters]], self._flops))

    def move_on(self, seating: Seating, state: Planes) -> None:
        states = by_trial(state, len(seating.sitters))
        first, kind = distinct(states)
        self._states, self._state_of = states[first], kind[seating.lane]

    def _acting(self, start: int, stop: int) -> np.ndarray:
        events = self._events
        return (events.start < stop) & np.where(self._upset, events.start >= start, events.stop > start)
