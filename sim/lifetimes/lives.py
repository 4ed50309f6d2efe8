"""A batch of lifetimes without repair: one fault after another, until the gates and the textbook have each dead."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats
from ..engines.bitplanes import Indices
from ..engines.random_streams import Stream, uniform
from ..faults.space import Faults
from ..schemes.textbook import Bools
from .doubts import Doubts, Standing
from .population import Population
from .rig import Recorder, Rig
from .steps import STRIKE_GROUPS, Steps, strike_group
from .textbook_view import AGREED, FIRST_REPRIEVE, TERMS, TextbookView, blame

_EXAMPLES = 5
_GROUPED_FAULTS = 3

FaultsOf = Callable[[int, Indices], Faults]  # fault number k, from 1, of some trials


class Fates(NamedTuple):
    """For each trial, the step that killed it (0 for none), and whether by a wrong output."""

    step: Indices
    unsafe: Bools


@dataclass
class Tally:
    """Weights by the number of faults k, from 0."""

    deaths: Floats
    unsafe: Floats  # those of the deaths that gave a wrong output
    worst_deaths: Floats  # deaths and doubts, whichever came first
    # [died early, k, term]: the trials that the gates or the textbook have dead. Under `AGREED`, both do.
    terms: Floats
    # [fault, k, that fault's strike group]: for k = 0 all trials, and for the next few those dead by then
    by_group: Floats
    alive: float  # after the last fault
    worst_alive: float
    examples: Indices  # rows of (k, trial), for the quickest deaths

    @property
    def trials(self) -> int:
        return round(self.by_group[0, 0].sum())

    def __add__(self, other: "Tally") -> "Tally":
        sums = {
            name: value + getattr(other, name) for name, value in vars(self).items() if name != "examples"
        }
        return Tally(**sums, examples=earliest(self.examples, other.examples))


@dataclass(frozen=True)
class Regime:
    """What lifetimes go through. Rates are by site: the first fault is one that can last, and later ones are any."""

    rig: Rig
    steps: Steps
    first_rate: Floats
    later_rate: Floats
    standing: Standing | None = None  # without it, no survivor is doubted
    refresh_chance: float = 0.0  # that all state is restored between two faults

    @cached_property
    def blamed(self) -> Indices:
        return blame(self.rig.experiment, self.first_rate > 0)

    def draw(self, stream: Stream, k: int, trials: Indices) -> Faults:
        experiment = self.rig.experiment
        where, when = uniform(experiment.settings.seed, stream, k, trials, 2)
        return self.steps.draw(
            experiment, k, trials, where, when, self.first_rate if k == 1 else self.later_rate
        )

    def chances(self, k: int, trials: Indices) -> Floats:
        """Two uniform numbers for each trial: one for a refresh before step k, and one that it keeps for life."""
        seed = self.rig.experiment.settings.seed
        return np.vstack([uniform(seed, Stream.DOUBTS, step, trials, 1) for step in (k, 0)])

    def refresh(self, hardware: Population, chance: Floats) -> None:
        if self.refresh_chance:
            hardware.refresh(np.flatnonzero(chance < self.refresh_chance), "All state is refreshed.")


class Lives:
    def __init__(
        self, regime: Regime, faults_of: FaultsOf, trials: Indices, recorder: Recorder | None = None
    ) -> None:
        count = len(trials)
        self._regime, self._faults_of, self._trials = regime, faults_of, trials
        self.hardware = Population(regime.rig, regime.steps, count, recorder, dead_leave=True)
        self.doubts = Doubts(regime.standing, self.hardware) if regime.standing else None
        self.fates = Fates(np.zeros(count, np.int64), np.zeros(count, bool))
        self._textbook = TextbookView(regime.rig.experiment, regime.blamed, count)
        self._worst_step = np.zeros(count, np.int64)

    def live(self, weights: Floats, most_faults: int, early: int) -> Tally:
        """Faults go on arriving after a death, on paper only. Deaths by fault number ``early`` are tallied apart."""
        fates, textbook = self.fates, self._textbook
        terms = np.zeros((2, most_faults + 1, len(TERMS)))
        for k in range(1, most_faults + 1):
            rows = np.flatnonzero((fates.step == 0) | ~textbook.dead)
            if not len(rows):
                terms[:, k:] = terms[:, k - 1 : k]
                break
            faults, running = self._faults_of(k, self._trials[rows]), fates.step[rows] == 0
            textbook.strike(rows, faults, running)
            if running.any():
                self._step(k, faults.only(running))
            terms[:, k] = self._terms(weights, early)

        def by_count(step: Indices, counted: Bools) -> Floats:
            return np.bincount(step, weights * counted, most_faults + 1).astype(float)

        dead_by = [
            np.ones(len(weights), bool),
            *((fates.step > 0) & (fates.step <= k + 1) for k in range(_GROUPED_FAULTS)),
        ]
        seed = self._regime.rig.experiment.settings.seed
        groups = [strike_group(seed, k + 1, self._trials) for k in range(_GROUPED_FAULTS)]
        return Tally(
            deaths=by_count(fates.step, fates.step > 0),
            unsafe=by_count(fates.step, fates.unsafe),
            worst_deaths=by_count(self._worst_step, self._worst_step > 0),
            terms=terms,
            by_group=np.array(
                [[np.bincount(group, dead, STRIKE_GROUPS) for dead in dead_by] for group in groups], float
            ),
            alive=float(weights[fates.step == 0].sum()),
            worst_alive=float(weights[self._worst_step == 0].sum()),
            examples=quickest(self._trials, fates),
        )

    def _step(self, k: int, faults: Faults) -> None:
        hardware, live = self.hardware, self.hardware.trial
        refresh, luck = self._regime.chances(k, self._trials[live])
        self._regime.refresh(hardware, refresh)
        landed = hardware.add(np.arange(len(live)), faults)
        verdict = hardware.step()
        self.fates.step[live], self.fates.unsafe[live] = k * verdict.failed, verdict.unsafe
        lost = verdict.failed
        if self.doubts and len(hardware.trial):
            self.doubts.after_step(live[landed], faults.only(landed), luck[~verdict.failed])
            lost = lost | self.doubts.doubted[live]
        self._worst_step[live[lost & (self._worst_step[live] == 0)]] = k

    def _terms(self, weights: Floats, early: int) -> Floats:
        dead, textbook = self.fates.step > 0, self._textbook
        term = np.where(textbook.dead, AGREED, textbook.cause)
        if len(self.hardware.trial):
            term[self.hardware.trial] = FIRST_REPRIEVE + self.hardware.reprieves()
        cell = (dead & (self.fates.step <= early)) * len(TERMS) + term
        return (
            np.bincount(cell, weights * (textbook.dead | dead), 2 * len(TERMS)).reshape(2, -1).astype(float)
        )


def quickest(trials: Indices, fates: Fates) -> Indices:
    return earliest(np.column_stack([fates.step, trials])[fates.step > 0])


def earliest(*examples: Indices) -> Indices:
    rows = np.vstack(examples)
    return rows[np.lexsort(rows.T[::-1])[:_EXAMPLES]]
