"""One system's lifetime campaign, from the survey of its faults to its stored evidence."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...analysis.fault_counts import Arrivals, Estimate
from ...netlist.core import ONE
from ..campaign.experiment import Experiment
from ..engines.bitplanes import Indices
from ..proofs.harmless import Prover, Voters
from ..records.evidence import CountEvidence, Plan, RepairEvidence
from ..records.lifetimes import SystemRecord, Trials
from ..settling.activity import Activity
from ..settling.course import Course
from ..settling.survey import MOST_NETS_PROVED, Surveyor
from ..settling.unsettled import describe_unsettled
from ..single_faults.scheme_parameters import measure_parameters
from ..workload.clock_time import HOURS_PER_NANOSECOND, clock_time
from ..workload.service import Service
from .conditions import Conditions
from .curves import Curve
from .deaths_by_count import gather, nothing_lasts
from .doubts import Standing
from .fault_sequences import FaultSequences
from .late_deaths import allowing_for_late_deaths
from .lives import Fates, Regime, Tally, earliest
from .precision import until_precise
from .reconcile import reconcile
from .repair_cycles import MOST_STEPS, Regeneration
from .repair_evidence import repair_evidence
from .rig import Recorder, Rig
from .steps import Steps, choose_steps, inert_flops, stored_steps, unsettled_rates
from .unforeseen import describe_unforeseen
from .windows import Windows, plan_windows


def _regimes(rig: Rig, steps: Steps, conditions: Conditions) -> tuple[Regime, Regime | None]:
    """That of the faults which last; and with --refresh, apart from it, that of the upsets between two refreshes."""
    space = rig.experiment.space
    lasting = space.rate * ~steps.passing
    if not conditions.refresh:
        return Regime(rig, steps, lasting, space.rate), None
    between = space.total_rate * conditions.exposure(conditions.refresh)
    chance = 1 + math.expm1(-between) / between
    permanent = Regime(rig, steps, lasting * ~space.transient, space.rate, refresh_chance=chance)
    upsets = Regime(rig, steps, lasting * space.transient, space.rate * space.transient)
    return permanent, upsets if upsets.first_rate.any() else None


class _Counting:
    """The trials of one regime, whose faults are counted one by one."""

    def __init__(
        self, regime: Regime, conditions: Conditions, hours: float, *, repaired: bool, label: str = ""
    ) -> None:
        self.regime, self.sequences = regime, FaultSequences(regime, label)
        total = float(regime.later_rate.sum())
        self._arrivals = Arrivals(total * conditions.exposure(hours), min(regime.first_rate.sum() / total, 1))
        self._whole: tuple[Plan, Tally] | None = None
        cycle_hours = clock_time(regime.rig.course.service).mean_cycle * HOURS_PER_NANOSECOND
        repair = conditions.repair_between_edges(cycle_hours * (not regime.steps.as_in_format_1)) * repaired
        self._cycles = Regeneration(self.sequences, repair / conditions.rate) if repair else None

    def prepare(self, prover: Prover, trials: int | None, *, only_inert: bool) -> Plan:
        depth = self.sequences.affordable_depth(prover)
        self._enumerated = self.sequences.enumerate(depth)
        if self._cycles:
            return Plan(depth, trials or self._cycles.default_trials(), MOST_STEPS, 0)
        needed = self._enumerated.alive > 0 and not only_inert
        return self.sequences.plan(self._arrivals, None if only_inert else trials, depth, needed=needed)

    def resized(self, plan: Plan, trials: int | None, first: int) -> Plan:
        """For another try. Whole lifetimes that only stand beside brief ones are kept, unless more are needed."""
        if trials:
            plan = replace(plan, trials=trials) if self._cycles else self.sequences.resized(plan, trials)
        kept = self._whole[0] if self._whole and plan.brief_trials else None
        return replace(plan, first_trial=kept.first_trial if kept and kept.trials == plan.trials else first)

    def sample(
        self, plan: Plan, first: int, lively: np.ndarray
    ) -> tuple[CountEvidence | RepairEvidence, Indices]:
        if self._cycles:
            cycles = self._cycles.sample(plan.trials, plan.first_trial)
            return repair_evidence(self._cycles, cycles, self._enumerated), cycles.examples
        whole = replace(plan, brief_trials=0, brief_faults=0)
        kept = self._whole[1] if self._whole and self._whole[0] == whole else None
        tally, brief = self.sequences.sample(plan, first, lively, kept)
        self._whole = whole, tally
        return gather(self.regime, self._enumerated, tally, brief), tally.examples

    def follow(self, trials: Indices, plan: Plan, recorder: Recorder | None) -> Fates:
        if self._cycles:
            return self._cycles.follow(trials, recorder)
        return self.sequences.follow(trials, plan.most_faults, recorder)


def _countings(
    main: Regime, between: Regime | None, conditions: Conditions
) -> tuple[_Counting | None, _Counting | None]:
    period = min(conditions.refresh or 0, conditions.mission)
    return (
        _Counting(main, conditions, conditions.mission, repaired=True) if main.first_rate.any() else None,
        _Counting(between, conditions, period, repaired=False, label=" between refreshes")
        if between
        else None,
    )


def check_conditions(experiment: Experiment, conditions: Conditions) -> None:
    """Refuses too large a model, before the work."""
    if conditions.repair is not None:
        experiment.textbook.transitions(1, 1, experiment.textbook.coverage, absorbing=True)


class LifetimeCampaign:
    """With ``vouched``, the user has said that the workload is complete, so no survivor is doubted."""

    def __init__(
        self,
        experiment: Experiment,
        service: Service,
        activity: Activity,
        conditions: Conditions,
        *,
        vouched: bool,
    ) -> None:
        self._experiment, self._conditions, self._course = experiment, conditions, Course(experiment, service)
        self.rig, self._prover = Rig(self._course, repairs=conditions.repair is not None), Prover(experiment)
        self._survey = Surveyor(self._course, activity, self._prover).survey()
        self._vouched = vouched or (service.complete and not experiment.gates.flops)
        steps = choose_steps(self._course, self._survey, repairs=self.rig.repairs, vouched=self._vouched)
        main, between = _regimes(self.rig, steps, conditions)
        standing = None
        if not self._vouched and (~steps.passing).any():
            pilot = replace(
                main if main.first_rate.any() or not between else between, standing=self._standing(steps)
            )
            pilot = allowing_for_late_deaths(pilot, self._survey.activity)
            steps, standing = pilot.steps, self._standing(pilot.steps, pilot.standing)
        self._steps, self._main = steps, replace(main, steps=steps, standing=standing)
        self._lasting, self._between = _countings(
            self._main, between and replace(between, steps=steps, standing=standing), conditions
        )
        self._only_inert = bool((self._survey.inert | steps.passing).all())
        self._windows = Windows(self._course, steps.passing, conditions) if steps.passing.any() else None

    @cached_property
    def _voters(self) -> Voters | None:
        provable = (
            self._experiment.system.valid == ONE and len(self._experiment.gates.nets) <= MOST_NETS_PROVED
        )
        return self._prover.voters() if provable else None

    def _standing(self, steps: Steps, earlier: Standing | None = None) -> Standing:
        survey, space = self._survey, self._experiment.space
        unsettled = (unsettled_rates(self._experiment, survey, steps.follow) > 0) & ~space.transient
        inert = inert_flops(self._experiment, survey)
        return Standing(
            unsettled,
            survey.harmless,
            inert,
            steps.wiped,
            earlier.voters if earlier else self._voters,
            earlier.late_share if earlier else 1.0,
        )

    def measure(self, trials: int | None, precision: float | None = None) -> SystemRecord:
        """With a ``precision``, ``trials`` is the most to try."""
        experiment, conditions, survey = self._experiment, self._conditions, self._survey
        scheme = experiment.system.name
        parameters, single_faults = measure_parameters(experiment)
        plans = {
            own: own.prepare(self._prover, None if precision else trials, only_inert=self._only_inert)
            for own in (self._lasting, self._between)
            if own
        }

        def attempt(count: int | None, first: int) -> Trials:
            sized = {
                own: own.resized(plan, count if precision else None, first) for own, plan in plans.items()
            }
            return self._sample(sized, count, first)

        def sampled(found: Trials, count: int | None) -> Estimate:
            evidence = found.evidence
            if count and self._lasting and isinstance(evidence, CountEvidence) and evidence.deaths.trials:
                plan = self._lasting.resized(plans[self._lasting], count, 0)
                deaths = evidence.deaths.with_trials(plan.trials, plan.brief_trials or plan.trials)
                found = replace(found, evidence=replace(evidence, deaths=deaths))
            return Curve(scheme, found, conditions).unreliability(conditions.mission).sampled

        if precision is None:
            found = attempt(trials, 0)
        else:
            pace = min(
                (own.sequences.steps_a_second for own in plans), default=1 / self._course.seconds(0, 1)
            )
            found = until_precise(attempt, sampled, precision, trials, pace)
        shares = unsettled_rates(experiment, survey, self._steps.follow) / experiment.space.total_rate
        unsettled = describe_unsettled(experiment, shares, self._steps.follow, survey.activity.toggled_share)
        return SystemRecord(
            scheme=scheme,
            figures=reconcile(scheme, found, parameters, conditions),
            unsettled_share=unsettled.share,
            unsettled=unsettled,
            cost=experiment.cost(),
            parameters=parameters,
            single_faults=single_faults,
            tried=found,
        )

    def _sample(self, plans: dict[_Counting, Plan], count: int | None, first: int) -> Trials:
        survey, steps = self._survey, self._steps
        lively = survey.shows_within(2 * steps.cycles)
        sampled = {own: own.sample(plan, first, lively) for own, plan in plans.items()}
        evidence = {
            own: found for own, (found, _) in sampled.items() if not (self._only_inert and _spotless(found))
        }
        # Trials of the first regime can be replayed, and those of the windows, which are numbered after them.
        shown = next(iter(plans), None)
        plan = replace(
            plans[shown] if shown else Plan(0, 0, 0, first), pace=steps.describe(self._course.service)
        )
        examples, windows = sampled[shown][1] if shown else np.zeros((0, 2), np.int64), None
        if self._windows:
            decisive = not evidence or self._conditions.refresh is not None
            sized = plan_windows(self._course, survey, self._conditions, decisive=decisive)
            sized = replace(
                sized,
                trials=count if count and decisive else sized.trials,
                first_trial=plan.first_trial + plan.trials,
            )
            windows, more = self._windows.measure(sized, survey, self._voters)
            if self._vouched:
                windows = replace(windows, unproved_share=0.0, doubted=[0.0] * len(windows.doubted))
            examples = examples if evidence and len(examples) else earliest(more)
        between = evidence.get(self._between) if self._between else None
        assert not isinstance(between, RepairEvidence)
        return Trials(
            plan=plan,
            failing_trials=examples[:, 1].tolist(),
            evidence=evidence[self._lasting] if self._lasting in evidence else nothing_lasts(self._main),
            between_refreshes=between,
            windows=windows,
            overlap_hours=survey.overlap(self._experiment.space.rate) * HOURS_PER_NANOSECOND,
            unforeseen=None if self._vouched else describe_unforeseen(self._experiment, survey),
            inert_share=float(self._experiment.space.rate[survey.inert].sum())
            if len(evidence) < len(plans)
            else 0.0,
            latency_hours=survey.mean_latency()
            * clock_time(self._course.service).mean_cycle
            * HOURS_PER_NANOSECOND,
        )


def _spotless(evidence: CountEvidence | RepairEvidence) -> bool:
    if isinstance(evidence, RepairEvidence):
        return not np.any(evidence.failing) and not evidence.doubted
    return (
        evidence.worst_deaths is None
        and not any(evidence.deaths.enumerated)
        and not any(evidence.deaths.sampled)
        and not (evidence.deaths.brief and any(any(own.sampled) for own in evidence.deaths.brief))
    )


def trial_numbers(tried: Trials) -> range:
    windows = tried.windows.plan.trials if tried.windows else 0
    return range(tried.plan.first_trial, tried.plan.first_trial + tried.plan.trials + windows)


def follow_again(
    experiment: Experiment,
    conditions: Conditions,
    tried: Trials,
    trials: Indices,
    recorder: Recorder | None = None,
    rig: Rig | None = None,
) -> Fates:
    """Some trials of a stored campaign. A recorder is told of each stretch, and makes sense for one trial.

    The campaign's own ``rig`` saves building one.
    """
    service, steps = stored_steps(experiment, tried.plan.pace, repairs=conditions.repair is not None)
    course = rig.course if rig else Course(experiment, service)
    counted = trials < tried.plan.first_trial + tried.plan.trials
    fates = Fates(np.zeros(len(trials), np.int64), np.zeros(len(trials), bool))
    if counted.any():
        regimes = _regimes(rig or Rig(course, repairs=conditions.repair is not None), steps, conditions)
        counting = next(own for own in _countings(*regimes, conditions) if own)
        fates.step[counted], fates.unsafe[counted] = counting.follow(trials[counted], tried.plan, recorder)
    if tried.windows and not counted.all():
        windows = Windows(course, steps.passing, conditions)
        fates.step[~counted], fates.unsafe[~counted] = windows.follow(
            tried.windows.plan, trials[~counted], recorder
        )
    return fates
