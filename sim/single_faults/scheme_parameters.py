"""What single faults show of a scheme: coverage, latency, recovery and glitches, each with its interval."""

import copy
import math
from dataclasses import replace

import numpy as np

from ...analysis.binomial import Floats, clopper_pearson
from ..campaign.experiment import Experiment
from ..engines import engine_kind
from ..engines.interface import NEVER
from ..engines.random_streams import Stream, uniform
from ..faults.space import OUTSIDE, FaultSpace
from ..records.common import Interval, Share
from ..records.lifetimes import Parameters
from ..records.single_faults import FaultSummary, Handling
from ..schemes.scheme import Scheme
from ..system.assembly import SWITCH, VOTER
from .summary import Summary
from .trials import Outcome, Rows, SingleFaults

_BUDGET, _FEWEST, _MOST = 1.0, 512, 16384  # nominal seconds, and trials


class HandlingSums:
    """Sums over faults in the modules. ``rates`` are by site, for faults that were not drawn by their rates."""

    def __init__(
        self, space: FaultSpace, cycles: int, confidence: float, rates: Floats | None = None
    ) -> None:
        rates = np.ones(len(space.sites)) if rates is None else rates
        heaviest = rates[space.module != OUTSIDE].max(initial=0) or 1
        # Whole numbers for each distinct weight, so that no rounding depends on how the rows were split up.
        self._weights, self._group = np.unique(rates / heaviest, return_inverse=True)
        self._space, self._cycles, self._confidence = space, cycles, confidence
        self._shares = {
            name: np.zeros((2, len(self._weights)))
            for name in ("coverage", "lasting_share", "lasting_coverage")
        }
        self._times = {
            name: np.zeros((3, len(self._weights)))
            for name in ("detection_latency_cycles", "recovery_cycles", "glitch_cycles")
        }

    def add(self, rows: Rows) -> None:
        inside, healed = self._space.module[rows.site] != OUTSIDE, rows.recovered != NEVER
        failed = inside & (rows.outcome <= Outcome.STOPPED)
        corrected = inside & (rows.outcome == Outcome.CORRECTED)
        group, groups = self._group[rows.site], len(self._weights)
        # A transient that is over by the end of the workload took no module out of action.
        lasting = failed | corrected & ~healed
        shares = (corrected, failed | corrected), (lasting, inside), (lasting & ~failed, lasting)
        for sums, hits_and_trials in zip(self._shares.values(), shares, strict=True):
            sums += [np.bincount(group[own], minlength=groups) for own in hits_and_trials]
        times = rows.detected - rows.cycle, rows.recovered - rows.cycle, rows.glitches
        timed = inside & (rows.detected != NEVER), corrected & healed, corrected
        for sums, cycles, own in zip(self._times.values(), times, timed, strict=True):
            sums += [
                np.bincount(group[own], cycles[own].astype(float) ** power, groups) for power in range(3)
            ]

    def record(self) -> Handling:
        figures = dict[str, Share | None]()
        for name, sums in self._shares.items():
            hits, trials = (sums * self._weights).sum(axis=1)
            figures[name] = share(hits, trials, self._confidence) if trials else None
        for name, sums in self._times.items():
            count, total, squares = (sums * self._weights).sum(axis=1)
            figures[name] = self._mean(count, total, squares) if count else None
        return Handling(**figures)

    def _mean(self, count: float, total: float, squares: float) -> Share:
        mean, margin = total / count, float(self._cycles)
        if count > 1:
            from scipy.special import stdtrit  # slow to import

            error = math.sqrt(max(squares / count - mean**2, 0) / (count - 1))
            margin = float(stdtrit(count - 1, (1 + self._confidence) / 2)) * error
        # One very slow fault.
        unseen = self._cycles * float(clopper_pearson(0, count, 1 - self._confidence)[1])
        high = min(mean + max(margin, unseen), self._cycles)
        return Interval(float(mean), float(max(mean - margin, 0)), float(high))


def share(hits: float, trials: float, confidence: float, scale: float = 1) -> Share:
    low, high = clopper_pearson(hits, trials, 1 - confidence)
    return Interval(float(scale * hits / trials), scale * float(low), scale * float(high))


def with_assumptions_marked(
    scheme: Scheme, summary: FaultSummary, handling: Handling
) -> tuple[FaultSummary, Handling]:
    """The ideal detector sees what it is told to see, and at once."""
    if not (scheme.detection and scheme.detection.kind == "ideal"):
        return summary, handling

    def marked(figure: Share | None) -> Share | None:
        return figure and replace(figure, assumed=True)

    detected = ("coverage", "lasting_coverage", "detection_latency_cycles")
    handling = replace(handling, **{name: marked(getattr(handling, name)) for name in detected})
    return replace(summary, diagnostic_coverage=marked(summary.diagnostic_coverage)), handling


def measure_parameters(experiment: Experiment) -> tuple[Parameters, FaultSummary]:
    """From random single faults: in the first module, outside the modules, and anywhere. They always run on the fast engine."""
    experiment = copy.copy(experiment)
    experiment.settings = settings = replace(experiment.settings, engine="lanes")
    system, space = experiment.system, experiment.space
    sampler = _Sampler(experiment)
    handling = sampler.in_first_module()
    if system.scheme.detection and (other := system.scheme.detection.measured_on):
        module = replace(system.module, variants=system.module.variants[:1])
        pair = _Sampler(Experiment(module, other, experiment.workload, settings)).in_first_module()
        handling = replace(handling, coverage=pair.coverage, lasting_coverage=pair.lasting_coverage)

    outside, failures = space.module == OUTSIDE, 0
    if outside.any():
        failures = int((sampler.rows(outside, 1).outcome <= Outcome.STOPPED).sum())
    fatal_rate = share(failures, sampler.count, settings.confidence, float(space.rate[outside].sum()))
    regions = [net.region for net in system.netlist.nets if net.site]
    added = regions.count(VOTER) + regions.count(SWITCH)
    summary, handling = with_assumptions_marked(system.scheme, sampler.summary(), handling)
    switch_size = added / max(len(regions) - added, 1)
    return Parameters(handling=handling, fatal_rate_outside=fatal_rate, switch_size=switch_size), summary


class _Sampler:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        affordable = _BUDGET * engine_kind(experiment.settings.engine).pace / experiment.work_per_trial
        self.count = int(min(max(affordable, _FEWEST), _MOST))
        self._campaign = SingleFaults(experiment, None, self.count)
        self._campaign.past_failure = False

    def rows(self, sites: np.ndarray, step: int) -> Rows:
        experiment = self._experiment
        where, when = uniform(experiment.settings.seed, Stream.PARAMETERS, step, np.arange(self.count), 2)
        faults = experiment.space.draw(
            np.sort(where), when, experiment.workload.cycles, experiment.space.rate * sites
        )
        return self._campaign.try_faults(faults)

    def in_first_module(self) -> Handling:
        experiment = self._experiment
        handling = HandlingSums(experiment.space, experiment.workload.cycles, experiment.settings.confidence)
        handling.add(self.rows(experiment.space.module == 0, 0))
        return handling.record()

    def summary(self) -> FaultSummary:
        """As `inject` sums up its table."""
        space, alarms = self._experiment.space, self._experiment.system.alarms
        summary = Summary(space.sites, replayable=False, alarmed=bool(alarms))
        summary.add(self.rows(np.ones(len(space.sites), bool), 2))
        return summary.record(None, self._experiment.settings.confidence, self._experiment.only_checks())
