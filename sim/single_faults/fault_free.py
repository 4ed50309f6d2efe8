"""The fault-free state in any cycle, without holding all of them: a long workload is traced again in stretches."""

import math
import threading
from collections.abc import Iterator

import numpy as np

from ..campaign.experiment import Experiment
from ..engines.bitplanes import Bits, Planes
from ..engines.interface import NEVER, Comparison, Engine, Events, Observed, Watch
from ..engines.lanes.engine import Tracer

# Both count flip-flops times cycles, each of which takes a byte.
_STRETCH_BITS = 2**22
_KEPT_BITS = 2**26


class FaultFreeStates:
    """It holds the state at the start of each stretch, the first stretches whole, and each thread's latest."""

    def __init__(self, experiment: Experiment) -> None:
        gates, self._stimulus = experiment.gates, experiment.workload.first
        self._following = [gates.nets[flop].inputs[0] for flop in gates.flops]
        self._tracer = Tracer(gates, self._following)
        flops, self._cycles = max(len(self._following), 1), len(self._stimulus)
        self._length = max(_STRETCH_BITS // flops, math.isqrt(self._cycles))
        self._most_kept = _KEPT_BITS // (flops * self._length)
        self._starts, self._kept = {0: experiment.initial}, dict[int, Bits]()
        self._latest: dict[int, tuple[int, Bits]] = {}

    def watch(self, first_column: int) -> Watch:
        """Fires where the next state is wrong. `ComparingStates` supplies its columns."""
        return Watch([Comparison(net, column) for column, net in enumerate(self._following, first_column)])

    def at(self, cycle: int) -> Bits:
        """At the start of that cycle."""
        number = min(cycle, self._cycles - 1) // self._length
        return self._stretch(number)[cycle - number * self._length]

    def between(self, start: int, stop: int) -> Iterator[tuple[int, int, Bits]]:
        """Those cycles in pieces: each one's start and stop, and its states from the one to the other, both included."""
        while start < stop:
            number, offset = divmod(start, self._length)
            end = min(stop, (number + 1) * self._length)
            yield start, end, self._stretch(number)[offset : offset + end - start + 1]
            start = end

    def _stretch(self, number: int) -> Bits:
        if number in self._kept:
            return self._kept[number]
        latest = self._latest.get(threading.get_ident())
        if latest and latest[0] == number:
            return latest[1]
        for earlier in range(len(self._starts) - 1, number):
            self._trace(earlier)
        return self._trace(number)

    def _trace(self, number: int) -> Bits:
        stimulus = self._stimulus[number * self._length : (number + 1) * self._length]
        following, self._starts[number + 1] = self._tracer.trace(stimulus, self._starts[number])
        states = np.vstack([self._starts[number], following])
        if number < self._most_kept:
            self._kept[number] = states
        else:
            self._latest[threading.get_ident()] = number, states
        return states


class ComparingStates:
    """An engine that puts the fault-free next state after the expected values that it is given."""

    def __init__(self, engine: Engine, good: FaultFreeStates) -> None:
        self._engine, self._good = engine, good

    def simulate(
        self, stimulus: Bits, expected: Bits, events: Events, state: Planes, trials: int, start: int = 0
    ) -> Observed:
        seen = None
        for begin, end, states in self._good.between(start, start + len(stimulus)):
            rows = slice(begin - start, end - start)
            columns = np.hstack([expected[rows], states[1:]])
            piece = self._engine.simulate(stimulus[rows], columns, events, state, trials, begin)
            seen, state = _in_sequence(seen, piece) if seen else piece, piece.state
        assert seen, "there are no cycles to simulate"
        return seen


def _in_sequence(earlier: Observed, later: Observed) -> Observed:
    return Observed(
        first=np.where(earlier.first == NEVER, later.first, earlier.first),
        last=np.maximum(earlier.last, later.last),
        count=earlier.count + later.count,
        flags=earlier.flags | later.flags,
        state=later.state,
    )
