"""How a lifetime goes from one fault to the next: when a fault can strike, and for how long it is followed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...hdl.roster import FORGIVEN_AFTER
from ...netlist.core import ONE
from ..campaign.experiment import Experiment
from ..engines.bitplanes import BLOCK, Indices
from ..engines.random_streams import Stream, uniform
from ..faults.kinds import within_replica
from ..faults.space import Faults
from ..records.evidence import Pace
from ..settling.course import Course
from ..settling.survey import Survey
from ..workload.clock_time import ClockTime, clock_time
from ..workload.service import Service

SAMPLING_SECONDS = 15.0  # nominal
FEWEST_TRIALS, MOST_TRIALS = 256, 65_536
STRIKE_GROUPS = 16
_USUAL_STEPS = 4
_FRESH_STRIKE_CYCLES, _TRIALS_BEFORE_SPREAD = 16_384, 8192


def strike_group(seed: int, k: int, trials: Indices) -> Indices:
    """The part of the cycles in which fault number k strikes. A trial's faults must not share a phase of the workload."""
    if k == 1:
        return trials % STRIKE_GROUPS
    return (uniform(seed, Stream.STRIKE_GROUPS, k, trials, 1)[0] * STRIKE_GROUPS).astype(np.int64)


@dataclass(frozen=True)
class Steps:
    """A transient strikes within ``strike`` cycles, and every fault then has ``follow`` more to show or to heal."""

    strike: int
    follow: int
    passing: np.ndarray  # by site
    wiped: np.ndarray  # by flip-flop
    uneven: ClockTime | None = None  # where cycles differ in length, so that faults strike more often in some
    start: int = 0
    as_in_format_1: bool = False  # in whole passes, each of which ends a pulse

    @property
    def cycles(self) -> int:
        return self.strike + self.follow

    def draw(
        self,
        experiment: Experiment,
        k: int,
        trials: Indices,
        where: np.ndarray,
        when: np.ndarray,
        rate: np.ndarray,
    ) -> Faults:
        """Fault number k. Each group has its own part of the cycles, so the groups show what the inputs' luck is worth."""
        if not self.as_in_format_1:
            when = (strike_group(experiment.settings.seed, k, trials) + when) / STRIKE_GROUPS
        if self.uneven and self.strike:
            cycle = self.uneven.cycle_at(when * self.uneven.time_of(np.array(self.strike)))
            when = (np.minimum(cycle, self.strike - 1) + 0.5) / self.strike
        return experiment.space.draw(where, when, self.strike, rate)

    def chance(self, experiment: Experiment, faults: Faults, rate: np.ndarray) -> np.ndarray:
        """That `draw` gives each of these."""
        space = experiment.space
        longer = (
            np.where(space.transient[faults.site], self.uneven.share_of(faults.cycle), 1)
            if self.uneven
            else 1
        )
        return space.chance(faults, self.strike, rate) * longer

    def describe(self, service: Service) -> Pace:
        return Pace(
            strike_cycles=self.strike,
            follow_cycles=self.follow,
            opening_cycles=service.opening,
            rewinds=service.rewinds,
            warm_up_cycles=service.warm_up,
            fresh_inputs=service.seed is not None,
            passing_sites=_as_ranges(self.passing),
            wiped_flip_flops=_as_ranges(self.wiped),
        )


def _switch_cycles(experiment: Experiment) -> int:
    """Faults are hours apart, so the switch has time to make up its mind, however short the workload."""
    patience = experiment.system.scheme.patience
    return 2 * (patience + 1) + FORGIVEN_AFTER * bool(patience) if experiment.system.valid != ONE else 1


def _if_uneven(service: Service) -> ClockTime | None:
    clock = clock_time(service)
    return None if clock.is_even else clock


def _in_laps(cycles: float, lap: int) -> int:
    return max(math.ceil(cycles / lap), 1) * lap


def choose_steps(course: Course, survey: Survey, *, repairs: bool, vouched: bool) -> Steps:
    """Longer steps settle more faults, and shorter ones allow more trials. This takes the narrowest interval."""
    experiment, service, space = course.experiment, course.service, course.experiment.space
    least = _in_laps(max(_switch_cycles(experiment), 2 * survey.longest_window), service.lap)
    wanted = max(2 * survey.activity.busy, _FRESH_STRIKE_CYCLES * (service.seed is not None))
    affordable = SAMPLING_SECONDS / course.seconds(_USUAL_STEPS * _TRIALS_BEFORE_SPREAD, 1)
    gates = experiment.gates
    waiting = [within_replica(gates.nets[flop].name) in survey.waiting for flop in gates.flops]
    wiped = (
        np.array(waiting, bool) & ~inert_flops(experiment, survey) & (space.transient.any() and not vouched)
    )

    def steps(follow: int) -> Steps:
        strike = (
            _in_laps(min(wanted, max(affordable, follow)), service.lap)
            if space.transient.any()
            else least * repairs
        )
        return Steps(strike, follow, survey.passing, wiped, _if_uneven(service))

    def width(steps: Steps) -> float:
        lasting_rate = space.rate @ ~survey.passing
        open_rate = unsettled_rates(experiment, survey, steps.follow) @ ~survey.passing
        unsettled = float(open_rate / lasting_rate) if lasting_rate else 0.0
        return 2 * unsettled + 2 / math.sqrt(affordable_trials(course, steps))

    doublings = range(max(math.ceil(math.log2(max(survey.horizon, 1) / least)), 0) + 2)
    candidates = [steps(least << n) for n in doublings]
    return min(candidates[:1] + [own for own in candidates if is_affordable(course, own)], key=width)


def affordable_trials(course: Course, steps: Steps) -> float:
    return min(SAMPLING_SECONDS / course.seconds(MOST_TRIALS, _USUAL_STEPS * steps.cycles), 1) * MOST_TRIALS


def is_affordable(course: Course, steps: Steps) -> bool:
    return course.seconds(BLOCK, _USUAL_STEPS * steps.cycles) <= SAMPLING_SECONDS


def lengthened(course: Course, steps: Steps, cycles: int) -> Steps:
    return replace(steps, follow=_in_laps(steps.follow + cycles, course.service.lap))


def unsettled_rates(experiment: Experiment, survey: Survey, follow: int) -> np.ndarray:
    """By site: the rate of its faults that are still open after so many cycles."""
    space, strikes = experiment.space, survey.strikes
    permanent = space.rate * (~space.transient & ~survey.harmless & (survey.shows_after > follow))
    exposed = survey.exposed[strikes.site] & np.isfinite(strikes.healed) & ~survey.contained[strikes.site]
    late = (survey.strike_settles_after() > follow) | exposed
    return permanent + np.bincount(strikes.site, strikes.weight * late, len(permanent))


def inert_flops(experiment: Experiment, survey: Survey) -> np.ndarray:
    nets = [
        net for site in np.flatnonzero(survey.inert).tolist() for net in experiment.space.sites[site].nets
    ]
    return np.isin(experiment.gates.flops, nets)


def stored_steps(experiment: Experiment, pace: Pace | None, *, repairs: bool) -> tuple[Service, Steps]:
    """Those of a stored run. Format 1 has no ``pace``: it gave each fault one pass, or two, of the whole workload."""
    module, workload, transients = experiment.system.module, experiment.workload, experiment.space.transient
    flops = len(experiment.gates.flops)
    if pace:
        service = Service(
            module,
            workload,
            pace.opening_cycles,
            pace.rewinds,
            experiment.settings.seed if pace.fresh_inputs else None,
            pace.warm_up_cycles,
        )
        sets = _from_ranges(pace.passing_sites, len(transients)), _from_ranges(pace.wiped_flip_flops, flops)
        return service, Steps(pace.strike_cycles, pace.follow_cycles, *sets, _if_uneven(service))
    after_power_up = transients.any() and (workload.first != workload.later).any()
    return Service(module, workload), Steps(
        strike=workload.cycles * bool(repairs or transients.any()),
        follow=_in_laps(_switch_cycles(experiment), workload.cycles),
        passing=np.zeros(len(transients), bool),
        wiped=np.zeros(flops, bool),
        start=0 if after_power_up else -workload.cycles,
        as_in_format_1=True,
    )


def _as_ranges(members: np.ndarray) -> str:
    edges = np.flatnonzero(np.diff(members, prepend=False, append=False)).reshape(-1, 2).tolist()
    return " ".join(f"{first}-{end - 1}" if end - first > 1 else str(first) for first, end in edges)


def _from_ranges(text: str, size: int) -> np.ndarray:
    members = np.zeros(size, bool)
    for first, _, last in (word.partition("-") for word in text.split()):
        members[int(first) : int(last or first) + 1] = True
    return members
