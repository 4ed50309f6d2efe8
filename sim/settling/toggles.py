"""Which nets of a fault-free module change."""

from dataclasses import replace

import numpy as np

from ...netlist import Netlist
from ...netlist.core import bits
from ...netlist.gates import SOURCES
from ...netlist.transform.synchronous import synchronous
from ..engines import engine_kind
from ..engines.bitplanes import BLOCK, Bits
from ..engines.lanes.engine import Tracer
from ..engines.lanes.ordering import nets_in_evaluation_order
from ..workload.reference import initial_state
from ..workload.service import Service

_SECONDS = 1.0  # nominal
_LAPS_COMPARED = 16
_TRACED_AT_ONCE, _SHORTEST_STRETCH = 2**22, 32  # levels; cycles
_FIRST_LOOK, _WORTH_A_TRACER = 64, 512  # cycles. Most nets toggle early, and need no more watching


def both_levels(left: np.ndarray) -> np.ndarray:
    """The nets that have toggled, from what `Toggles.run` gives."""
    return left[0] & left[1]


class Toggles:
    def __init__(self, module: Netlist) -> None:
        self.gates = gates = synchronous(module)
        self.sites, self.flops = np.flatnonzero(gates.columns.site), gates.flops
        self.seconds_a_cycle = 3 * len(gates.nets) * BLOCK / engine_kind("lanes").pace  # nominal
        self.state, watched = initial_state(gates), gates.columns.site.copy()
        watched[[*self.flops, *bits(gates.outputs)]] = True
        self.watch(watched)

    def watch(self, nets: np.ndarray) -> None:
        """From now on, only the nets of this mask."""
        order = nets_in_evaluation_order(self.gates)  # in which their values lie in memory
        self._watched, self._tracer = order[nets[order]], None

    def run(self, rows: Bits) -> np.ndarray:
        """[level, net]: whether the net has been at the other one."""
        self._tracer = self._tracer or Tracer(self.gates, self._watched.tolist())
        length = max(_TRACED_AT_ONCE // max(len(self._watched), 1), _SHORTEST_STRETCH)
        high, low = np.zeros((2, len(self._watched)), bool)
        for start in range(0, len(rows), length):
            levels, self.state = self._tracer.trace(rows[start : start + length], self.state)
            high |= levels.view(bool).any(axis=0)
            low |= ~levels.view(bool).all(axis=0)
        left = np.zeros((2, len(self.gates.nets)), bool)
        left[:, self._watched] = high, low
        return left

    def serve(self, service: Service, start: int, stop: int) -> np.ndarray:
        """As `run`, and with the state that the last cycle leaves."""
        left = np.zeros((2, len(self.gates.nets)), bool)
        while start < stop:
            if service.is_seam(start):
                self.run(service.workload.later[: service.opening])
            left |= self.run(service.rows(start, start := service.reach(start, stop)))
        left[1 - self.state, self.flops] = True
        return left

    def share(self, toggled: np.ndarray) -> float:
        return float(toggled[self.sites].mean()) if len(self.sites) else 0.0


def waiting_flops(gates: Netlist, exercised: np.ndarray) -> frozenset[str]:
    """Those whose next value hangs on a net that is not ``exercised``."""
    quiet = [net.site and not exercised[index] for index, net in enumerate(gates.nets)]
    for index in gates.order():
        net = gates.nets[index]
        if net.kind not in SOURCES:
            quiet[index] = quiet[index] or any(quiet[source] for source in net.inputs)
    return frozenset(gates.nets[flop].name for flop in gates.flops if quiet[gates.nets[flop].inputs[0]])


def toggled_share(module: Netlist, rows: Bits) -> float:
    """Of the nets that faults can strike, in one pass from power-up."""
    toggles = Toggles(module)
    left, rest = toggles.run(rows[:_FIRST_LOOK]), rows[_FIRST_LOOK:]
    still = toggles.gates.columns.site & ~both_levels(left)
    if len(rest) and still.any():
        if len(rest) > _WORTH_A_TRACER and 2 * still.sum() < len(toggles.sites):
            toggles.watch(still)
        left |= toggles.run(rest)
    return toggles.share(both_levels(left))


def needs_rewinding(service: Service) -> bool:
    """Whether the workload makes sense only after its opening reset: without it, some of its nets fall still."""

    def toggled(rewinds: bool) -> np.ndarray:
        own, toggles = replace(service, rewinds=rewinds), Toggles(service.module)
        toggles.serve(own, own.power_up, own.lap)
        laps = (
            1 if rewinds else int(min(max(_SECONDS / toggles.seconds_a_cycle / own.lap, 1), _LAPS_COMPARED))
        )
        return both_levels(toggles.serve(own, own.lap, (1 + laps) * own.lap))

    return bool((toggled(True) & ~toggled(False)).any())
