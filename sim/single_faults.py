"""Try faults one at a time, and say what became of each."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..netlist import InputError
from .bitplanes import Indices, repeat
from .chunks import chunk_size, run_chunks
from .engines.interface import NEVER, Comparison, Observed, Watch
from .engines.lanes.engine import Tracer
from .experiment import Experiment, Sign, check_at_least
from .faults import Faults
from .seeds import Stream, generator


class Outcome(IntEnum):
    """The first that applies."""

    SILENT = 0
    STOPPED = 1
    CORRECTED = 2
    LATENT = 3
    MASKED = 4


OUTCOMES = [outcome.name.lower() for outcome in Outcome]


class Rows(NamedTuple):
    """Part of the fault table. Cycles are `NEVER` where the thing did not happen."""

    site: Indices
    cycle: Indices
    outcome: Indices
    first_error: Indices
    recovered: Indices
    detected: Indices
    glitches: Indices


class SingleFaults:
    """The trials are numbered from 0, in the order of the table."""

    def __init__(self, experiment: Experiment, at: int | None, sample: int | None) -> None:
        self.experiment, self._at = experiment, at
        cycles = experiment.workload.cycles
        check_at_least("--at", at, 0)
        check_at_least("--sample", sample, 1)
        if at is not None and at >= cycles:
            raise InputError(
                f"--at {at} is past the workload, whose cycles are 0 to {cycles - 1}. Raise --cycles."
            )
        self._strike_cycles = cycles if at is None else 1
        self.population = experiment.space.count(self._strike_cycles)
        self.count = min(sample or self.population, self.population)
        self._chosen = None
        if self.count < self.population:
            random = generator(experiment.settings.seed, Stream.SAMPLE)
            self._chosen = np.sort(random.choice(self.population, self.count, replace=False))

        gates, outputs = experiment.gates, experiment.reference.outputs(0)
        following = [gates.nets[flop].inputs[0] for flop in gates.flops]
        states = Tracer(gates, following).trace(experiment.workload.first, experiment.initial)[0]
        self._expected = np.hstack([outputs, states])
        diverged = Watch([Comparison(net, column) for column, net in enumerate(following, outputs.shape[1])])
        self._engine = experiment.engine([*experiment.watches(), diverged], [], self._expected, self.count)
        self._chunk = chunk_size(experiment.work_per_trial)

    @staticmethod
    def of_table(experiment: Experiment, at: int | None, sample: int | None) -> "SingleFaults":
        """With one row for each fault: where coverage is a matter of chance, chance decides once for each site."""
        experiment.space.settle_coverage(generator(experiment.settings.seed, Stream.COVERAGE))
        return SingleFaults(experiment, at, sample)

    def faults(self, trials: Indices) -> Faults:
        numbers = trials if self._chosen is None else self._chosen[trials]
        site, cycle = self.experiment.space.numbered(numbers, self._strike_cycles)
        return Faults(site, cycle + (self._at or 0))

    def rows(self) -> Iterator[Rows]:
        settings, label = self.experiment.settings, f"{self.experiment.system.name}: single faults"
        return run_chunks(
            self._run_chunk, -(-self.count // self._chunk), label, settings.jobs, settings.progress
        )

    def _run_chunk(self, number: int) -> Rows:
        return self.try_faults(
            self.faults(np.arange(number * self._chunk, min((number + 1) * self._chunk, self.count)))
        )

    def try_faults(self, faults: Faults) -> Rows:
        experiment, trials = self.experiment, len(faults.site)
        events = experiment.space.events(np.arange(trials), faults, experiment.workload.cycles)
        state = repeat(experiment.initial, trials)
        return self._judge(
            faults, self._engine.simulate(experiment.workload.first, self._expected, events, state, trials)
        )

    def _judge(self, faults: Faults, seen: Observed) -> Rows:
        cycles = self.experiment.workload.cycles
        wrong, failed, flagged = seen.first[[Sign.WRONG, Sign.FAILED, Sign.FLAGGED]].astype(np.int64)
        diverged = seen.last[Sign.DIVERGED]
        stopped = stopped_first(wrong, failed)
        conditions = [(wrong != NEVER) & ~stopped, stopped, flagged != NEVER, diverged == cycles - 1]
        outcome = np.select(conditions, list(Outcome)[:-1], Outcome.MASKED)
        # A next state that differs in cycle c is the state of cycle c + 1, so c + 2 is the first clean one.
        recovered = np.maximum(faults.cycle + self.experiment.space.duration[faults.site], diverged + 2)
        recovered[recovered > cycles] = NEVER
        return Rows(
            *faults, outcome, wrong, recovered, flagged, cycles - seen.count[Sign.VALID].astype(np.int64)
        )


def stopped_first(wrong: Indices, failed: Indices) -> np.ndarray:
    """Where the safe stop came no later than any wrong output."""
    return (failed != NEVER) & ((wrong == NEVER) | (failed <= wrong))
