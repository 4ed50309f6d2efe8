"""A chip under its design's workload: power-up, the fault-free run, and lanes with upsets."""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...netlist import Netlist
from ...netlist.core import bits
from ...sim.campaign.experiment import Sign
from ...sim.campaign.settings import Settings
from ...sim.engines import engine_kind
from ...sim.engines.bitplanes import Bits, Indices, Planes, repeat, unpack
from ...sim.engines.interface import NEVER, Bench, Comparison, Engine, Events, Observed, Watch
from ...sim.engines.lanes.engine import Tracer
from ...sim.single_faults.trials import Outcome, gone_mute, stopped_first
from ...sim.workload.reference import IDLE_NOTE, initial_state
from ...sim.workload.stimulus import Workload, make_workload
from .chip import Chip, Reading, Unreadable
from .rewiring import Rewired, ranks

_CYCLES = 1024  # of a random workload, unless more or fewer are asked for


def workload_for(
    design: Netlist, stimulus: str | os.PathLike[str], cycles: int | None, seed: int
) -> Workload:
    return make_workload(
        design, stimulus, _CYCLES if cycles is None and stimulus == "random" else cycles, seed
    )


class Fates(NamedTuple):
    outcome: Indices
    first_error: Indices


class ChipBench:
    """Until the power-on reset ends, the inputs rest as in the workload's first cycle, and nothing is judged."""

    def __init__(self, chip: Chip, workload: Workload, settings: Settings) -> None:
        self.chip, self.workload, self.settings, gates = chip, workload, settings, chip.gates
        self._rank, self.power_up = ranks(gates), self._power_up()
        self._tracer = Tracer(gates, [*bits(gates.outputs), chip.failed, *chip.dissent])
        self.initial = initial_state(gates)
        self.ready = (
            self._tracer.trace(self.power_up, self.initial)[1] if len(self.power_up) else self.initial
        )
        self.expected, self.final = self._tracer.trace(workload.first, self.ready)
        if self.expected[:, len(bits(gates.outputs)) :].any():
            raise Unreadable(
                "Without any fault, the replicas in the bitstream disagree. Give their pins the same signals."
            )
        place = {flop: row for row, flop in enumerate(gates.flops)}
        self._stored = np.array([place[bit.flop] for bit in chip.stored], np.int64)

    def _power_up(self) -> Bits:
        first, inputs = self.workload.first, self.chip.gates.inputs
        clocks = np.array([bool(port.edges) for port in inputs for _ in port.nets], bool)
        periods = [port.period for port in inputs if port.edges] or [1]
        # Where a cycle is the time between any two edges, the slowest clock needs more of them.
        stretch = sum(2 * max(periods) / period for period in periods) if clocks.any() else 1
        cycles = np.arange(math.ceil(self.chip.layout.power_up * stretch))
        return np.where(clocks, first[cycles % len(first)], first[0]).astype(np.uint8)

    def notes(self) -> list[str]:
        outputs, terminals = self.expected, self.chip.layout.terminals
        idle = len(outputs) > 1 and bool((outputs == outputs[0]).all())
        voted = any(terminal.copy is not None for terminal in terminals)
        majority = (
            "The copies of each triplicated output are judged by their majority, taken outside the chip."
        )
        return [IDLE_NOTE] * idle + [majority] * voted

    def state_at(self, cycle: int) -> Bits:
        return self._tracer.trace(self.workload.first[:cycle], self.ready)[1] if cycle else self.ready

    def rewired(self, readings: Sequence[Reading]) -> Rewired:
        return Rewired(self.chip.gates, self._rank, readings)

    def engine(self, rewired: Rewired) -> Engine:
        """With the watches of `Sign`."""
        chip = self.chip
        watches = [
            Watch(
                [Comparison(net, column) for column, net in enumerate(bits(chip.gates.outputs))], chip.valid
            ),
            Watch([Comparison(chip.failed)]),
            Watch([Comparison(net) for net in chip.dissent]),
            Watch([Comparison(chip.valid)]),
        ]
        bench = Bench(rewired.gates, rewired.injectable, watches)
        return engine_kind(self.settings.engine).build(bench, self.settings.simulator)

    def from_cycle(self, engine: Engine, events: Events, state: Planes, lanes: int, cycle: int) -> Observed:
        return engine.simulate(
            self.workload.first[cycle:], self.expected[cycle:], events, state, lanes, cycle
        )

    def try_readings(self, readings: Sequence[Reading], at: int | None) -> Fates:
        """Each alone: from that cycle of the workload, or else from power-up, as if the file itself were damaged."""
        rewired, lanes = self.rewired(readings), len(readings)
        engine, events = self.engine(rewired), rewired.events(readings)
        state = repeat(self.initial if at is None else self.state_at(at), lanes)
        if at is None and len(self.power_up):
            unjudged = np.zeros((len(self.power_up), self.expected.shape[1]), np.uint8)
            state = engine.simulate(self.power_up, unjudged, events, state, lanes).state
        return self.fates(
            self.from_cycle(engine, events, state, lanes, at or 0), self.workload.cycles - (at or 0)
        )

    def fates(self, seen: Observed, cycles: int) -> Fates:
        wrong, failed, flagged = seen.first[: Sign.VALID].astype(np.int64)
        stopped = stopped_first(wrong, failed)
        wrong[stopped] = NEVER
        differences = (seen.state ^ -self.final.astype(np.uint64)[:, None])[self._stored]
        latent = unpack(np.bitwise_or.reduce(differences, axis=0, keepdims=True), len(wrong))[0] > 0
        conditions = [
            wrong != NEVER,
            stopped | gone_mute(seen.count[Sign.VALID], cycles),
            flagged != NEVER,
            latent,
        ]
        return Fates(np.select(conditions, list(Outcome)[:-1], Outcome.MASKED), wrong)
