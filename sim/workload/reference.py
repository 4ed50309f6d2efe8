"""The fault-free module's outputs, pass after pass."""

import threading
from collections.abc import Sequence

import numpy as np

from ...netlist import Netlist
from ...netlist.core import bits
from ...netlist.transform.synchronous import synchronous
from ..engines.bitplanes import Bits
from ..engines.lanes.engine import Tracer
from .service import FaultFreeRun, Service
from .start_state import start_notes
from .stimulus import Workload

IDLE_NOTE = "No output changes under this workload, so it hides most faults. Give one with --stimulus."
_LOCK = threading.Lock()  # not in the object, which may be sent to a cluster


def initial_state(netlist: Netlist) -> Bits:
    return np.array([netlist.nets[flop].init or 0 for flop in netlist.flops], np.uint8)


class Reference:
    def __init__(self, module: Netlist, workload: Workload, taps: Sequence[int] = ()) -> None:
        gates, self._width = synchronous(module), len(bits(module.outputs))
        self._workload, self._tracer = workload, Tracer(gates, [*bits(gates.outputs), *taps])
        self._module, self._gates = module, gates
        self._passes = [self._tracer.trace(workload.first, initial_state(gates))]
        self._from_state: dict[bytes, tuple[Bits, Bits]] = {}

    def in_service(self, service: Service) -> FaultFreeRun:
        """Its trace is as `expected`."""
        return FaultFreeRun(self._tracer, service, initial_state(self._gates))

    def stimulus(self, number: int) -> Bits:
        return self._workload.later if number else self._workload.first

    def outputs(self, number: int) -> Bits:
        """[cycle, output bit] in that pass, which starts from the state that the one before it left."""
        return self.expected(number)[:, : self._width]

    def expected(self, number: int) -> Bits:
        """The outputs, and then the taps."""
        return self._pass(number)[0]

    def _pass(self, number: int) -> tuple[Bits, Bits]:
        with _LOCK:
            while len(self._passes) <= number:
                state = self._passes[-1][1]
                if state.tobytes() not in self._from_state:
                    self._from_state[state.tobytes()] = self._tracer.trace(self._workload.later, state)
                self._passes.append(self._from_state[state.tobytes()])
            return self._passes[number]

    def start_notes(self) -> list[str]:
        usual = initial_state(self._gates)
        return start_notes(self._module, self._gates, self._workload.first, self.outputs(0), usual)

    def notes(self) -> list[str]:
        """For a campaign of one pass."""
        first = self.outputs(0)
        idle = len(first) > 1 and bool((first == first[0]).all())
        return self.start_notes() + [IDLE_NOTE] * idle
