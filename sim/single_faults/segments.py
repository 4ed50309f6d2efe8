"""Run single faults only for as long as their fate is open.

The workload is run a segment at a time. A trial takes a lane when its fault strikes, starting from the fault-free
state. A transient that has healed leaves its lane in that state again, ready for the next trial, and a
fault that has killed the system gives its lane up. Transients that have reached the same wrong state go on as one.
"""

import numpy as np

from ..campaign.experiment import Experiment, Sign
from ..engines.bitplanes import BLOCK, Bits, Indices, Planes, by_signal, by_trial, pack, repeat, unpack
from ..engines.folded.sharing import distinct
from ..engines.interface import NEVER, Engine, Observed
from ..faults.space import Faults
from .fault_free import FaultFreeStates
from .overtime import Overtime

_SHORTEST = 16  # cycles
_WORTH_A_CALL = 2e6  # nets times vectors times cycles; less, and the time goes into Python
_PACKING_COST = 40  # cycles of simulation that take as long as moving a trial to another lane
_MERGE_EVERY = 64  # cycles
_FREE, _SPOILT = -1, -2


def differing(state: Planes, good: Bits, trials: int) -> np.ndarray:
    flipped = state ^ -good.astype(np.uint64)[:, None]
    return unpack(np.bitwise_or.reduce(flipped, axis=0, keepdims=True), trials)[0].astype(bool)


def twins(states: Planes, groups: Indices) -> tuple[Indices, Indices]:
    """The rows that equal an earlier one of their group, and that earlier one. ``states`` is `by_trial`."""
    first, kind = distinct(np.column_stack([states, groups.astype(np.uint64)]))
    later = np.flatnonzero(first[kind] != np.arange(len(states)))
    return later, first[kind[later]]


class Segments:
    """``good`` is None where no fault can heal. Then all trials start in cycle 0.

    With ``past_failure``, a transient that has killed the system runs on, to find when it heals.
    """

    def __init__(
        self,
        experiment: Experiment,
        engine: Engine,
        good: FaultFreeStates | None,
        overtime: Overtime,
        faults: Faults,
        past_failure: bool,
    ) -> None:
        self._overtime, self._alarms = overtime, len(experiment.system.alarms)
        self._experiment, self._engine, self._good, self._faults = experiment, engine, good, faults
        self._over = faults.cycle + experiment.space.duration[faults.site]
        self._ends_at_death = ~(experiment.space.transient[faults.site] & past_failure)
        self._first, self._last = np.full((2, len(Sign) + self._alarms, len(faults.site)), NEVER, np.int32)
        self._glitches = np.zeros(len(faults.site), np.int32)
        self._lanes, self._state = np.zeros(0, np.int64), repeat(experiment.initial, 0)
        self._merges: list[tuple[Indices, Indices]] = []  # trials, and those that went on in their place
        self._merged_at = 0

    def run(self) -> Observed:
        """As one simulation of the whole workload would see it, as far as that bears on the outcomes."""
        cycles = self._experiment.workload.cycles
        entry = self._faults.cycle * bool(self._good)
        order = np.argsort(entry, kind="stable")
        entry, start, admitted = entry[order], 0, 0
        while start < cycles and (admitted < len(order) or (self._lanes >= 0).any()):
            if not (self._lanes >= 0).any():
                start, self._lanes, self._state = int(entry[admitted]), self._lanes[:0], self._state[:, :0]
            vectors = max(len(self._lanes), np.searchsorted(entry, start, "right") - admitted) // BLOCK + 1
            length = max(
                _SHORTEST,
                int(_WORTH_A_CALL / len(self._experiment.gates.nets) / vectors),
                (start - entry[-1]) // 2,
            )
            stop = min(cycles, start + int(length))
            due = int(np.searchsorted(entry, stop))
            self._admit(order[admitted:due], start)
            self._advance(start, stop)
            start, admitted = stop, due
            self._merge(start)
            self._pack(start, waiting=len(order) - admitted)
        for followers, leaders in reversed(self._merges):
            own = self._first[:, followers]
            awaited = own == NEVER
            awaited[len(Sign) :] &= awaited[Sign.FAILED]  # only the first alarm counts
            self._first[:, followers] = np.where(awaited, self._first[:, leaders], own)
            self._last[:, followers] = self._last[:, leaders]
            self._glitches[followers] += self._glitches[leaders]
        counts = np.zeros_like(self._first)
        counts[Sign.VALID] = cycles - self._glitches
        return Observed(self._first, self._last, counts, self._state[:0], self._state[:0])

    def _good_state(self, cycle: int) -> Bits:
        return self._good.at(cycle) if self._good else self._experiment.initial

    def _admit(self, trials: Indices, cycle: int) -> None:
        if (short := len(trials) - np.count_nonzero(self._lanes == _FREE)) > 0:
            extra = -(-int(short) // BLOCK) * BLOCK
            self._lanes = np.append(self._lanes, np.full(extra, _FREE))
            self._state = np.hstack([self._state, repeat(self._good_state(cycle), extra)])
        self._lanes[np.flatnonzero(self._lanes == _FREE)[: len(trials)]] = trials

    def _advance(self, start: int, stop: int) -> None:
        experiment, cycles = self._experiment, self._experiment.workload.cycles
        lanes = np.flatnonzero(self._lanes >= 0)
        trials = self._lanes[lanes]
        acting = (self._over[trials] > start) | experiment.space.uncovered[self._faults.site[trials]]
        until = stop + experiment.system.within
        events = experiment.space.events(lanes[acting], self._faults.only(trials[acting]), until)
        rows = experiment.workload.first[start:stop], experiment.reference.outputs(0)[start:stop]
        seen = self._engine.simulate(*rows, events, self._state, len(self._lanes), start)
        self._state = seen.state
        for sign in (Sign.WRONG, Sign.FAILED, Sign.FLAGGED, *range(-self._alarms, 0)):
            fresh = (seen.first[sign, lanes] != NEVER) & (self._first[sign, trials] == NEVER)
            self._first[sign, trials[fresh]] = seen.first[sign, lanes[fresh]]
        if stop == cycles:
            self._overtime.complete(self._first, trials, lanes, events, seen.state)
        self._glitches[trials] += stop - start - seen.count[Sign.VALID, lanes]
        if self._good:
            diverged = seen.last[Sign.DIVERGED, lanes]
            self._last[Sign.DIVERGED, trials] = np.maximum(self._last[Sign.DIVERGED, trials], diverged)
            self._lanes[lanes[(self._over[trials] <= stop) & (diverged < stop - 1)]] = _FREE
        elif stop == cycles:
            self._last[
                Sign.DIVERGED, trials[differing(seen.state, experiment.final, len(self._lanes))[lanes]]
            ] = stop - 1
        dead = self._first[Sign.FAILED, trials] != NEVER
        if not self._alarms:  # or else the table says how late the alarm came
            dead |= self._first[Sign.WRONG, trials] != NEVER
        self._lanes[lanes[dead & self._ends_at_death[trials]]] = _SPOILT

    def _merge(self, cycle: int) -> None:
        cycles = self._experiment.workload.cycles
        if not self._good or not self._merged_at + _MERGE_EVERY <= cycle < cycles - _MERGE_EVERY:
            return
        self._merged_at = cycle
        lanes = np.flatnonzero(self._lanes >= 0)
        trials = self._lanes[lanes]
        over = (self._over[trials] <= cycle) & ~self._experiment.space.uncovered[self._faults.site[trials]]
        if len(lanes) > BLOCK:
            # Only trials that still wait for the same signs, since the leader notes just the first of each.
            waiting = np.packbits(self._first[: len(Sign), trials[over]] == NEVER, axis=0)[0].astype(np.int64)
            states, lanes = by_trial(self._state, len(self._lanes)), lanes[over]
            later, earlier = (lanes[rows] for rows in twins(states[lanes], waiting))
            followers, leaders = self._lanes[later], self._lanes[earlier]
            self._merges.append((followers, leaders))
            self._glitches[followers] -= self._glitches[leaders]
            self._lanes[later] = _SPOILT
            self._close_up(states, cycle)

    def _pack(self, cycle: int, waiting: int) -> None:
        """Give up lanes that nothing will need, where that saves more than it costs."""
        busy = np.flatnonzero(self._lanes >= 0)
        if not len(busy):
            return
        size = (busy[-1] // BLOCK + 1) * BLOCK
        self._lanes, self._state = self._lanes[:size], self._state[:, : size // 64]
        left, needed = self._experiment.workload.cycles - cycle, -(-len(busy) // BLOCK) * BLOCK
        if not waiting and (size - needed) * left > size * _PACKING_COST:
            self._close_up(by_trial(self._state, size), cycle)

    def _close_up(self, states: Planes, cycle: int) -> None:
        """``states`` is `by_trial`. The lanes that are left over in the last vector become free."""
        busy = np.flatnonzero(self._lanes >= 0)
        self._lanes = np.append(self._lanes[busy], np.full(-len(busy) % BLOCK, _FREE))
        states = states[np.resize(busy, len(self._lanes))]
        states[len(busy) :] = pack(self._good_state(cycle)[None])
        self._state = by_signal(states, len(self._state))
