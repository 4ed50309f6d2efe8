"""What a campaign was asked, and what it assumed."""

import re
from collections.abc import Iterator

from ...netlist.errors import listing
from ...sim.lifetimes.conditions import Conditions
from ...sim.records.campaigns import Campaign, subjects
from ...sim.records.common import Judgement
from ...sim.records.lifetimes import KindRate, RunRecord
from ...sim.records.stored_form import Json
from ...sim.results.formatting import AS_GIVEN, brief_percent, duration, number, percent
from ...sim.results.over_time import outruns_trials

STATUSES = {"met": "met", "failed": "not met", "unproven": "not shown"}
OUTDATED = (
    "This run is of format 1, whose method gave each fault two passes of the workload, and took an opening reset "
    "as a scrub. Its figures can be far off, either way. Run it again before you rely on them."
)


def protected(result: Campaign, scheme: str) -> str:
    """The design under a scheme. One that is given as it is may have redundancy of its own, so it is not called simplex."""
    return result.setup.design.name + f" under {scheme}" * (scheme != "simplex")


def hardened_with(result: Campaign) -> str | None:
    """The scheme that the design's files already have from `harden`."""
    return result.setup.design.origin.get("hardened_with")


def twice_hardened(result: Campaign) -> list[str]:
    """A warning, since `run` applies a scheme unless it is told not to."""
    added = [own.scheme for own in subjects(result) if own.scheme != "simplex"]
    if not (added and (own := hardened_with(result))):
        return []
    return [
        f"This design is already hardened with {own}, and {listing(added)} was applied on top of that. "
        "For the figures of the file as it is, give --scheme simplex."
    ]


def kind_name(kinds: str) -> str:
    """As engineers write it: ``SEU`` for ``seu``."""
    return re.sub(r"\b(seu|set|mbu)\b", lambda found: found[0].upper(), kinds)


def size_line(design: Json) -> str:
    return f"{design['name']}: {design['gates']:,} gates, {design['flip_flops']:,} flip-flops"


def design_line(result: Campaign) -> str:
    design, workload = result.setup.design, result.setup.workload
    fresh = isinstance(result, RunRecord) and result.fresh_inputs
    stimulus = (
        "random stimulus that never repeats"
        if fresh
        else f"{workload.cycles:,} cycles of {workload.stimulus} stimulus"
    )
    unsettled = subjects(result)[0].unsettled
    toggles = f", toggle coverage {brief_percent(unsettled.toggled_share)}" if unsettled else ""
    return f"{size_line(vars(design))}; {stimulus}{toggles}"


def faults_line(result: Campaign) -> str:
    setup = result.setup
    voter = "voters fault-free" if setup.perfect_voter else "voters included"
    if subjects(result)[0].scheme == "simplex":
        voter = "in the design as given"
    if not isinstance(result, RunRecord):
        return f"{kind_name(setup.fault_kind)} faults, {voter}"
    mission = result.mission
    extras = [f"Weibull shape {mission.weibull_shape:g}"] * (mission.weibull_shape != 1)
    extras += [f"{percent(setup.common_mode)} common mode"] * bool(setup.common_mode)
    extras += [f"repair at {number(mission.repair_per_hour)}/h"] * bool(mission.repair_per_hour)
    extras += [f"scrubbed every {duration(mission.refresh_hours or 0)}"] * bool(mission.refresh_hours)
    rates = mission.rates or [KindRate(setup.fault_kind, mission.rate_per_hour, "module", 1)]
    kinds = [setup.fault_kind] if len(rates) == 1 else [rate.kind for rate in rates]
    faults = " and ".join(
        f"{kind_name(kind)} faults at {_rate(rate)}" for kind, rate in zip(kinds, rates, strict=True)
    )
    hours = mission.mission_hours
    length = f"{number(hours, AS_GIVEN)} h" if hours >= 1 else duration(hours)
    return f"{faults}, over {length}, {', '.join([*extras, voter])}"


def _rate(rate: KindRate) -> str:
    whole, each = f"{number(rate.per_hour)}/h a module", rate.per_hour / rate.count
    if rate.unit == "bit":
        return f"{whole} ({number(24 * each, 3)}/bit/d or {number(1e15 * each, 3)} FIT/Mbit, for each of {rate.count:,} bits)"
    return (
        f"{whole} ({number(1e9 * each, 3)} FIT/gate, for each of {rate.count:,} nets)"
        if rate.unit == "gate"
        else whole
    )


def assumptions(result: Campaign) -> list[str]:
    settled = isinstance(result, RunRecord) and result.unsettled_taken_as == "worst"
    replicated = any(own.scheme != "simplex" for own in subjects(result))
    return [
        *result.notes,
        *(_shortfalls(result) if isinstance(result, RunRecord) else []),
        "Clocks, resets and the inputs that replicas share are taken as fault-free."
        if replicated
        else "Clocks and resets are taken as fault-free.",
        "The figures hold for this workload, which decides how often an upset is read or overwritten."
        if settled
        else "The outcomes hold for this workload."
        if not isinstance(result, RunRecord) and result.safety
        else "The figures hold for this workload: a fault that it never exercises counts as harmless.",
    ]


def _shortfalls(result: RunRecord) -> Iterator[str]:
    if result.unsettled_taken_as is None:
        yield OUTDATED
    for system in result.systems:
        if outruns_trials(system, Conditions.of(result), result.mission.mission_hours):
            yield (
                f"Trials of {system.scheme} were stopped after {system.tried.plan.most_faults:,} faults, and this "
                "mission may bring more. The interval allows for that, but the measured unreliability is only a lower bound."
            )
        if system.tried.inert_share:
            yield (
                f"{brief_percent(system.tried.inert_share)} of the upsets in {system.scheme} stay in the state, "
                "but are proved harmless in any number. No trial saw them keep another fault from healing, "
                "and they are taken never to."
            )
        if system.tried.precision_reached is False and not result.restated:
            yield f"The trials of {system.scheme} ended before they reached the precision that was asked for."
    if result.requirements and len(result.compared()) < len(result.systems):
        yield "simplex is the control, so the requirements do not apply to it."


def requirement_sentence(entry: Judgement) -> str:
    scheme = f" for {entry.scheme}" if entry.scheme and entry.scheme != "simplex" else ""
    return f"{entry.requirement} is {STATUSES[entry.status]}{scheme}: {entry.finding}."
