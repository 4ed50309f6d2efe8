"""Follow a sample of single faults for as long as that settles more of them, and ask the prover about the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats
from ..campaign.equivalents import stand_ins
from ..campaign.experiment import Experiment
from ..engines.bitplanes import BLOCK, Indices, unpack
from ..engines.interface import NEVER, Action
from ..engines.random_streams import Stream, generator
from ..faults.kinds import register_of, within_replica
from ..faults.space import OUTSIDE, Faults
from ..proofs.harmless import Prover
from ..workload.clock_time import clock_time
from .activity import PATIENCE, Activity
from .course import Course
from .following import Followed, Watcher
from .staying import Loops
from .stillness import Stillness, downstream, find_stillness
from .toggles import Toggles, both_levels, waiting_flops

_SECONDS, _PROOF_SECONDS, _HEALING_SECONDS = 4.0, 1.5, 0.15  # nominal
_LEAST_CYCLES, _ASK_AFTER = 2048, 256
_STRIKES, _MOST_STRIKES_A_SITE, _MOST_TRANSIENTS = 4096, 64, 16384
MOST_NETS_PROVED = 150_000  # beyond, preparing the proofs alone takes minutes


class Strikes(NamedTuple):
    """A sample of the transients. Times are cycles after the strike, and infinite for never."""

    site: Indices
    weight: Floats  # the rate that it stands for
    failed: Floats
    shown: Floats
    healed: Floats
    repeats: np.ndarray
    # Nanoseconds until it healed, or stopped showing though it stayed; 0 if it did neither. Weighted for uneven cycles.
    window: Floats
    may_heal: np.ndarray  # it was still there at the end, but is not known to stay for good


@dataclass(frozen=True)
class Survey:
    """The arrays are by site."""

    activity: Activity
    shows_after: Floats  # cycles until a permanent fault made its module wrong; infinite for never
    harmless: np.ndarray  # it stays, but alone it is known never to show
    inert: np.ndarray  # upsets that stay, but are proved harmless however many of them come
    passing: np.ndarray  # transients in a register whose every strike healed without a failure
    proved: np.ndarray  # of the passing ones, those that cannot fail the system alone
    word_shows: np.ndarray  # transients in a register, or a word of a memory, of which some strike showed
    restless: frozenset[str]  # see `Stillness`
    waiting: frozenset[str]
    exposed: np.ndarray  # transients whose fate the restless flip-flops can change
    contained: np.ndarray  # of these, the ones that are outvoted and heal in any mode
    strikes: Strikes
    horizon: int  # cycles for which the last faults were followed

    @property
    def longest_window(self) -> int:
        return int(self.strikes.healed[np.isfinite(self.strikes.healed)].max(initial=0))

    def mean_latency(self) -> float:
        """Cycles from a fault until it shows or heals, over those that do."""
        strikes = self.strikes
        times = np.append(
            self.shows_after, np.min([strikes.failed, strikes.shown, strikes.healed], axis=0, initial=np.inf)
        )
        return float(times[np.isfinite(times)].mean()) if np.isfinite(times).any() else 0.0

    def shows_within(self, cycles: int) -> np.ndarray:
        """By site, as a guess: for a transient, whether any strike in its word did."""
        return (self.shows_after <= cycles) | self.word_shows

    def overlap(self, rate: Floats) -> float:
        """Nanoseconds times two rates: pairs in one window, of which one can last. No trial has those so close."""
        strikes, lasting = self.strikes, rate @ (~self.passing & ~self.inert)
        partners = np.where(self.passing[strikes.site], lasting, rate @ ~self.inert)
        return float((strikes.weight * partners) @ strikes.window)

    def strike_settles_after(self) -> Floats:
        strikes = self.strikes
        known = np.where(self.harmless[strikes.site], 0, np.inf)
        return np.min([strikes.failed, strikes.shown, strikes.healed, known], axis=0, initial=np.inf)


class _Subject(NamedTuple):
    """A system or a bare module, with what it takes to settle its faults."""

    course: Course
    stand_in: Indices
    prover: Prover

    @staticmethod
    def of(course: Course, prover: Prover | None = None) -> "_Subject":
        experiment = course.experiment
        return _Subject(course, stand_ins(experiment, experiment.space.sites), prover or Prover(experiment))

    def proved(self, sites: Indices) -> np.ndarray:
        if not len(sites) or len(self.course.experiment.gates.nets) > MOST_NETS_PROVED:
            return np.zeros(len(sites), bool)
        return self.prover.alone(self.stand_in[sites], _PROOF_SECONDS, singly=True)


class Surveyor:
    """A fault in a module is settled on the module alone, since the scheme would hide it. It uses the fast engine."""

    def __init__(self, course: Course, activity: Activity, prover: Prover) -> None:
        course = course.on_fast_engine()
        self._experiment, self._space, self._service = (
            course.experiment,
            course.experiment.space,
            course.service,
        )
        self._system = _Subject.of(course, prover)
        self._activity, self._horizon = activity, 0
        self._modules: dict[int, _Subject] = {}

    def survey(self) -> Survey:
        space, count = self._space, len(self._space.sites)
        shows_after, harmless = np.full(count, np.inf), np.zeros(count, bool)
        whole = np.array([site.kind == "module" for site in space.sites])
        shows_after[whole] = 0
        for subject, sites, own in self._by_subject(np.flatnonzero(~space.transient & ~whole)):
            shows_after[sites], harmless[sites] = self._permanent(subject, own)

        strikes = self._transients()
        unsettled = np.isinf([strikes.failed, strikes.shown, strikes.healed]).all(axis=0)
        staying = self._like(strikes.site[unsettled])
        for subject, sites, own in self._by_subject(np.flatnonzero(staying)):
            harmless[sites] = subject.proved(own)
        if self._service.complete:
            harmless |= staying & ~self._like(strikes.site[unsettled & ~strikes.repeats])

        passing = self._passing(strikes)
        proved = np.zeros(count, bool)
        proved[passing] = self._system.proved(np.flatnonzero(passing))
        inert = self._inert(harmless & staying)
        restless = self._stillness.restless if space.transient.any() else frozenset[str]()
        exposed = self._exposed(restless) & ~inert
        return Survey(
            activity=self._activity,
            shows_after=shows_after,
            harmless=harmless,
            inert=inert,
            passing=passing,
            proved=proved,
            word_shows=self._in_words_of(
                strikes.site[np.isfinite(np.minimum(strikes.shown, strikes.failed))]
            ),
            restless=restless,
            waiting=self._stillness.waiting if space.transient.any() else frozenset[str](),
            exposed=exposed,
            contained=self._contained(exposed),
            strikes=strikes._replace(may_heal=strikes.may_heal & ~inert[strikes.site]),
            horizon=self._horizon,
        )

    @cached_property
    def _stillness(self) -> Stillness:
        return find_stillness(self._service, self._activity)

    def _exposed(self, restless: frozenset[str]) -> np.ndarray:
        """The transients that meet what the restless flip-flops affect, on their way to an output."""
        gates, system = self._experiment.gates, self._experiment.system
        if not restless:
            return np.zeros(len(self._space.sites), bool)
        affected = downstream(
            gates, (flop for flop in gates.flops if within_replica(gates.nets[flop].name) in restless)
        )
        observable = gates.cone([*system.outputs, system.valid, system.failed])
        meeting = gates.cone(net for net in observable if affected[net])
        return self._space.transient & np.array(
            [not meeting.isdisjoint(site.nets) for site in self._space.sites]
        )

    def _contained(self, exposed: np.ndarray) -> np.ndarray:
        contained = np.zeros_like(exposed)
        if exposed.any() and len(self._experiment.gates.nets) <= MOST_NETS_PROVED:
            asked, which = np.unique(self._system.stand_in[exposed], return_inverse=True)
            strikes = [self._space.sites[site].nets for site in asked]
            contained[exposed] = self._system.prover.voters().outvote_and_heal(strikes)[which]
        return contained

    def _like(self, sites: Indices) -> np.ndarray:
        """For every site, whether it is equivalent to one of these."""
        stand_in = self._system.stand_in
        return np.isin(stand_in, stand_in[sites])

    def _by_subject(self, sites: Indices) -> list[tuple[_Subject, Indices, Indices]]:
        """Some sites of the system, in groups, each with its numbers in its own subject."""
        system, space = self._experiment.system, self._space
        if system.scheme.frame is None:
            return [(self._system, sites, sites)] if len(sites) else []
        designs = len(system.module.variants) + 1
        design = np.where(space.module[sites] == OUTSIDE, OUTSIDE, space.module[sites] % designs)
        groups = []
        for number in np.unique(design[design != OUTSIDE]).tolist():
            subject, own = self._module(number), sites[design == number]
            known = {
                (site.name, site.kind): index
                for index, site in enumerate(subject.course.experiment.space.sites)
            }
            named = (space.sites[index] for index in own)
            found = np.array(
                [known.get((site.name.replace(f"{site.region}.", ""), site.kind), -1) for site in named]
            )
            groups.append((subject, own[found >= 0], found[found >= 0]))
            design[np.isin(sites, own[found < 0])] = OUTSIDE  # the scheme added it, so only the system has it
        groups.append((self._system, sites[design == OUTSIDE], sites[design == OUTSIDE]))
        return [group for group in groups if len(group[1])]

    def _module(self, number: int) -> _Subject:
        if number not in self._modules:
            experiment, module = self._experiment, self._experiment.system.module
            design = replace([module, *module.variants][number], variants=[])
            alone = Experiment(design, "simplex", experiment.workload, experiment.settings)
            self._modules[number] = _Subject.of(Course(alone, self._service))
        return self._modules[number]

    def _permanent(self, subject: _Subject, sites: Indices) -> tuple[Floats, np.ndarray]:
        """When each shows, and whether it is known that it never will."""
        tried, which = np.unique(subject.stand_in[sites], return_inverse=True)
        shows_after, harmless = np.full(len(tried), np.inf), np.zeros(len(tried), bool)
        affordable = int(_SECONDS / subject.course.seconds(BLOCK, self._service.lap) * BLOCK)
        chosen = np.sort(self._random(0).permutation(len(tried))[: max(affordable, BLOCK)])
        run = Followed(
            Watcher(subject.course, len(chosen)),
            Faults(tried[None, chosen], np.zeros((1, len(chosen)), np.int64)),
        )
        asked = False

        def settle(last: bool) -> int:
            nonlocal asked
            run.retire(lambda live: run.shown[live] != NEVER)
            if not asked and (last or run.now >= _ASK_AFTER):
                asked, harmless[chosen[run.live]] = True, subject.proved(tried[chosen[run.live]])
                run.retire(lambda live: harmless[chosen[live]])
            return int(max(run.shown.max(), run.failed.max()))

        self._follow(run, 0, settle)
        shows_after[chosen] = np.minimum(_since(run.shown, 0), _since(run.failed, 0))
        if self._service.complete:
            harmless[chosen] |= run.repeats
        elif len(again := chosen[run.repeats]):
            harmless[again] = subject.proved(tried[again])
        return shows_after[which], harmless[which]

    def _transients(self) -> Strikes:
        space, course = self._space, self._system.course
        rates = np.bincount(self._system.stand_in, space.rate * space.transient, len(space.rate))
        sites, random = np.flatnonzero(rates), self._random(1)
        if not len(sites):
            none = np.zeros(0)
            return Strikes(sites, none, none, none, none, none.astype(bool), none, none.astype(bool))
        each = min(max(_STRIKES // len(sites), 1), _MOST_STRIKES_A_SITE)
        while each > 1 and course.seconds(each * len(sites), 2 * self._activity.busy) > _SECONDS / 2:
            each //= 2
        site = (
            np.repeat(sites, each)
            if len(sites) <= _MOST_TRANSIENTS
            else self._across_registers(sites, random)
        )
        weight = rates[site] * rates.sum() / rates[site].sum()
        span = max(
            self._service.lap, min(2 * self._activity.busy, int(_SECONDS / 3 / course.seconds(len(site), 1)))
        )
        cycle = random.integers(0, span, len(site))
        run = Followed(Watcher(course, len(site)), Faults(site[None], cycle[None]))

        for_good, asked = np.zeros(len(site), bool), False

        def settle(last: bool) -> int:
            nonlocal asked
            if len(run.live) and not asked and (last or run.now >= span + _ASK_AFTER):
                asked = True
                if len(self._experiment.gates.nets) <= MOST_NETS_PROVED:
                    loops = Loops(self._experiment.gates, self._service)
                    for_good[run.live] = loops.wrong_for_good(run.differences(), len(run.live))
            if not for_good[run.live].all() and run.seconds < _HEALING_SECONDS:
                return run.now - span  # the write that heals them may be rare
            return int((np.max([run.failed, run.shown, run.healed], axis=0) - cycle).max())

        self._follow(run, span, settle)
        failed, shown, healed = (_since(when, cycle) for when in (run.failed, run.shown, run.healed))
        may_heal = np.zeros(len(site), bool)
        if not for_good[run.live].all():
            may_heal[run.live] = self._waiting_to_heal(run, span) & ~for_good[run.live]
        faded = (run.last_shown != NEVER) & (run.failed == NEVER) & (2 * run.last_shown < cycle + run.left_at)
        end = np.where(run.healed != NEVER, run.healed, np.where(faded, run.last_shown + 1, cycle))
        clock = clock_time(self._service)
        window = (clock.time_of(end) - clock.time_of(cycle)) * clock.share_of(cycle)
        return Strikes(site, weight, failed, shown, healed, run.repeats, window, may_heal)

    def _waiting_to_heal(self, run: Followed, span: int) -> np.ndarray:
        """For each live trial, whether it is wrong in a flip-flop whose logic was not all exercised meanwhile."""
        toggles, gates = Toggles(self._service.module), self._experiment.gates
        toggles.serve(self._service, self._service.power_up, span)
        toggled = both_levels(toggles.serve(self._service, span, run.now))
        names = [within_replica(gates.nets[flop].name) for flop in gates.flops]
        wrong = unpack(run.differences(), len(run.live)).astype(bool)

        def wrong_in(flops: frozenset[str]) -> np.ndarray:
            return np.logical_or.reduce(wrong[[name in flops for name in names]])

        # Lifetimes take these out of the state, so they add to no figure but the upper end.
        wiped = wrong_in(self._stillness.waiting) & (run.shown[run.live] == NEVER)
        return wrong_in(waiting_flops(toggles.gates, toggled | self._stillness.never_toggling)) & ~wiped

    def _across_registers(self, sites: Indices, random: np.random.Generator) -> Indices:
        """A sample that leaves out as few registers as it can."""
        shuffled = random.permutation(sites)
        first = np.unique([register_of(self._space.sites[site]) for site in shuffled], return_index=True)[1]
        return np.sort(np.append(shuffled[first], np.delete(shuffled, first))[:_MOST_TRANSIENTS])

    def _follow(self, run: Followed, span: int, settle: Callable[[bool], int]) -> None:
        """Twice as far each time. ``settle`` is told if no more will come, and gives the latest news so far."""
        lap, repeats = self._service.lap, self._service.seed is None or self._service.complete
        after, busy = lap, self._activity.busy
        while True:
            spent = run.seconds
            run.advance(-(-span // lap) * lap + after)
            news = settle(False)
            if repeats:
                run.retire_repeating()
            last_cost = (run.seconds - spent) * after / (after + span * (after == lap))
            if (
                run.done
                or after >= max(PATIENCE * max(news, busy), _LEAST_CYCLES)
                or run.seconds + 2 * last_cost > _SECONDS
            ):
                break
            after *= 2
        self._horizon = max(self._horizon, after, settle(True))

    @cached_property
    def _registers(self) -> Indices:
        names = [f"{site.kind} {register_of(site)}" for site in self._space.sites]
        return np.unique(names, return_inverse=True)[1][self._system.stand_in]

    def _in_registers_of(self, sites: Indices) -> np.ndarray:
        if not len(sites):
            return np.zeros(len(self._space.sites), bool)
        return np.isin(self._registers, self._registers[sites])

    def _in_words_of(self, sites: Indices) -> np.ndarray:
        if not len(sites):
            return np.zeros(len(self._space.sites), bool)
        names = [within_replica(site.name).rpartition("[")[0] or site.name for site in self._space.sites]
        words = np.unique(names, return_inverse=True)[1][self._system.stand_in]
        return np.isin(words, words[sites]) & self._space.transient

    def _passing(self, strikes: Strikes) -> np.ndarray:
        healed = np.isfinite(strikes.healed)
        return self._in_registers_of(strikes.site[healed]) & ~self._in_registers_of(strikes.site[~healed])

    def _inert(self, candidates: np.ndarray) -> np.ndarray:
        """Such as the phase of a scrubber. In a scheme they are left to count, since they make replicas differ."""
        sites = self._space.sites
        upsets = candidates & np.array([site.action == Action.UPSET for site in sites])
        if self._experiment.system.scheme.frame is not None or not upsets.any():
            return np.zeros(len(sites), bool)
        nets = {net for number in np.flatnonzero(upsets).tolist() for net in sites[number].nets}
        return upsets & self._system.prover.together(sorted(nets), _PROOF_SECONDS)

    def _random(self, purpose: int) -> np.random.Generator:
        return generator(self._experiment.settings.seed, Stream.SURVEY, purpose)


def _since(cycles: Indices, start: Indices | int) -> Floats:
    return np.where(cycles == NEVER, np.inf, cycles - start)
