"""Look one cycle ahead of every upset. Most are overwritten at once, or merely sit in their register.

An upset that sits still for a cycle, and shows nowhere, is the same fault as that upset a cycle later.
"""

import numpy as np

from ...netlist.core import ZERO, Net, Netlist, Port, bits
from ...netlist.gates import Kind
from ..campaign.experiment import Experiment
from ..engines.bitplanes import Indices, Planes, pack, unpack
from ..engines.interface import Bench, Events
from ..engines.lanes.engine import Lanes
from .fault_free import FaultFreeStates

GONE, SITTING, ACTIVE = 0, 1, 2
_SITES_A_CALL = 128


class FirstCycle:
    """Here each lane is another cycle of the fault-free run, which stands still, and each tick tries another site.

    The first tick strikes nothing, and notes the right values. Two shift registers gather what the others find.
    """

    def __init__(self, experiment: Experiment, good: FaultFreeStates) -> None:
        system, probe = experiment.system, experiment.gates.copy()
        self._sites, self._good, self._stimulus = experiment.space.sites, good, experiment.workload.first
        flops, inputs = probe.flops, bits(probe.inputs)
        ends = [probe.nets[flop].inputs[0] for flop in flops]
        ends += *system.outputs, system.valid, system.failed, *system.dissent

        first_tick, *strikes = (probe.wire(Kind.INPUT) for _ in range(1 + len(flops)))
        probe.inputs = [Port("strikes", (first_tick, *strikes))]
        self._column = {flop: column for column, flop in enumerate(flops, 1)}
        held = [_flop(probe, len(probe.nets)) for _ in flops]
        for flop, value, strike in zip(flops, held, strikes, strict=True):
            probe.nets[flop] = Net(Kind.XOR, (value, strike))
        for net in inputs:
            probe.nets[net] = Net(Kind.FLOP, (net, ZERO, ZERO, ZERO))

        changed = [probe.wire(Kind.XOR, end, _sampled(probe, end, first_tick)) for end in ends]
        moved = [probe.wire(Kind.XOR, *pair) for pair in zip(changed, strikes, strict=False)]
        moved += changed[len(moved) :]
        results = [_shift_register(probe, probe.wire(Kind.OR, *nets)) for nets in (changed, moved)]

        row = {flop: row for row, flop in enumerate(probe.flops)}
        self._rows, self._given = len(row), [row[flop] for flop in (*held, *inputs)]
        self._changed, self._moved = ([row[flop] for flop in register] for register in results)
        self._engine = Lanes(Bench(probe))

    def fates(self, sites: Indices) -> np.ndarray:
        """[site, cycle]: `GONE`, `SITTING` or `ACTIVE`."""
        fates = np.empty((len(sites), len(self._stimulus)), np.uint8)
        for start, stop, states in self._good.between(0, len(self._stimulus)):
            given = pack(np.ascontiguousarray(np.hstack([states[:-1], self._stimulus[start:stop]]).T))
            state = np.zeros((self._rows, given.shape[1]), np.uint64)
            state[self._given] = given
            for first in range(0, len(sites), _SITES_A_CALL):
                some = slice(first, first + _SITES_A_CALL)
                fates[some, start:stop] = self._fates(sites[some], state, stop - start)
        return fates

    def _fates(self, sites: Indices, state: Planes, cycles: int) -> np.ndarray:
        ticks = np.zeros((1 + len(sites), 1 + len(self._column)), np.uint8)
        place, struck = self._sites.nets_of(sites)
        ticks[0, 0] = ticks[len(sites) - place, [self._column[flop] for flop in struck.tolist()]] = 1
        state = self._engine.simulate(ticks, ticks[:, :0], Events.join([]), state, cycles).state
        changed, moved = (unpack(state[rows[: len(sites)]], cycles) for rows in (self._changed, self._moved))
        return changed + (changed & moved)


def _flop(probe: Netlist, data: int) -> int:
    return probe.wire(Kind.FLOP, data, ZERO, ZERO, ZERO)


def _sampled(probe: Netlist, net: int, when: int) -> int:
    flop = _flop(probe, len(probe.nets) + 1)
    probe.wire(Kind.MUX, flop, net, when)
    return flop


def _shift_register(probe: Netlist, net: int) -> list[int]:
    """The latest value first."""
    return [net := _flop(probe, net) for _ in range(_SITES_A_CALL)]
