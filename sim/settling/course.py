"""An experiment in service: its inputs and its fault-free behaviour at any cycle, and what following them costs."""

import copy
from dataclasses import replace
from functools import cached_property

from ..campaign.experiment import Experiment
from ..engines import engine_kind
from ..engines.bitplanes import BLOCK
from ..engines.folded.tracer import fault_free_tracer
from ..workload.service import FaultFreeRun, Service

_OVERHEAD_NETS = 64  # the watches, and the loop itself
_SECONDS_A_CALL = 1e-3


class Course:
    def __init__(self, experiment: Experiment, service: Service) -> None:
        self.experiment, self.service = experiment, service
        self.reference = experiment.reference.in_service(service)

    @cached_property
    def good(self) -> FaultFreeRun:
        """The whole system without faults. Its trace is the next state."""
        gates = self.experiment.gates
        following = [gates.nets[flop].inputs[0] for flop in gates.flops]
        tracer = fault_free_tracer(gates, following, self.experiment.replica_nets)
        return FaultFreeRun(tracer, self.service, self.experiment.initial)

    def on_fast_engine(self) -> "Course":
        """It shares the fault-free runs with this one."""
        other = copy.copy(self)
        other.good, other.experiment = self.good, copy.copy(self.experiment)
        other.experiment.settings = replace(self.experiment.settings, engine="lanes")
        return other

    def seconds(self, trials: float, cycles: float) -> float:
        """Nominal ones, so that the size of a campaign never depends on the machine or on the engine."""
        nets = len(self.experiment.gates.nets) + _OVERHEAD_NETS
        calls = cycles / self.service.lap if self.service.rewinds else 0
        return max(trials, BLOCK) * cycles * nets / engine_kind("lanes").pace + calls * _SECONDS_A_CALL
