"""How reliable is it, really?"""

from collections.abc import Iterator
from dataclasses import replace

from ..netlist import InputError, Netlist
from ..netlist.errors import listing, unknown
from .campaign.experiment import Experiment, open_folder
from .campaign.ports.joined_design import joined_for, workload_for
from .campaign.run_folder import FORMAT, finish
from .campaign.settings import Settings, check_trials, describe_setup
from .cross_check.repeated_trials import check_lifetimes, with_cross_check
from .faults.rates import MODULE, count_units, faults_for, given_rates, rates_by_kind
from .lifetimes.campaign import LifetimeCampaign, check_conditions
from .lifetimes.conditions import conditions_for
from .lifetimes.precision import parse_precision
from .options import RunOptions, Usual, with_keywords_of
from .records.lifetimes import RunRecord, SystemRecord
from .records.stored_form import to_json
from .replaying.failed_lifetimes import with_failed_lifetimes
from .results.views import RunResult
from .schemes import parse_scheme
from .settling.activity import after_start_up
from .settling.toggles import needs_rewinding
from .storage.in_use import keeping_locks
from .system.designs import as_netlist, with_variants
from .workload.clock_schedule import USUAL_NANOSECONDS, in_whole_periods
from .workload.clock_time import clock_time
from .workload.service import Service, opening_reset, opening_signals, resetting
from .workload.stimulus import Workload, make_workload

_UNSETTLED = "worst", "harmless"
_NOTICEABLE = 1e-3  # of a mission
_IDLE_NOTE = (
    "No output was seen to change in service, so this workload may hide most faults. "
    "Give a --stimulus file that resets the design and sets it to work."
)


@with_keywords_of(RunOptions)
@keeping_locks()
def run(options: RunOptions) -> RunResult:
    """Measure the unreliability and MTTF of a design under one or more schemes, beside their formulas.

    ``design`` is a `Netlist`, anything that `load_design` takes, or ``"example:NAME"``. The other arguments are
    the options of ``outvote run``. Nothing is written unless ``out`` names a folder. ``progress`` is called
    with a label, the chunks done and their total. Raises `InputError` for anything that cannot be used.
    """
    settings = replace(Settings.given(options), common_mode=options.common_mode)
    check_trials(options.trials)
    precision = None if options.precision is None else parse_precision(options.precision)
    if options.unsettled not in _UNSETTLED:
        raise unknown("way to take unsettled faults", options.unsettled, _UNSETTLED, "--unsettled")
    names, given = _scheme_names(options), given_rates(options)
    read = with_variants(as_netlist(options.design), options.diverse)
    module, settings = joined_for(read, names, settings)
    if module.variants and any(rate.unit != MODULE for rate in given):
        raise InputError(
            "With --diverse the modules differ in size, but share one rate. Give one module's --rate."
        )
    faults = faults_for(given) if isinstance(options.faults, Usual) else options.faults
    faults, rates = rates_by_kind(faults, given, count_units(module))
    conditions = conditions_for(
        given[0].per_hour
        if not given[0].kind and given[0].unit == MODULE
        else sum(own.per_hour for own in rates),
        mission=options.mission,
        confidence=options.confidence,
        target=options.target,
        weibull=options.weibull,
        repair=options.repair,
        refresh=options.refresh,
    )
    service, activity = after_start_up(
        _service(module, workload_for(read, module, settings.copies, options), options)
    )
    settings, workload = replace(settings, faults=faults), service.workload
    experiments = [Experiment(module, name, workload, settings) for name in names]
    for experiment in experiments:
        check_conditions(experiment, conditions)

    result = RunRecord(
        format=FORMAT,
        command="run",
        setup=describe_setup(module, workload, settings),
        notes=module.notes
        + workload.notes
        + experiments[-1].notes
        + experiments[0].reference.start_notes()
        + [_IDLE_NOTE] * (not activity.outputs_change),
        mission=conditions.describe(rates),
        trials=options.trials,
        precision=precision,
        cycle_ns=clock_time(service).mean_cycle,
        fresh_inputs=service.seed is not None,
        unsettled_taken_as=options.unsettled,
        systems=[],
    )
    if options.folder:
        open_folder(options.folder, result, {"schemes": names}, module, experiments, options.overwrite)

    def measured(experiment: Experiment) -> SystemRecord:
        campaign = LifetimeCampaign(
            experiment, service, activity, conditions, vouched=options.unsettled == "harmless"
        )
        return with_failed_lifetimes(campaign.rig, conditions, campaign.measure(options.trials, precision))

    result = replace(result, systems=[measured(experiment) for experiment in experiments])
    result = replace(result, notes=[*result.notes, *_time_notes(result, service)])
    if options.cross_check:
        result = with_cross_check(result, check_lifetimes(result, options.design, read, experiments))
    data = to_json(result)
    if options.folder:
        finish(options.folder, data)
    return RunResult(data)


def _scheme_names(options: RunOptions) -> list[str]:
    """Beside several schemes stands simplex, as a control."""
    names = [options.scheme] if isinstance(options.scheme, str) else list(dict.fromkeys(options.scheme))
    if not [parse_scheme(name) for name in names]:
        raise InputError("No scheme was given. Name at least one.")
    return names if len(names) == 1 or "simplex" in names else [*names, "simplex"]


def _service(module: Netlist, workload: Workload, options: RunOptions) -> Service:
    """Without --cycles, a random workload goes on for as long as it is needed."""
    if workload.name == "random" and (cycles := in_whole_periods(module, workload.cycles)) != workload.cycles:
        workload = make_workload(module, options.stimulus, cycles, options.seed)
    fresh = workload.name == "random" and options.cycles is None and bool(module.data_inputs)
    service = Service(module, workload, opening_reset(module, workload), seed=options.seed if fresh else None)
    return replace(service, rewinds=service.opening > 0 and needs_rewinding(service))


def _time_notes(result: RunRecord, service: Service) -> Iterator[str]:
    tried, mission = [system.tried for system in result.systems], result.mission
    shortest = min(mission.mission_hours, mission.refresh_hours or mission.mission_hours)
    timed = any(own.windows or own.latency_hours > _NOTICEABLE * shortest for own in tried)
    if timed and clock_time(service).assumed and not any(port.edges for port in service.module.inputs):
        clock = next((f"{port.name}=" for port in service.module.inputs if port.role == "clock"), "")
        yield (
            f"The clock is taken as {1000 / USUAL_NANOSECONDS:g} MHz, which decides how long a fault takes to heal. "
            f"Give yours, as in --clock {clock}50MHz."
        )
    if service.opening:
        yield (
            f"The first {service.opening:,} cycles of {service.workload.name} hold its opening reset. "
            "It is taken as power-up, and clears no fault. For a reset that really comes again, give --refresh."
        )
    if signals := opening_signals(service.module, service.workload):
        yield (
            f"{service.workload.name} changes {listing(signals)} only at its start, so the cycles up to there count "
            "as part of the opening reset. If that change comes again in service, record it twice."
        )
    if service.workload.name not in ("random", "exhaustive"):
        yield (
            f"{service.workload.name} is taken to repeat every {service.lap:,} cycles for the whole mission. A register "
            "that it writes, even once, is thus rewritten that often."
        )
    if service.warm_up:
        yield f"The design is still starting up after the first pass, so faults strike only {service.warm_up:,} cycles later."
    if (later := resetting(service.module, service.workload.later)[service.opening :]).any():
        yield (
            f"{service.workload.name} resets the design in cycle {service.opening + int(later.argmax()):,}. "
            f"That is taken as part of the workload, so it clears upsets every {service.lap:,} cycles. "
            "If it is rarer in service, cut the file with --cycles."
        )
