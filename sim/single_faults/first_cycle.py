"""Look one cycle ahead of every upset. Most are overwritten at once, or merely sit in their register.

An upset that sits still for a cycle, and shows nowhere, is the same fault as that upset a cycle later.
"""

from typing import NamedTuple

import numpy as np

from ...netlist.core import ZERO, Net, bits
from ...netlist.gates import Kind
from ..campaign.experiment import Experiment
from ..engines.bitplanes import Bits, Indices, Planes, pack, unpack
from ..engines.interface import Bench, Events
from ..engines.lanes.engine import Lanes
from .fault_free import FaultFreeStates

GONE, SITTING, ACTIVE = 0, 1, 2
_BYTES_A_CALL = 1 << 20


class _Stretch(NamedTuple):
    """The fault-free run on both sides of a tick, with a lane for each of these cycles."""

    cycles: range
    before: Planes
    after: Planes


class FirstCycle:
    """Here each lane is another cycle of the fault-free run, so inputs and outputs become flip-flops too."""

    def __init__(self, experiment: Experiment, good: FaultFreeStates) -> None:
        system, probe = experiment.system, experiment.gates.copy()
        self._sites, self._cycles = experiment.space.sites, experiment.workload.cycles
        own, inputs = probe.flops, bits(probe.inputs)
        for net in inputs:
            probe.nets[net] = Net(Kind.FLOP, (net, ZERO, ZERO, ZERO))
        for net in (*system.outputs, system.valid, system.failed, *system.dissent):
            probe.add(Net(Kind.FLOP, (net, ZERO, ZERO, ZERO)))
        probe.inputs = []
        self._row = {flop: row for row, flop in enumerate(probe.flops)}
        self._engine = Lanes(Bench(probe))
        self._good, self._stimulus = good, experiment.workload.first
        self._flop_rows, self._input_rows = ([self._row[net] for net in nets] for nets in (own, inputs))
        self._latest: _Stretch | None = None

    def _stretch(self, start: int, stop: int, states: Bits) -> _Stretch:
        if (latest := self._latest) and latest.cycles == range(start, stop):
            return latest
        before = np.zeros((len(self._row), stop - start), np.uint8)
        before[self._flop_rows], before[self._input_rows] = states[:-1].T, self._stimulus[start:stop].T
        planes = pack(before)
        self._latest = latest = _Stretch(range(start, stop), planes, self._step(planes))
        return latest

    def _step(self, state: np.ndarray) -> np.ndarray:
        nothing = np.zeros((1, 0), np.uint8)
        return self._engine.simulate(nothing, nothing, Events.join([]), state, 64 * state.shape[1]).state

    def fates(self, sites: Indices) -> np.ndarray:
        """[site, cycle]: `GONE`, `SITTING` or `ACTIVE`."""
        fates = np.empty((len(sites), self._cycles), np.uint8)
        for start, stop, states in self._good.between(0, self._cycles):
            stretch = self._stretch(start, stop, states)
            together = max(1, _BYTES_A_CALL // stretch.before.nbytes)
            for first in range(0, len(sites), together):
                some = slice(first, first + together)
                fates[some, start:stop] = self._fates(sites[some], stretch)
        return fates

    def _fates(self, sites: Indices, stretch: _Stretch) -> np.ndarray:
        pairs = [
            (self._row[net], index) for index, site in enumerate(sites) for net in self._sites[site].nets
        ]
        struck = tuple(np.array(pairs).T)
        state = np.repeat(stretch.before[:, None], len(sites), axis=1)
        state[struck] = ~state[struck]
        changed = self._step(state.reshape(len(state), -1)).reshape(state.shape)
        changed ^= stretch.after[:, None]
        anything = unpack(np.bitwise_or.reduce(changed, axis=0), len(stretch.cycles))
        changed[struck] = ~changed[struck]
        return anything + (anything & unpack(np.bitwise_or.reduce(changed, axis=0), len(stretch.cycles)))
