"""Try faults one at a time, and say what became of each."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..campaign.chunks import chunk_size, numbers_in
from ..campaign.equivalents import collapsed, stand_ins
from ..campaign.experiment import Experiment, Sign
from ..engines.bitplanes import Indices, repeat
from ..engines.interface import NEVER, Action, Comparison, Observed, Watch
from ..engines.random_streams import Stream, generator
from ..faults.space import Faults
from .aim import EVERYWHERE, Aim
from .fault_free import ComparingStates, FaultFreeStates
from .fault_list import FaultList as FaultList
from .first_cycle import ACTIVE, SITTING, FirstCycle
from .overtime import Overtime, alarm_rows
from .segments import Segments, differing

_MUTE_CYCLES = 2  # one alone may be the other unit's turn, under fail-soft
_MOST_TRANSIENTS_A_CHUNK = 2**19


class Outcome(IntEnum):
    """The first that applies."""

    SILENT = 0
    STOPPED = 1
    CORRECTED = 2
    LATENT = 3
    MASKED = 4


OUTCOMES = [outcome.name.lower() for outcome in Outcome]


class Rows(NamedTuple):
    """Part of the fault table. Cycles are `NEVER` where the thing did not happen.

    What follows a failure is left out, but for the recovery of the state.
    """

    site: Indices
    cycle: Indices
    outcome: Indices
    first_error: Indices
    recovered: Indices
    detected: Indices
    glitches: Indices
    alarm: Indices  # the first to be raised, in time or not; of several at once, the first named
    alarm_cycle: Indices
    alarm_delay: Indices  # cycles after the first wrong output, if that did not come later


def arrange_for_table(experiment: Experiment) -> Indices:
    """One row for each fault, and equivalent ones together. Gives the `stand_ins` of the sites in their new order.

    Where coverage is a matter of chance, it is decided once for each site.
    """
    space = experiment.space
    space.settle_coverage(generator(experiment.settings.seed, Stream.COVERAGE))
    sites = (
        collapsed(experiment.stuck_at_classes, space.sites) if experiment.settings.collapse else space.sites
    )
    first = stand_ins(experiment, sites)
    order = np.argsort(first, kind="stable")
    space.use(sites.only(order))
    return np.argsort(order)[first[order]]


class SingleFaults(FaultList):
    """Only the fast engine takes shortcuts, so the others check them too.

    Whoever has no use for the recovery of a failed trial can clear ``past_failure``, and may then get `NEVER` for it.
    """

    past_failure = True

    def __init__(
        self,
        experiment: Experiment,
        at: int | None,
        sample: int | None,
        stand_in: Indices | None = None,
        aim: Aim = EVERYWHERE,
    ) -> None:
        super().__init__(experiment, at, sample, aim)
        space, watches = experiment.space, experiment.watches()
        outputs = experiment.reference.outputs(0)
        self._good = FaultFreeStates(experiment) if space.transient.any() else None
        if self._good:
            watches.append(self._good.watch(outputs.shape[1]))
        watches += [Watch([Comparison(net)]) for net in experiment.system.alarms.values()]
        plain = experiment.plain_engine(watches, [], self.count)
        self._engine = ComparingStates(plain, self._good) if self._good else plain
        experiment.check_without_faults(self._engine, outputs)
        columns = outputs.shape[1] + len(experiment.initial) * bool(self._good)
        self._overtime = Overtime(experiment, plain, columns)

        self.shortcuts = experiment.settings.engine == "lanes"
        self.stand_in = stand_ins(experiment, space.sites) if stand_in is None else stand_in
        self._upset = (space.sites.action == Action.UPSET) & ~space.uncovered
        dense = at is None and 8 * self.count >= space.count(experiment.workload.cycles, self.sites)
        self._first_cycle = None
        if self._good and self.shortcuts and dense and self._upset.any():
            self._first_cycle = FirstCycle(experiment, self._good)
        self._chunk = chunk_size(experiment.work_per_trial)
        if self.shortcuts and space.transient.any():  # most of them leave their lane after a few cycles
            self._chunk = min(max(self._chunk, self.count // 16), _MOST_TRANSIENTS_A_CHUNK)

    @staticmethod
    def of_table(
        experiment: Experiment, at: int | None, sample: int | None, aim: Aim = EVERYWHERE
    ) -> "SingleFaults":
        return SingleFaults(experiment, at, sample, arrange_for_table(experiment), aim)

    @cached_property
    def on_fast_engine(self) -> "SingleFaults":
        """For the trials that are no rows of the table."""
        if self.shortcuts:
            return self
        experiment = copy.copy(self.experiment)
        experiment.settings = replace(experiment.settings, engine="lanes")
        return SingleFaults(experiment, self.at, self.sample, self.stand_in, self.aim)

    def rows(self) -> Iterator[Rows]:
        label, chunks = f"{self.experiment.system.name}: single faults", -(-self.count // self._chunk)
        return self.experiment.settings.runner.map(label, self._run_chunk, chunks, Rows)

    def _run_chunk(self, number: int) -> Rows:
        return self.try_faults(self.faults(numbers_in(number, self._chunk, self.count)))

    def try_faults(self, faults: Faults) -> Rows:
        if not self.shortcuts:
            return self.try_together(faults)
        cycles = self.experiment.workload.cycles
        sites, which = np.unique(self.stand_in[faults.site], return_inverse=True)
        cycle, active = faults.cycle, np.ones(len(which), bool)
        if self._first_cycle and (upsets := self._upset[sites]).any():
            fates = np.full((len(sites), cycles + 1), ACTIVE, np.uint8)
            fates[upsets, :cycles] = self._first_cycle.fates(sites[upsets])
            moving = np.where(
                fates == SITTING, cycles - 1, np.minimum(np.arange(cycles + 1, dtype=np.int32), cycles - 1)
            )
            cycle = np.minimum.accumulate(moving[:, ::-1], axis=1)[:, ::-1][which, cycle].astype(np.int64)
            active = fates[which, cycle] >= SITTING

        distinct, trial = np.unique((which * cycles + cycle)[active], return_inverse=True)
        tried = Faults(sites[distinct // cycles], distinct % cycles)
        seen = Segments(
            self.experiment, self._engine, self._good, self._overtime, tried, self.past_failure
        ).run()
        found = judge(self.experiment, tried, seen)
        if not self.past_failure:
            found.recovered[found.outcome <= Outcome.STOPPED] = NEVER
        overwritten = Outcome.MASKED, NEVER, cycle + 1, NEVER, 0, NEVER, NEVER, NEVER
        columns: list[np.ndarray] = [np.full(len(which), value, np.int32) for value in overwritten]
        active = np.flatnonzero(active)
        for column, values in zip(columns, found[2:], strict=True):
            column[active] = values[trial]
        return Rows(*faults, *columns)

    def try_together(self, *faults: Faults) -> Rows:
        """Each trial has one fault from each list, on different nets. Its row names the one that ends last."""
        experiment, trials, cycles = self.experiment, len(faults[0].site), self.experiment.workload.cycles
        site, cycle = np.array(faults).swapaxes(0, 1)
        lanes, until = np.arange(trials), cycles + experiment.system.within
        events = experiment.space.events(
            np.tile(lanes, len(faults)), Faults(site.ravel(), cycle.ravel()), until
        )
        state = repeat(experiment.initial, trials)
        outputs = experiment.reference.outputs(0)
        seen = self._engine.simulate(experiment.workload.first, outputs, events, state, trials)
        first = seen.first.copy()
        self._overtime.complete(first, lanes, lanes, events, seen.state)
        last = seen.last
        if not experiment.space.transient.any():
            at_end = np.where(differing(seen.state, experiment.final, trials), cycles - 1, NEVER)
            last = np.vstack([last[: Sign.DIVERGED], at_end])
        longest = (cycle + experiment.space.duration[site]).argmax(axis=0), lanes
        return judge(experiment, Faults(site[longest], cycle[longest]), seen._replace(first=first, last=last))


def judge(experiment: Experiment, faults: Faults, seen: Observed) -> Rows:
    """Outcomes, from what the watches of `Sign` saw over the whole workload."""
    cycles = experiment.workload.cycles
    wrong, failed, flagged = seen.first[: Sign.VALID].astype(np.int64)
    diverged, stopped = seen.last[Sign.DIVERGED], stopped_first(wrong, failed, experiment.system.within)
    alarms = _first_alarm(alarm_rows(seen.first, experiment), wrong, failed)
    wrong[stopped] = NEVER
    end = np.where(stopped, failed, wrong)
    flagged[(end != NEVER) & (flagged > end)] = NEVER
    glitches = (cycles - seen.count[Sign.VALID].astype(np.int64)) * (end == NEVER)
    left = cycles - faults.cycle
    stopped |= ~experiment.space.transient[faults.site] & gone_mute(left - glitches, left)
    conditions = [wrong != NEVER, stopped, flagged != NEVER, diverged == cycles - 1]
    outcome = np.select(conditions, list(Outcome)[:-1], Outcome.MASKED)
    # A next state that differs in cycle c is the state of cycle c + 1, so c + 2 is the first clean one.
    recovered = np.maximum(faults.cycle + experiment.space.duration[faults.site], diverged + 2)
    recovered[recovered > cycles] = NEVER
    return Rows(*faults, outcome, wrong, recovered, flagged, glitches, *alarms)


def _first_alarm(raised: np.ndarray, wrong: Indices, failed: Indices) -> np.ndarray:
    """The last three columns of `Rows`, from the first cycle of each alarm."""
    columns = np.full((3, len(wrong)), NEVER, np.int32)
    for number in reversed(range(len(raised))):
        own = (failed != NEVER) & (raised[number] == failed)
        columns[0, own], columns[1, own] = number, failed[own]
        after = own & (wrong != NEVER) & (wrong <= failed)
        columns[2, after] = (failed - wrong)[after]
    return columns


def stopped_first(wrong: Indices, failed: Indices, within: int = 0) -> np.ndarray:
    """Where the safe stop came no more than ``within`` cycles after any wrong output."""
    return (failed != NEVER) & ((wrong == NEVER) | (failed <= wrong + within))


def gone_mute(valid_cycles: np.ndarray, cycles: Indices | int) -> np.ndarray:
    """A system whose ``valid`` never rises again has stopped, whatever ``failed`` says."""
    return (valid_cycles == 0) & (cycles >= _MUTE_CYCLES)
