"""Lifetimes with repair, as regeneration cycles: from a first fault until all is repaired, or the system fails.

Repair nearly always wins the race against the next fault, so until a cycle's first repair, faults are drawn far
more often than they happen, and the trial's weight makes up for it. One crew repairs one part at a time: every
part that has had a fault that can last or holds a wrong state, the first one first, and the voter and switch last. A repair
restores the state of its part, or of the whole system if that is down.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...analysis.binomial import Floats
from ...analysis.regenerative import GROUPS, STEPS
from ..campaign.chunks import numbers_in
from ..engines.bitplanes import Indices
from ..engines.random_streams import Stream, uniform
from ..faults.space import OUTSIDE, Faults
from ..schemes.textbook import GOOD, Bools
from .doubts import Doubts
from .fault_sequences import FaultSequences
from .lives import Fates, earliest, quickest
from .population import Population, Verdict
from .rig import Recorder
from .steps import FEWEST_TRIALS, SAMPLING_SECONDS
from .textbook_view import AGREED, FIRST_REPRIEVE, TERMS, TextbookView

_BIAS = 0.8  # the least chance that a fault comes before the first repair
_UNCOVERED_BIAS = 0.3  # the least share of uncovered faults, among the first few
MOST_STEPS, _MOST_TRIALS, _USUAL_STEPS = 2000, 2**18, 8

_LONGEST_BACKLOG = 50  # with slower repair, cycles are followed to their first failure only

HARDWARE, TEXTBOOK = 0, 1


@dataclass
class CycleTally:
    """Sums of weights, each by group of trials. Steps count from 1, and the last entry takes all later ones."""

    failing: Floats  # [group, view, term, step]: the system fails at this step
    going: Floats  # [group, view, term, step]: it is alive after it, with repairs still to do
    unsafe: Floats  # [group, step]
    service: (
        Floats  # [group, 3]: steps until all is repaired, those with the system down, and their throughput
    )
    trials: Floats  # [group]
    heaviest: Floats  # [step]: the largest weight of a fault
    doubted: Floats  # [step]: it is alive, but only if its unsettled faults are harmless
    unfinished: float
    examples: Indices

    def __add__(self, other: "CycleTally") -> "CycleTally":
        return CycleTally(
            self.failing + other.failing,
            self.going + other.going,
            self.unsafe + other.unsafe,
            self.service + other.service,
            self.trials + other.trials,
            np.maximum(self.heaviest, other.heaviest),
            self.doubted + other.doubted,
            self.unfinished + other.unfinished,
            earliest(self.examples, other.examples),
        )


class Regeneration:
    """``repair`` is the repair rate in units of one module's failure rate."""

    def __init__(self, sequences: FaultSequences, repair: float) -> None:
        self._sequences, self.regime, self.experiment = sequences, sequences.regime, sequences.experiment
        space, system = self.experiment.space, self.experiment.system
        self.fault_chance = space.total_rate / (space.total_rate + repair)
        # One over the chance that all parts are good at once: about the steps that a cycle takes if nothing ends it.
        n = len(system.parts)
        backlog = (
            sum(math.perm(n, j) * (1 / repair / system.units) ** j for j in range(n + 1))
            if n * math.log(n / repair) < 600
            else math.inf
        )
        self.comes_back = self.experiment.textbook.comes_back and backlog < _LONGEST_BACKLOG
        self._steps = _USUAL_STEPS + min(backlog, _LONGEST_BACKLOG)
        self._steps += min(space.rate[self.regime.first_rate == 0].sum() / repair, MOST_STEPS)
        self.parts = self.regime.rig.parts

    def rates_at(self, step: int) -> tuple[Floats, Floats]:
        """By site: the true ones, and those that faults are drawn by."""
        rate, uncovered = (
            self.regime.first_rate if step == 1 else self.regime.later_rate,
            self.experiment.space.uncovered,
        )
        missed = rate[uncovered].sum() / rate.sum()
        if not missed or step > self.experiment.textbook.fatal_modules:
            return rate, rate
        boosted = rate * np.where(
            uncovered, max(_UNCOVERED_BIAS / (1 - _UNCOVERED_BIAS) * (1 - missed) / missed, 1), 1
        )
        return rate, boosted * (rate.sum() / boosted.sum())

    def default_trials(self) -> int:
        affordable = 2 * SAMPLING_SECONDS * self._sequences.steps_a_second / self._steps
        return min(max(2 ** int(math.log2(max(affordable, 1))), FEWEST_TRIALS), _MOST_TRIALS)

    def sample(self, trials: int, first: int) -> CycleTally:
        label, chunks = (
            f"{self.experiment.system.name}: {trials:,} repair cycles",
            -(-trials // self._sequences.chunk),
        )
        tallies = self.experiment.settings.runner.map(
            label, partial(self._chunk, trials, first), chunks, CycleTally
        )
        return sum(tallies, next(tallies))

    def follow(self, trials: Indices, recorder: Recorder | None = None) -> Fates:
        cycles = _Cycles(self, trials, recorder)
        cycles.run()
        return cycles.fates

    def _chunk(self, trials: int, first: int, chunk: int) -> CycleTally:
        return _Cycles(self, first + numbers_in(chunk, self._sequences.chunk, trials), None).run()


class _Cycles:
    """A chunk of cycles. A trial's hardware runs while it lives, or for good in a system that comes back."""

    def __init__(self, campaign: Regeneration, trials: Indices, recorder: Recorder | None) -> None:
        self._campaign, self._trials, self._experiment = campaign, trials, campaign.experiment
        count = len(trials)
        regime = campaign.regime
        self._hardware = Population(regime.rig, regime.steps, count, recorder, dead_leave=False)
        self._doubts = Doubts(regime.standing, self._hardware) if regime.standing else None
        self._textbook = TextbookView(self._experiment, regime.blamed, count)
        # For the crew; `OUTSIDE` indexes the last.
        self._waiting = np.zeros((count, len(campaign.parts)), bool)
        self._weight, self._biased = np.ones(count), np.ones(count, bool)
        self._term, self._down = np.full(count, AGREED), np.zeros(count, bool)
        self.fates = Fates(np.zeros(count, np.int64), np.zeros(count, bool))
        self._group = trials % GROUPS
        by_step = np.zeros((GROUPS, 2, len(TERMS), STEPS))
        counts = np.bincount(self._group, minlength=GROUPS).astype(float)
        self._tally = CycleTally(
            by_step,
            by_step.copy(),
            np.zeros((GROUPS, STEPS)),
            np.zeros((GROUPS, 3)),
            counts,
            np.zeros(STEPS),
            np.zeros(STEPS),
            0,
            trials[:0],
        )

    def run(self) -> CycleTally:
        rows = np.arange(len(self._trials))
        for step in range(1, MOST_STEPS + 1):
            alive = np.array([self.fates.step == 0, ~self._textbook.dead])
            refresh, luck = self._campaign.regime.chances(step, self._trials[self._hardware.trial])
            self._campaign.regime.refresh(self._hardware, refresh)
            struck, faults = self._happen(step, rows)
            if len(self._hardware.trial):
                self._observe(step, self._hardware.step())
                self._doubt(step, struck, faults, luck)
            rows = self._count(step, rows, alive)
            if not len(rows):
                break
        self._tally.unfinished = float(self._weight[rows].sum())
        self._tally.examples = quickest(self._trials, self.fates)
        return self._tally

    def _happen(self, step: int, rows: Indices) -> tuple[Indices, Faults]:
        """A fault or a repair in each open cycle. Gives the faults that landed, and their trials."""
        campaign = self._campaign
        which, where, when = uniform(
            self._experiment.settings.seed, Stream.LIFETIME, step, self._trials[rows], 3
        )
        true = campaign.fault_chance if step > 1 else 1.0
        drawn = np.where(self._biased[rows], max(true, _BIAS), true)
        is_fault = which < drawn
        self._weight[rows] *= np.where(is_fault, true, 1 - true) / np.where(is_fault, drawn, 1 - drawn)
        self._biased[rows[~is_fault]] = False

        (rate, biased_rate), struck = campaign.rates_at(step), rows[is_fault]
        faults = campaign.regime.steps.draw(
            self._experiment, step, self._trials[struck], where[is_fault], when[is_fault], biased_rate
        )
        self._weight[struck] *= rate[faults.site] / biased_rate[faults.site]
        place = min(step, STEPS - 1)
        self._tally.heaviest[place] = max(self._tally.heaviest[place], self._weight[struck].max(initial=0))
        self._repair(rows[~is_fault])
        return self._strike(struck, faults)

    def _hardware_rows(self, rows: Indices) -> tuple[Bools, Indices]:
        running = np.isin(rows, self._hardware.trial)
        return running, np.searchsorted(self._hardware.trial, rows[running])

    def _strike(self, rows: Indices, faults: Faults) -> tuple[Indices, Faults]:
        self._textbook.strike(rows, faults, self.fates.step[rows] == 0)
        self._waiting[rows, :OUTSIDE] |= self._textbook.marks[rows] != GOOD
        running, own = self._hardware_rows(rows)
        landed = self._hardware.add(own, faults.only(running))
        rows, faults = rows[running][landed], faults.only(running).only(landed)
        lasting = self._campaign.regime.first_rate[faults.site] > 0
        self._waiting[rows[lasting], self._experiment.space.part[faults.site[lasting]]] = True
        return rows, faults

    def _doubt(self, step: int, struck: Indices, faults: Faults, luck: Floats) -> None:
        if self._doubts:
            before = self._doubts.doubted.copy()
            self._doubts.after_step(struck, faults, luck)
            fresh = self._doubts.doubted & ~before & (self.fates.step == 0)
            self._tally.doubted[min(step, STEPS - 1)] += self._weight[fresh].sum()

    def _repair(self, rows: Indices) -> None:
        campaign, first = self._campaign, self._waiting[rows].argmax(axis=1)
        self._waiting[rows, first] = False
        for column in np.unique(first):
            chosen, part = rows[first == column], campaign.parts[column]
            if part != OUTSIDE:
                self._textbook.marks[chosen, part] = GOOD
            if len(own := self._hardware_rows(chosen)[1]):
                self._hardware.repair(own, part)
                self._hardware.refresh(own[self._down[self._hardware.trial[own]]])

    def _observe(self, step: int, verdict: Verdict) -> None:
        hardware, campaign, textbook = self._hardware, self._campaign, self._experiment.textbook
        rows = hardware.trial
        dies = verdict.failed & (self.fates.step[rows] == 0)
        self.fates.step[rows[dies]], self.fates.unsafe[rows[dies]] = step, verdict.unsafe[dies]
        if textbook.shares_work:
            crashed = verdict.down & ~self._down[rows]
            hardware.halted[crashed] = self._waiting[rows[crashed], :OUTSIDE] = True
        self._down[rows] = verdict.down

        # A cycle may only end in the fault-free state.
        idle = ~self._waiting[rows].any(axis=1)
        self._waiting[rows[idle]] = hardware.differing_parts()[idle]

        spared = self._textbook.dead[rows] & (self.fates.step[rows] == 0) & (self._term[rows] == AGREED)
        self._term[rows[spared]] = FIRST_REPRIEVE + hardware.reprieves()[spared]
        if campaign.comes_back:
            weight = self._weight[rows] * self._waiting[rows].any(axis=1)
            throughput = (
                ~verdict.down * verdict.valid_share * textbook.throughput(np.array([textbook.start], np.int8))
            )
            for column, value in enumerate((1, verdict.down, throughput)):
                self._tally.service[:, column] += np.bincount(self._group[rows], weight * value, GROUPS)

    def _count(self, step: int, rows: Indices, was_alive: Bools) -> Indices:
        """Tally the step, and give the cycles that go on."""
        tally, place, weight, group = self._tally, min(step, STEPS - 1), self._weight[rows], self._group[rows]
        alive = np.array([self.fates.step[rows] == 0, ~self._textbook.dead[rows]])
        killed = ~alive[HARDWARE] & alive[TEXTBOOK] & (self._term[rows] == AGREED)
        self._term[rows[killed]] = self._textbook.cause[rows[killed]]
        busy = self._waiting[rows].any(axis=1)
        for view in (HARDWARE, TEXTBOOK):
            index = group, self._term[rows]
            np.add.at(
                tally.failing[:, view, :, place], index, weight * (was_alive[view, rows] & ~alive[view])
            )
            np.add.at(tally.going[:, view, :, place], index, weight * (alive[view] & busy))
        np.add.at(
            tally.unsafe[:, place],
            group,
            weight * (self.fates.unsafe[rows] & (self.fates.step[rows] == step)),
        )

        comes_back = self._campaign.comes_back
        self._hardware.keep(np.isin(self._hardware.trial, rows[busy & (alive[HARDWARE] | comes_back)]))
        return rows[busy & (alive.any(axis=0) | comes_back)]
