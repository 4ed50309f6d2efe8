"""Run the module's distinct lanes for some cycles, and then the frame's on what those gave."""

import numpy as np

from ..bitplanes import BLOCK, Bits, Indices, Planes, by_signal, by_trial, words_for
from ..interface import NEVER, Bench, Events, Observed
from ..lanes.engine import Lanes
from ..lanes.program import Link
from ..lanes.questions import Questions
from .division import FRAME, Division
from .sharing import Crowd, distinct

# A leg ends with a search for equal lanes. It has at most so many nets times lanes times cycles, and bits in its links.
_WORK_A_LEG, _MOST_LINKED_BITS = 4e10, 2**30
_SHORTEST_LEG = 64


class Folded:
    """It observes exactly what `Lanes` would on the whole bench."""

    def __init__(self, bench: Bench, division: Division) -> None:
        self._division, self._flags, self._watches = division, len(bench.flags), len(bench.watches)
        self._module = Lanes(division.module, link=Link(exported=division.exported))
        self._frame = Lanes(division.frame, link=Link(imported=division.imported))
        self._copies, self._links = len(division.module_flops), len(division.exported)
        self._questions = Questions(bench, division.shared_flops)

    def simulate(
        self, stimulus: Bits, expected: Bits, events: Events, state: Planes, trials: int, start: int = 0
    ) -> Observed:
        self._questions.check(stimulus, expected, events, state, trials)
        division, end = self._division, start + len(stimulus)
        modules, frames = self._crowds(events, state, trials)
        first, last, count = np.full((3, self._watches, trials), NEVER, np.int32)
        count[:] = 0
        flags = by_trial(np.zeros((self._flags, words_for(trials)), np.uint64), trials)
        now = start
        while now < end and trials:
            stop = now + self._leg(modules, trials, now, end)
            rows = stimulus[now - start : stop - start], expected[now - start : stop - start]
            traces, trace_of = self._run_modules(modules, *rows, now)
            seen, lane = self._run_frames(frames, traces, trace_of.reshape(self._copies, trials), *rows, now)
            first = np.where(first == NEVER, seen.first[:, lane], first)
            last, count = np.maximum(last, seen.last[:, lane]), count + seen.count[:, lane]
            flags |= by_trial(seen.flags, seen.first.shape[1])[lane]
            now = stop
        final = np.empty_like(state)
        for own, states in zip(division.module_flops, np.split(modules.states(), self._copies), strict=True):
            final[own] = by_signal(states, len(own))
        final[division.frame_flops] = by_signal(frames.states(), len(division.frame_flops))
        return Observed(first, last, count, by_signal(flags, self._flags), final)

    def _crowds(self, events: Events, state: Planes, trials: int) -> tuple[Crowd, Crowd]:
        division = self._division
        owner = division.owner[events.net]
        events = events._replace(
            trial=events.trial + np.maximum(owner, 0) * trials, net=division.number[events.net]
        )
        inside, outside = (
            Events(*(field[own] for field in events)) for own in (owner != FRAME, owner == FRAME)
        )
        states = np.vstack([by_trial(state[own], trials) for own in division.module_flops])
        flops = division.frame_flops
        return (
            Crowd(states, division.module_flops.shape[1], inside, self._module.position),
            Crowd(by_trial(state[flops], trials), len(flops), outside, self._frame.position),
        )

    def _leg(self, modules: Crowd, trials: int, now: int, end: int) -> int:
        """Its length in cycles."""
        links = max(self._copies * self._links, 1) * max(trials, BLOCK)
        cycles, most = (
            min(end - now, max(_MOST_LINKED_BITS // links, 1)),
            _WORK_A_LEG / len(self._module.position),
        )
        while cycles > _SHORTEST_LEG and cycles * max(modules.lanes_needed(now, now + cycles), BLOCK) > most:
            cycles = -(-cycles // 2)
        return cycles

    def _run_modules(
        self, modules: Crowd, stimulus: Bits, expected: Bits, now: int
    ) -> tuple[Planes, Indices]:
        """The distinct traces of the links, a row each; and for each member, which is its own."""
        seating = modules.seat(now, now + len(stimulus))
        lanes = len(seating.sitters)
        linked = np.empty((len(stimulus) * self._links, words_for(lanes)), np.uint64)
        seen, _ = self._module.run(stimulus, expected, seating.events, seating.state, lanes, now, linked)
        modules.move_on(seating, seen.state)
        traces = by_trial(linked, lanes)
        first, kind = distinct(traces)
        return traces[first], kind[seating.lane]

    def _run_frames(
        self, frames: Crowd, traces: Planes, trace_of: Indices, stimulus: Bits, expected: Bits, now: int
    ) -> tuple[Observed, Indices]:
        """What its lanes observe, and each trial's lane."""
        cycles, seating = len(stimulus), frames.seat(now, now + len(stimulus), *trace_of)
        lanes = len(seating.sitters)
        linked = np.empty((cycles, self._copies, self._links, words_for(lanes)), np.uint64)
        for copy, own in enumerate(trace_of[:, seating.sitters]):
            linked[:, copy] = by_signal(traces[own], cycles * self._links).reshape(linked[:, copy].shape)
        linked = linked.reshape(-1, words_for(lanes))
        seen, _ = self._frame.run(stimulus, expected, seating.events, seating.state, lanes, now, linked)
        frames.move_on(seating, seen.state)
        return seen, seating.lane
