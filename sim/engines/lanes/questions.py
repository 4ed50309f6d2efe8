"""Refuse what does not fit a bench. The kernel checks no bounds, and a fault that it dropped would pass for a masked one."""

from collections.abc import Sequence

import numpy as np

from ....netlist.core import bits
from ..bitplanes import Bits, Planes, words_for
from ..interface import Action, Bench, Events


class Questions:
    def __init__(self, bench: Bench, never_upset: Sequence[int] = ()) -> None:
        flops = bench.netlist.flops
        self._flops, self._inputs = len(flops), len(bits(bench.netlist.inputs))
        comparisons = [*bench.flags, *(pair for watch in bench.watches for pair in watch.comparisons)]
        self._columns = max((pair.column + 1 for pair in comparisons if pair.column is not None), default=0)
        self._accepts = np.zeros((2, len(bench.netlist.nets)), bool)  # [is an upset, net]
        self._accepts[0, np.fromiter(bench.injectable, np.int64)] = self._accepts[1, flops] = True
        self._accepts[1, list(never_upset)] = False

    def check(self, stimulus: Bits, expected: Bits, events: Events, state: Planes, trials: int) -> None:
        if (
            stimulus.shape[1] != self._inputs
            or len(expected) != len(stimulus)
            or expected.shape[1] < self._columns
        ):
            raise ValueError(
                f"Stimulus {stimulus.shape} or expected values {expected.shape} do not fit the bench"
            )
        if state.shape != (self._flops, words_for(trials)):
            raise ValueError(f"State {state.shape} does not fit {self._flops} flip-flops and {trials} trials")
        upset = (events.action == Action.UPSET).view(np.uint8)
        if not (self._accepts[upset, events.net] & (events.trial >= 0) & (events.trial < trials)).all():
            raise ValueError("An event names a trial or a net that the bench cannot inject")
