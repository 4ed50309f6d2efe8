"""Count the faults that it takes to kill a system: all short sequences of them, and a sample of long ones."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...analysis.fault_counts import Arrivals
from ...netlist.core import ONE
from ..campaign.chunks import chunk_size
from ..campaign.equivalents import stand_ins
from ..engines import engine_kind
from ..engines.bitplanes import BLOCK, Indices
from ..engines.random_streams import Stream
from ..faults.space import OUTSIDE, Faults
from ..proofs.harmless import Prover
from ..records.evidence import Plan
from .lives import Fates, Lives, Regime, Tally
from .rig import Recorder
from .steps import FEWEST_TRIALS, MOST_TRIALS, SAMPLING_SECONDS
from .strata import Stratum, stratify
from .tiers import Tiers, choose_tiers

# In nominal seconds of the engine. Single faults get the most, as they decide the far tail.
_SINGLES_SECONDS, _SEQUENCES_SECONDS, _PILOT_SECONDS, _PROOF_SECONDS = 40.0, 4.0, 3.0, 20.0
_SINGLES_WORTH_PROVING = 4.0
_MOST_NETS_PROVED_WITH_SWITCH = 20_000  # beyond, preparing the proofs alone takes minutes
_MOST_SEQUENCES = 2_000_000
_PILOT_FAULTS, _MOST_FAULTS = 24, 1000
_FOR_WHOLE_LIVES, _WORTH_REPEATING = 0.25, 2
_SHARED_CHUNK, _MOST_STATE_BITS = 16_384, 2**27
_SHARED_PACE = 5  # where lanes are shared, brief trials are about so many times quicker


def _in_blocks(trials: float) -> int:
    """Fewer would take as long."""
    return math.ceil(trials / BLOCK) * BLOCK


class _Part(NamedTuple):
    work: Callable[[Indices], Tally]
    trials: range
    chunk: int

    @property
    def starts(self) -> range:
        return range(0, max(len(self.trials), 1), self.chunk)


def _chunk_of(chunks: list[tuple[_Part, int]], number: int) -> Tally:
    part, start = chunks[number]
    trials = part.trials[start : start + part.chunk]
    return part.work(np.arange(trials.start, trials.stop))


class FaultSequences:
    def __init__(self, regime: Regime, label: str = "") -> None:
        self.regime, self.experiment = regime, regime.rig.experiment
        experiment, self._label = self.experiment, self.experiment.system.name + label
        self._batch_seconds = regime.rig.course.seconds(BLOCK, regime.steps.cycles)  # of one step
        self.chunk = chunk_size(len(experiment.gates.nets) * regime.steps.cycles)
        slowness = engine_kind("lanes").pace / engine_kind(experiment.settings.engine).pace
        self.steps_a_second = (
            self.chunk / regime.rig.course.seconds(self.chunk, regime.steps.cycles) / slowness
        )
        self._tiers: Tiers | None = None
        # Alone, a fault can stand for all that are equivalent to it.
        merged = np.bincount(
            stand_ins(experiment, experiment.space.sites), regime.first_rate, len(regime.first_rate)
        )
        self._single_rate, self._singles = merged.astype(float), np.flatnonzero(merged)

    def _choices(self, depth: int) -> list[tuple[Indices, np.ndarray]]:
        """For each fault of a sequence, its sites and their rates."""
        first, later = self.regime.first_rate, self.regime.later_rate
        if depth == 1:
            return [(self._singles, self._single_rate)]
        return [(np.flatnonzero(rate), rate) for rate in [first, *[later] * depth][:depth]]

    def _counts(self, depth: int) -> list[int]:
        return [
            self.experiment.space.count(self.regime.steps.strike, sites) for sites, _ in self._choices(depth)
        ]

    def _is_finite(self, depth: int) -> bool:
        """Under random inputs that never repeat, no list holds all that a transient can meet."""
        fresh, transient = self.regime.rig.course.service.seed is not None, self.experiment.space.transient
        refreshed = depth > 1 and 0 < self.regime.refresh_chance < 1
        return not (refreshed or (fresh and any(transient[sites].any() for sites, _ in self._choices(depth))))

    def affordable_depth(self, prover: Prover) -> int:
        """The longest sequences of faults to enumerate. Where single faults are many, proofs thin them out."""
        experiment, most_singles = self.experiment, max(_SINGLES_SECONDS * self.steps_a_second, FEWEST_TRIALS)
        switches = experiment.system.valid != ONE
        provable = not switches or len(experiment.gates.nets) <= _MOST_NETS_PROVED_WITH_SWITCH
        seconds = self.regime.rig.course.seconds(self._counts(1)[0], self.regime.steps.cycles)
        unaffordable = self._counts(1)[0] > most_singles or not self._is_finite(1)
        if provable and (unaffordable or seconds > _SINGLES_WORTH_PROVING):
            # The proofs allow a switch to hold `valid` low for ever.
            asked = self._singles[(experiment.space.module[self._singles] != OUTSIDE) | (not switches)]
            effort = _PROOF_SECONDS if unaffordable else seconds / 8
            effort = effort if experiment.textbook.fatal_modules > 1 else min(effort, 1)
            self._singles = np.setdiff1d(self._singles, asked[prover.alone(asked, effort, singly=False)])
        depth = int(self._is_finite(1) and self._counts(1)[0] <= most_singles)
        most = min(_SEQUENCES_SECONDS * self.steps_a_second, _MOST_SEQUENCES)
        while 0 < depth < experiment.textbook.fatal_modules:
            if math.prod(self._counts(depth + 1)) > most or not self._is_finite(depth + 1):
                break
            depth += 1
        return depth

    def plan(self, arrivals: Arrivals, trials: int | None, depth: int, *, needed: bool = True) -> Plan:
        """Size the campaign from a pilot, whose trials are not counted, so that it biases nothing.

        Where the figure will not rest on the sample, it is not ``needed``, and a small one serves the ledger and replay.
        """
        fewest_faults = self.experiment.textbook.fatal_modules + 2
        pilot_faults = int(min(_PILOT_FAULTS, max(_PILOT_SECONDS / self._batch_seconds, fewest_faults)))
        limit = int(min(_MOST_FAULTS, max(SAMPLING_SECONDS / self._batch_seconds / 2, pilot_faults)))
        size = int(min(BLOCK, max(16, self.steps_a_second / pilot_faults)))
        pilot = self._lives(Stream.PILOT, np.arange(size)).live(np.ones(size), pilot_faults, 0)
        steps = np.arange(pilot_faults + 1) @ pilot.deaths + pilot.alive * pilot_faults
        late_deaths, most_faults = pilot.deaths[pilot_faults // 2 + 1 :].sum(), limit
        if (
            pilot.alive > 8 * late_deaths + size / 16
        ):  # too hardy to follow to the end, so cover the mission alone
            mission = math.ceil(arrivals.expected + 6 * math.sqrt(arrivals.expected))
            most_faults = min(max(pilot_faults, mission), limit)
            steps += pilot.alive * (most_faults - pilot_faults)
        else:
            steps += pilot.alive**2 / max(late_deaths, 1) * pilot_faults / 2
        brief_pace = _SHARED_PACE if self.regime.rig.shares_lanes else 1
        self._tiers = (
            choose_tiers(pilot.deaths, size, depth, float(steps / size), arrivals, brief_pace)
            if needed
            else None
        )
        budget = (SAMPLING_SECONDS if needed else 1) * self.steps_a_second  # in steps
        wanted = 2 ** int(math.log2(max(1.0, budget * size / steps)))
        plan = Plan(depth, trials or min(max(wanted, FEWEST_TRIALS), MOST_TRIALS), max(most_faults, depth), 0)
        if trials or not (tiers := self._tiers) or wanted >= MOST_TRIALS:
            return plan
        # Whole lifetimes keep a part of the budget, for the MTTF and the rest of the curve.
        brief = min(
            budget * (1 - _FOR_WHOLE_LIVES) / (tiers.brief_cost + tiers.whole_per_brief * tiers.whole_cost),
            MOST_TRIALS,
        )
        return self.resized(
            replace(plan, trials=max(int(wanted * _FOR_WHOLE_LIVES), FEWEST_TRIALS)), int(brief)
        )

    def resized(self, plan: Plan, trials: int) -> Plan:
        """With so many trials for the counts that decide the mission. The plan's own whole lifetimes are the fewest."""
        whole = max(plan.trials, trials * self._tiers.whole_per_brief) if self._tiers else trials
        whole = whole if whole > _WORTH_REPEATING * plan.trials else plan.trials
        if not self._tiers or 2 * whole > trials:
            return replace(plan, trials=trials, brief_trials=0, brief_faults=0)
        return replace(
            plan, trials=_in_blocks(whole), brief_trials=trials, brief_faults=self._tiers.brief_faults
        )

    def enumerate(self, depth: int) -> Tally:
        """Every sequence of ``depth`` faults, weighted by its chance."""
        what = "every single fault" if depth == 1 else "short sequences"
        count = math.prod(self._counts(depth))
        (tally,) = self._totals(
            [_Part(partial(self._enumerated, depth), range(count), self._large_chunk(count))], what
        )
        if depth == 1:
            proved = float(np.delete(self._single_rate, self._singles).sum() / self._single_rate.sum())
            tally.alive += proved
            tally.worst_alive += proved
        return tally

    def sample(
        self, plan: Plan, first: int, lively: np.ndarray, whole: Tally | None
    ) -> tuple[Tally, list[tuple[float, Tally]]]:
        """The whole lifetimes, unless they are given; and for each stratum of brief ones, its share and its trials.

        Brief ones are numbered from ``first``. ``lively`` are the sites whose faults were seen to show.
        """
        lifetimes = range(plan.first_trial, plan.first_trial + plan.trials)
        parts = [] if whole else [_Part(partial(self._sampled, plan), lifetimes, self.chunk)]
        strata = stratify(self.regime, lively, plan.brief_faults) if plan.brief_trials else []
        for stratum in strata:
            trials = range(first, first := first + max(round(stratum.part_of_trials * plan.brief_trials), 1))
            parts.append(
                _Part(partial(self._brief, plan, stratum, trials), trials, self._large_chunk(len(trials)))
            )
        tallies = self._totals(parts, f"{sum(len(part.trials) for part in parts):,} random lifetimes")
        whole = whole or tallies.pop(0)
        return whole, [(stratum.share, tally) for stratum, tally in zip(strata, tallies, strict=True)]

    def _large_chunk(self, trials: int) -> int:
        """Equal parts, and as large as two cores allow, where the trials of a chunk share lanes."""
        if not self.regime.rig.shares_lanes:
            return self.chunk
        largest = min(_SHARED_CHUNK, _MOST_STATE_BITS / (len(self.experiment.gates.flops) + 1))
        chunks = 2 * max(math.ceil(trials / 2 / largest), 1)
        return max(self.chunk, _in_blocks(trials / chunks))

    def _brief(self, plan: Plan, stratum: Stratum, everyone: range, trials: Indices) -> Tally:
        drawn = stratum.draw(trials, everyone)
        lives = Lives(self.regime, lambda k, some: drawn[k - 1].only(some - trials[0]), trials)
        return lives.live(np.ones(len(trials)), plan.brief_faults, plan.enumerated_faults)

    def follow(self, trials: Indices, most_faults: int, recorder: Recorder | None = None) -> Fates:
        """Some of the sampled trials again."""
        lives = self._lives(Stream.LIFETIME, trials, recorder)
        lives.live(np.ones(len(trials)), most_faults, 0)
        return lives.fates

    def _lives(self, stream: Stream, trials: Indices, recorder: Recorder | None = None) -> Lives:
        return Lives(self.regime, partial(self.regime.draw, stream), trials, recorder)

    def _enumerated(self, depth: int, numbers: Indices) -> Tally:
        space, cycles = self.experiment.space, self.regime.steps.strike
        choices, counts = self._choices(depth), self._counts(depth)

        def faults_of(k: int, trials: Indices) -> Faults:
            digit = trials // math.prod(counts[: k - 1]) % max(counts[k - 1], 1)
            return space.numbered(digit, cycles, choices[k - 1][0])

        weights = np.ones(len(numbers))
        for k, (_, rate) in enumerate(choices, 1):
            weights *= self.regime.steps.chance(self.experiment, faults_of(k, numbers), rate)
        return Lives(self.regime, faults_of, numbers).live(weights, depth, 0)

    def _sampled(self, plan: Plan, trials: Indices) -> Tally:
        return self._lives(Stream.LIFETIME, trials).live(
            np.ones(len(trials)), plan.most_faults, plan.enumerated_faults
        )

    def _totals(self, parts: list[_Part], what: str) -> list[Tally]:
        """One list of chunks, so that no core waits for the end of a part."""
        owners = [number for number, part in enumerate(parts) for _ in part.starts]
        work = partial(_chunk_of, [(part, start) for part in parts for start in part.starts])
        totals = dict[int, Tally]()
        tallies = self.experiment.settings.runner.map(f"{self._label}: {what}", work, len(owners), Tally)
        for tally, owner in zip(tallies, owners, strict=True):
            totals[owner] = totals[owner] + tally if owner in totals else tally
        return list(totals.values())
