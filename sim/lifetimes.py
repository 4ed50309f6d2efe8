"""Count the faults that it takes to kill a system: all short sequences of them, and a sample of long ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from .bitplanes import BLOCK, Indices
from .chunks import chunk_size, run_chunks
from .engines import engine_kind
from .experiment import Experiment
from .faults import Faults
from .population import CAUSES, REPRIEVES, Population, Rig
from .schemes.textbook import DEAD
from .seeds import Stream, generator

# Budgets, in nominal seconds of the engine. Single faults get the most, as they decide the far tail.
_SINGLES_BUDGET, _SEQUENCES_BUDGET, _SAMPLING_BUDGET = 40.0, 4.0, 15.0
_MOST_SEQUENCES = 2_000_000
_FEWEST_TRIALS, _MOST_TRIALS = 256, 65_536
_PILOT_FAULTS, _MOST_FAULTS = 24, 1000
_EXAMPLES = 5


@dataclass
class Tally:
    """Weights by number of faults k, from 0."""

    spared: np.ndarray  # [k, reprieve]: alive, though the textbook has it dead
    died: np.ndarray  # [k, cause, textbook state]
    unsafe: np.ndarray  # [k]: those of the deaths that gave a wrong output
    alive: float  # after the last fault
    examples: list[tuple[int, int]]  # (k, trial) of the quickest deaths

    def __add__(self, other: "Tally") -> "Tally":
        examples = sorted(self.examples + other.examples)[:_EXAMPLES]
        sums = self.spared + other.spared, self.died + other.died, self.unsafe + other.unsafe
        return Tally(*sums, self.alive + other.alive, examples)


class Plan(NamedTuple):
    enumerated_faults: int
    trials: int
    most_faults: int


class Lifetimes:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self._rig = experiment, Rig(experiment)
        self._work = experiment.work_per_trial * self._rig.passes_per_fault
        self._chunk = chunk_size(self._work)
        self._choices = experiment.space.count(experiment.workload.cycles)

    def plan(self, expected_faults: float, trials: int | None) -> Plan:
        """Size the campaign from a pilot, whose trials are not counted, so that it biases nothing."""
        affordable = engine_kind(self.experiment.settings.engine).pace / self._work
        depth = int(self._choices <= max(_SINGLES_BUDGET * affordable, _FEWEST_TRIALS))
        while 0 < depth < self.experiment.system.scheme.textbook.fatal_modules and self._choices ** (
            depth + 1
        ) <= min(_SEQUENCES_BUDGET * affordable, _MOST_SEQUENCES):
            depth += 1

        size = int(min(BLOCK, max(16, affordable / _PILOT_FAULTS)))
        pilot = self._live(lambda k: self._draw(Stream.PILOT, 0, k, size), np.ones(size), _PILOT_FAULTS, 0)
        passes = np.arange(_PILOT_FAULTS + 1) @ pilot.died.sum(axis=(1, 2)) + pilot.alive * _PILOT_FAULTS
        late_deaths = pilot.died[_PILOT_FAULTS // 2 + 1 :].sum()
        most_faults = _MOST_FAULTS
        if pilot.alive > 8 * late_deaths:  # too hardy to follow to the end: cover the mission alone
            mission = math.ceil(expected_faults + 6 * math.sqrt(expected_faults))
            most_faults = min(max(_PILOT_FAULTS, mission), _MOST_FAULTS)
            passes += pilot.alive * (most_faults - _PILOT_FAULTS)
        elif pilot.alive:
            passes += pilot.alive**2 / late_deaths * _PILOT_FAULTS / 2
        wanted = 2 ** int(math.log2(max(1.0, _SAMPLING_BUDGET * affordable * size / passes)))
        return Plan(depth, trials or min(max(wanted, _FEWEST_TRIALS), _MOST_TRIALS), most_faults)

    def enumerate(self, depth: int) -> Tally:
        """Every sequence of ``depth`` faults, weighted by its chance."""
        space, cycles = self.experiment.space, self.experiment.workload.cycles

        def chunk(numbers: Indices) -> Tally:
            digits = [numbers // self._choices**k % self._choices for k in range(depth)]
            sequence = [space.numbered(digit, cycles) for digit in digits]
            weights = np.prod(
                [np.ones(len(numbers)), *(space.chance(faults, cycles) for faults in sequence)], axis=0
            )
            return self._live(lambda k: sequence[k - 1], weights, depth, int(numbers[0]))

        return self._total(
            chunk, self._choices**depth, "every single fault" if depth == 1 else "short sequences"
        )

    def sample(self, trials: int, most_faults: int) -> Tally:
        def chunk(numbers: Indices) -> Tally:
            first = int(numbers[0])
            return self._live(
                lambda k: self._draw(Stream.LIFETIME, first, k, len(numbers)),
                np.ones(len(numbers)),
                most_faults,
                first,
            )

        return self._total(chunk, trials, "random lifetimes")

    def fault_of(self, trial: int, k: int) -> Faults:
        """Fault number k, from 1, of a sampled trial."""
        first, row = trial - trial % self._chunk, trial % self._chunk
        site, cycle = self._draw(Stream.LIFETIME, first, k, row + 1)
        return Faults(site[row:], cycle[row:])

    def _draw(self, stream: Stream, first: int, k: int, count: int) -> Faults:
        random = generator(self.experiment.settings.seed, stream, first, k)
        return self.experiment.space.draw(random, count, self.experiment.workload.cycles)

    def _total(self, chunk: Callable[[Indices], Tally], count: int, what: str) -> Tally:
        size, settings = self._chunk, self.experiment.settings
        tallies = run_chunks(
            lambda number: chunk(np.arange(number * size, min((number + 1) * size, count))),
            -(-count // size),
            f"{self.experiment.system.name}: {what}",
            settings.jobs,
            settings.progress,
        )
        return reduce(Tally.__add__, tallies)

    def _live(
        self, fault_number: Callable[[int], Faults], weights: np.ndarray, most_faults: int, first: int
    ) -> Tally:
        states = len(self.experiment.system.scheme.textbook.table)
        spared, unsafe = np.zeros((most_faults + 1, len(REPRIEVES))), np.zeros(most_faults + 1)
        died = np.zeros((most_faults + 1, len(CAUSES), states))
        population, examples = Population(self._rig, len(weights)), list[tuple[int, int]]()
        for k in range(1, most_faults + 1):
            site, cycle = fault_number(k)
            deaths = population.strike(Faults(site[population.trial], cycle[population.trial]))
            np.add.at(died[k], (deaths.cause, deaths.textbook), weights[deaths.trial])
            unsafe[k] = weights[deaths.trial[deaths.unsafe]].sum()
            examples += [
                (k, first + int(trial)) for trial in deaths.trial[: max(0, _EXAMPLES - len(examples))]
            ]
            if not len(population.trial):
                break
            doomed = population.textbook == DEAD
            np.add.at(spared[k], population.reprieves()[doomed], weights[population.trial[doomed]])
        return Tally(spared, died, unsafe, float(weights[population.trial].sum()), examples)
