"""How reliable a system was found to be."""

import math
from collections.abc import Iterator

from ...analysis.ledger import MEANINGS, WIDEST_AGREEMENT
from ...netlist.errors import listing
from ...sim.records.common import Figure, Interval
from ...sim.records.evidence import CountEvidence, Unforeseen
from ...sim.records.lifetimes import Reliability, RunRecord, SystemRecord
from ...sim.results.formatting import brief_percent, duration, figure, interval, number, percent
from .setting import protected
from .settling import unsettled_sentences

_NOTABLY_WIDER = 1.02
_OF_ONE_MODULE = {
    "healed": "faults healed before they reached an output",
    "masked": "faults stayed, but never reached an output",
}


def chance_sentence(system: SystemRecord, result: RunRecord) -> str:
    quantity, confidence = system.figures.unreliability, percent(result.setup.confidence)
    start = f"{protected(result, system.scheme)} fails within {duration(result.mission.mission_hours)} with probability"
    if quantity.measured == 0:
        return f"{start} {figure(quantity)}, at {confidence} confidence: no trial failed."
    if quantity.high > WIDEST_AGREEMENT * quantity.low:
        return f"{start} {interval(quantity)}. The trials do not pin it down further."
    span = interval(quantity)
    return f"{start} {figure(quantity)}" + f" ({confidence} interval {span})" * (" to " in span) + "."


def formula_sentence(system: SystemRecord, result: RunRecord) -> str:
    figures, value = system.figures, number(system.figures.unreliability.formula)
    unrepaired = result.mission.repair_per_hour is None
    formula = "the formula 3R^2 - 2R^3" if figures.model == "tmr" and unrepaired else "the textbook formula"
    if figures.verdict == "agrees":
        return f"That agrees with {formula}."
    if figures.verdict == "inconclusive":
        return f"That is inconclusive: it cannot be told from the {value} of {formula}."
    if figures.scrubbing and main_cause(figures) == "healed" and not system.tried.evidence.first_share:
        return (
            f"Its faults heal, which {formula} ({value}) leaves out. With scrubbing every "
            f"{duration(figures.scrubbing.period_hours, 3)}, the formula gives {number(figures.scrubbing.unreliability)}."
        )
    if not any(value for name, value in figures.ledger.items() if name != "sampling"):
        return f"No trial differed from the textbook, so {formula} lies outside the interval by chance alone."
    reason = cause_meaning(main_cause(figures), figures)
    return f"That is {figures.verdict} than the {value} of {formula}. The main reason: {reason}."


def cause_meaning(cause: str, figures: Reliability) -> str:
    return (MEANINGS | _OF_ONE_MODULE if figures.model == "simplex" else MEANINGS)[cause]


def best_system(result: RunRecord) -> SystemRecord:
    """By the upper end, and without the control."""
    return min(result.compared(), key=lambda system: system.figures.unreliability.high)


def ranking_sentence(result: RunRecord) -> str:
    best = min(result.systems, key=lambda system: system.figures.unreliability.high)
    high = best.figures.unreliability.high
    rivals = [
        own.scheme for own in result.systems if own is not best and own.figures.unreliability.low <= high
    ]
    mission = f"{result.setup.design.name} over {duration(result.mission.mission_hours)}"
    if rivals:
        others = " or ".join(rivals)
        return f"For {mission}, {best.scheme} has the lowest upper bound, but the trials cannot tell it from {others}."
    return f"For {mission}, {best.scheme} is the most reliable."


def main_cause(figures: Reliability) -> str:
    """The ledger's largest term in the direction of the verdict; chance, if nothing else points that way."""
    sign = 1 if figures.verdict == "worse" else -1
    terms = {name: sign * value for name, value in figures.ledger.items() if name != "sampling"}
    return max(terms, key=terms.__getitem__) if max(terms.values(), default=0) > 0 else "sampling"


def _can_stop(figures: Reliability) -> bool:
    """Whether some of its failures are safe stops."""
    return not math.isclose(figures.unsafety.measured or 0, figures.unreliability.measured)


def quantity_rows(figures: Reliability, target: float) -> list[tuple[str, str, str, str]]:
    quantities = {
        "unreliability": figures.unreliability,
        "failure rate, FIT": figures.failure_rate_fit,
        "unsafe failure": figures.unsafety if _can_stop(figures) else None,
        "MTTF, hours": figures.mttf_hours,
        f"hours to R={target:g}": figures.mission_time_hours,
        "unavailability": figures.unavailability,
        "performability": figures.performability,
    }
    return [
        (label, *_measurement(found), number(found.formula)) for label, found in quantities.items() if found
    ]


def _measurement(quantity: Figure) -> tuple[str, str]:
    """The cells for a figure and its interval."""
    if quantity.measured == 0 and quantity.high:
        return "none seen", figure(quantity)
    return figure(quantity) if quantity.measured else number(quantity.measured), interval(quantity)


def method_sentence(system: SystemRecord) -> str:
    plan, windows = system.tried.plan, system.tried.windows
    evidence = system.tried.evidence if system.tried.evidence.first_share else system.tried.between_refreshes
    depth, tried, survivors = plan.enumerated_faults, list[str](), ""
    if isinstance(evidence, CountEvidence):
        every = {0: "", 1: "every single fault, and "}.get(depth, f"every sequence of {depth} faults, and ")
        brief = f", with {plan.brief_trials:,} more up to fault number {plan.brief_faults}" * bool(
            plan.brief_trials
        )
        tried.append(f"{every}{plan.trials:,} random lifetimes{brief}")
        if evidence.deaths.survivors and system.figures.mttf_hours.measured is None:
            alive = f"{evidence.deaths.survivors:,} were still alive after {plan.most_faults} faults"
            survivors = f" {alive}, so the MTTF is only a lower bound."
    elif evidence:
        tried.append(f"{plan.trials:,} cycles from a first fault to full repair, with failure biasing")
    elif plan.trials:
        tried.append(f"{plan.trials:,} random lifetimes")
    if windows:
        tried.append(
            f"{windows.plan.trials:,} faults that heal, in {duration(windows.mean_window_hours)} on average, with further "
            "ones forced into that time"
        )
    return f"Tried: {'; '.join(tried)}.{survivors}"


def doubt_sentences(system: SystemRecord, result: RunRecord) -> list[str]:
    """What makes the interval wider than sampling does."""
    vouched, quantity = result.unsettled_taken_as == "harmless", system.figures.unreliability
    consequence = (
        "You have vouched that they are harmless."
        if vouched
        else "The upper bound counts them as faults that show."
    )
    longer = "more --cycles" + ". If the workload is complete, say --unsettled harmless" * (not vouched)
    found = unsettled_sentences(system.unsettled, result.setup, consequence=consequence, longer=longer)
    if unforeseen := system.tried.unforeseen:
        found += _unforeseen_sentences(unforeseen)
    if (windows := system.tried.windows) and windows.unproved_share:
        found.append(
            f"Of the faults that heal, {brief_percent(windows.unproved_share)} never showed but are not proved harmless. "
            "The upper bound allows for that, unless you say --unsettled harmless."
        )
    if quantity.sampling_high is not None and (
        quantity.high > _NOTABLY_WIDER * quantity.sampling_high
        or _NOTABLY_WIDER * quantity.low < (quantity.sampling_low or 0.0)
    ):
        sampled = interval(Interval(quantity.measured, quantity.sampling_low or 0.0, quantity.sampling_high))
        found.append(
            f"From sampling alone the interval would be {sampled}. The rest is for cases that the workload "
            "did not settle, so more trials will not narrow it."
        )
    return found


def _unforeseen_sentences(unforeseen: Unforeseen) -> Iterator[str]:
    if unforeseen.restless_registers:
        yield (
            f"In service, {listing(unforeseen.restless_registers)} may take values that the simulation did not reach. "
            "The upper bound allows for that, unless you say --unsettled harmless."
        )
    if unforeseen.may_heal:
        yield (
            f"{brief_percent(unforeseen.may_heal / unforeseen.total_rate)} of the faults stayed in logic that the workload "
            "did not fully exercise. The lower bound allows for their healing later."
        )


def comparison_rows(result: RunRecord) -> tuple[list[str], list[list[str]]]:
    stops = any(_can_stop(system.figures) for system in result.systems)
    spread = f"{percent(result.setup.confidence)} interval"
    header = ["scheme", "unreliability", spread, *["unsafe"] * stops, "MTTF, h", "gates", "flip-flops"]

    def brief(quantity: Interval[float | None]) -> str:
        return figure(quantity).replace("at least", ">").replace("at most", "<")

    def row(system: SystemRecord) -> list[str]:
        figures, cost = system.figures, system.cost
        chances = (
            brief(figures.unreliability),
            interval(figures.unreliability),
            *[brief(figures.unsafety)] * stops,
        )
        return [system.scheme, *chances, brief(figures.mttf_hours), f"{cost.gates:,}", f"{cost.flip_flops:,}"]

    return header, [row(system) for system in result.systems]
