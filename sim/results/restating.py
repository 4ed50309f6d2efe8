"""A stored run under other conditions. Nothing is simulated."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...netlist import InputError
from ..faults.rates import MODULE, rates_by_kind, read_rates, require_same_mix
from ..lifetimes.conditions import Conditions, conditions_for
from ..lifetimes.curves import Curve
from ..lifetimes.reconcile import reconcile
from ..records.lifetimes import RunRecord


def restated(
    result: RunRecord,
    *,
    rate: float | str | Sequence[str] | None = None,
    mission: float | str | None = None,
    target: float | None = None,
    weibull: float | None = None,
) -> RunRecord:
    """A copy of a `run` result, with every figure worked out again from its evidence."""
    old = Conditions.of(result)
    new = conditions_for(
        old.rate if rate is None else _module_rate(result, rate),
        mission=old.mission if mission is None else mission,
        confidence=old.confidence,
        target=old.target if target is None else target,
        weibull=old.shape if weibull is None else weibull,
        repair=old.repair,
        refresh=old.refresh,
    )
    if not math.isclose(new.rate, old.rate, rel_tol=1e-12) and (reason := _tied_to_rate(result, new)):
        raise InputError(
            f"This run has {reason}, and hold for {old.rate:g}/h only. Only the mission and the target can change; "
            f"for a rate of {new.rate:g}/h, run it again."
        )
    rates = [replace(own, per_hour=own.per_hour * new.rate / old.rate) for own in result.mission.rates]
    systems = [
        replace(system, figures=reconcile(system.scheme, system.tried, system.parameters, new))
        for system in result.systems
    ]
    return replace(result, mission=new.describe(rates), systems=systems, requirements=[])


def _module_rate(result: RunRecord, rate: float | str | Sequence[str]) -> float:
    rates, stored = read_rates(rate), result.mission.rates
    if not rates[0].kind and rates[0].unit == MODULE:
        return rates[0].per_hour
    if not stored:
        raise InputError(
            "This run is of an earlier release, and does not say how its rate is spread. Give one module's rate."
        )
    faults = "+".join(own.kind for own in stored) if rates[0].kind else result.setup.fault_kind
    new = rates_by_kind(faults, rates, {MODULE: 1} | {own.unit: own.count for own in stored})[1]
    require_same_mix(new, stored)
    return sum(own.per_hour for own in new)


def _tied_to_rate(result: RunRecord, new: Conditions) -> str | None:
    if new.repair is not None:
        return "repair, so its trials depend on the ratio of the two rates"
    if new.refresh is not None and any(system.tried.evidence.first_share for system in result.systems):
        return "permanent faults and a refresh, so its trials depend on how many faults come between two refreshes"
    windows = (Curve(system.scheme, system.tried, new).windows for system in result.systems)
    if not all(own.holds_at(new.exposure(new.mission) / new.mission) for own in windows if own):
        return (
            "faults that heal. At one of the two rates they often overlap, so its trials depend on the rate"
        )
    return None
