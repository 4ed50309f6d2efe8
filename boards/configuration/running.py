"""How likely is a bitstream to fail within a mission, from single upsets and from those that build up?"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.fault_counts import FaultCounts
from ...netlist import InputError
from ...netlist.errors import unknown
from ...sim.campaign.run_folder import finish
from ...sim.campaign.settings import check_trials
from ...sim.faults.rates import BIT, Rate, particle_rate, read_rates, require_same_mix
from ...sim.lifetimes.bounds import Bounds, chance_of
from ...sim.lifetimes.conditions import Conditions, conditions_for
from ...sim.lifetimes.curves import Curve
from ...sim.lifetimes.reconcile import failure_rate
from ...sim.options import RunOptions, Usual
from ...sim.records.common import Quantity
from ...sim.records.evidence import CountEvidence, Plan
from ...sim.records.lifetimes import KindRate, Trials
from ...sim.records.stored_form import Json, to_json
from ...sim.storage.in_use import keeping_locks
from ...sim.workload.clock_time import HOURS_PER_NANOSECOND
from .campaign import CONFIG, Campaign
from .chip import Stored, Upset
from .lifetimes import Lifetimes, first_cycle_in_service
from .records import Deaths, MissionFigures, MissionRecord, StruckBit
from .single_bits import census, try_bits
from .stored import Build

SEU = "seu"
_USUAL_RATE = "1e-7/bit/d"
_LARGE = 20_000  # nets
_MOST_FAULTS, _FAULTS_FOR_MTTF, _EXAMPLES = 128, 32, 5
_LAPS_TO_SHOW = 4  # two for each of a fatal pair


def rates_a_bit(faults: str, rates: Sequence[Rate]) -> dict[str, float]:
    """Per hour, by kind."""
    kinds = [kind.strip().lower() for kind in faults.split("+")]
    if sorted(kinds) not in ([CONFIG], [CONFIG, SEU]):
        raise InputError(
            f"A bitstream takes --faults {CONFIG} or {CONFIG}+{SEU}, not {faults}. The rates set their shares."
        )
    for rate in rates:
        if rate.unit != BIT or not rate.per_hour:
            raise InputError(
                f"The rate {rate.text} is not one above 0 for each bit. Write it like 1e-7/bit/d or 500FIT/Mbit."
            )
    named = {kind: rate.per_hour for rate in rates for kind in ([rate.kind] if rate.kind else kinds)}
    if named.keys() != set(kinds):
        raise InputError(f"--faults {faults} needs one --rate for all bits, or one for each of its kinds.")
    return {kind: named[kind] for kind in (CONFIG, SEU) if kind in named}


def _given_rates(options: RunOptions) -> list[Rate]:
    if options.cross_section is None and options.flux is None:
        return read_rates(_USUAL_RATE if isinstance(options.rate, Usual) else options.rate)
    if not isinstance(options.rate, Usual):
        raise InputError("--cross-section and --flux give the rate of upsets. Leave out --rate.")
    return [particle_rate(options.cross_section, options.flux)]


def _conditions(options: RunOptions, rate: float) -> Conditions:
    return conditions_for(
        rate,
        mission=options.mission,
        confidence=options.confidence,
        target=options.target,
        weibull=1,
        repair=None,
        refresh=options.refresh,
    )


def _most_faults(conditions: Conditions, *, large: bool) -> int:
    """Well over those that can come together. Without a refresh, the MTTF needs whole lives."""
    expected = conditions.exposure(min(conditions.refresh or math.inf, conditions.mission))
    fewest = 0 if large or conditions.refresh else _FAULTS_FOR_MTTF
    return min(max(math.ceil(expected + 5 * math.sqrt(expected)) + 4, fewest), _MOST_FAULTS)


@keeping_locks()
def run_mission(build: Build, options: RunOptions) -> Json:
    check_trials(options.trials)
    if options.unsettled not in ("worst", "harmless"):
        raise unknown("way to take unsettled faults", options.unsettled, ("worst", "harmless"), "--unsettled")
    rates = rates_a_bit(options.faults, _given_rates(options))
    asked = _conditions(options, rates[CONFIG])  # refuses a bad mission before the work
    choices = {"rates": rates, "conditions": asked, "trials": options.trials, "unsettled": options.unsettled}
    campaign = Campaign(build, options, choices, [])
    bench, chip = campaign.bench, campaign.bench.chip
    counts = {CONFIG: len(chip.upsets), SEU: len(chip.stored)}
    by_kind = [
        KindRate(kind, rate * counts[kind], BIT, counts[kind]) for kind, rate in rates.items() if counts[kind]
    ]
    conditions = _conditions(options, sum(rate.per_hour for rate in by_kind))

    table = try_bits(bench, chip.upsets, first_cycle_in_service(bench))
    large = len(chip.gates.nets) > _LARGE
    most, trials = _most_faults(conditions, large=large), options.trials or (1024 if large else 4096)
    lifetimes = Lifetimes(bench, table, (rates[CONFIG], rates.get(SEU, 0.0)), most)
    deaths, steps = lifetimes.deaths(trials, vouched=options.unsettled == "harmless")
    # The shortest lives of more than one fault; `inject` has the single ones.
    failing = [int(trial) for trial in np.argsort(steps, kind="stable") if 1 < steps[trial] <= most]
    notes = []
    if isinstance(options.rate, Usual) and options.flux is None:
        notes.append(f"No --rate was given, so it is taken as {_USUAL_RATE}.")
    if SEU in rates and options.unsettled == "harmless":
        notes.append("Two upsets of stored bits within one healing time are left out.")
    latency = _LAPS_TO_SHOW * bench.workload.cycles * build.cycle_ns * HOURS_PER_NANOSECOND
    found = census(bench, table, build.built.design, replayable=False)
    data = to_json(
        MissionRecord(
            **campaign.header("run", found, notes),
            mission=conditions.describe(by_kind),
            trials=trials,
            most_faults=most,
            unsettled_taken_as=options.unsettled,
            failing_upsets=[
                _named(trial, site)
                for trial in failing[:_EXAMPLES]
                for site in lifetimes.struck(trial, int(steps[trial]))
            ],
            systems=[
                _figures(
                    chip.layout.scheme,
                    deaths,
                    failing[:_EXAMPLES],
                    found.fatal_bits * rates[CONFIG],
                    latency,
                    conditions,
                )
            ],
        )
    )
    if options.folder:
        finish(options.folder, data)
    return data


def _named(trial: int, site: Upset | Stored) -> StruckBit:
    if isinstance(site, Stored):
        return StruckBit(trial, site.name, "a stored bit is upset", "")
    effect = ": ".join(dict.fromkeys([str(site.resource), str(site.effect)]))
    return StruckBit(trial, site.site, effect, site.cell)


def restated(
    record: MissionRecord, *, rate: Sequence[str] = (), mission: str | None = None, **others: float
) -> MissionRecord:
    """For other conditions, from the same trials."""
    for name in others:
        raise InputError(f"--{name} does not apply to a bitstream. Leave it out.")
    old, (system,), by_kind = record.mission, record.systems, record.mission.rates
    if rate:
        rates = rates_a_bit(record.setup.fault_kind, read_rates(rate))
        by_kind = [replace(own, per_hour=rates[own.kind] * own.count) for own in by_kind]
    require_same_mix(by_kind, old.rates)
    conditions = conditions_for(
        sum(own.per_hour for own in by_kind),
        mission=mission or old.mission_hours,
        confidence=record.setup.confidence,
        target=old.target,
        weibull=1,
        repair=None,
        refresh=old.refresh_hours,
    )
    fatal_rate = record.fatal_bits * by_kind[0].per_hour / by_kind[0].count
    figures = _figures(
        system.scheme, system.deaths, system.failing_trials, fatal_rate, system.latency_hours, conditions
    )
    return replace(record, mission=conditions.describe(by_kind), systems=[figures], requirements=[])


def _curve(deaths: FaultCounts, doubted: FaultCounts | None, latency: float, conditions: Conditions) -> Curve:
    """The whole chip stands as one module, all of whose faults a refresh clears."""
    counted = CountEvidence(
        total_rate=1.0,
        unit_shares=[1.0],
        deaths=deaths,
        unsafe_deaths=deaths,
        worst_deaths=doubted,
        terms={},
        formula_dead=[0.0],
    )
    tried = Trials(
        plan=Plan(deaths.depth, deaths.trials, len(deaths.sampled) - 1, 0),
        failing_trials=[],
        evidence=counted,
        latency_hours=latency,
    )
    if conditions.refresh:
        never = FaultCounts([0.0], 1.0, [0], 0)
        nothing = replace(counted, lasting_rate=0.0, deaths=never, unsafe_deaths=never, worst_deaths=None)
        tried = replace(tried, evidence=nothing, between_refreshes=counted)
    return Curve("simplex", tried, conditions)


def _figures(
    scheme: str, deaths: Deaths, failing: list[int], fatal_rate: float, latency: float, conditions: Conditions
) -> MissionFigures:
    """Measured in the worst readings. The interval reaches down to the mildest, and up to what is unsettled."""
    worst, mildest, hours = (
        _curve(deaths.worst, deaths.doubted, latency, conditions),
        _curve(deaths.mildest, None, latency, conditions),
        conditions.mission,
    )
    found: Bounds = worst.unreliability(hours)
    found = found._replace(low=min(found.low, mildest.unreliability(hours).low))
    life, whole_life = worst.mttf()
    longest = mildest.mttf()[0].high
    return MissionFigures(
        scheme=scheme,
        unreliability=Quantity(*found[:3], None, *found[3:]),
        from_single_bits=chance_of(fatal_rate * hours),
        failure_rate_fit=replace(failure_rate(found, 0.0, hours), formula=None),
        mttf_hours=Quantity(
            life.measured,
            whole_life.low,
            longest and life.high and max(longest, life.high),
            None,
            life.low,
            life.high,
        ),
        latency_hours=latency,
        deaths=deaths,
        failing_trials=failing,
    )
