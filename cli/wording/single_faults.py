"""What single faults did."""

from ...sim.records.campaigns import Subject
from ...sim.records.common import Interval
from ...sim.records.lifetimes import SystemRecord
from ...sim.records.single_faults import FaultSummary, Handling, InjectRecord
from ...sim.results.formatting import interval, number, share
from .safety import is_guarded
from .setting import kind_name, protected
from .settling import unsettled_sentences

# The one set of words for outcomes, in the terminal, charts and tables.
OUTCOME_MEANINGS = {
    "silent": "a wrong output with no warning",
    "stopped": "the design raised its alarm or stopped safely",
    "corrected": "detected, and the outputs stayed right",
    "latent": "undetected, and still in the state at the end",
    "masked": "no effect under this workload",
}
PLAIN_MODELS = "simplex", "tmr", "nmr"  # they have no parameters to measure


def inject_sentence(result: InjectRecord) -> str:
    summary, outcomes = result.summary, result.summary.outcomes
    tried = f"{summary.faults:,} {'single' if summary.complete else 'sampled'} {kind_name(result.setup.fault_kind)} faults"
    stopped = f", and {outcomes.stopped:,} a safe stop" if outcomes.stopped else ""
    wrong = f"{outcomes.silent:,}" if outcomes.silent else "none"
    return f"Of {tried} in {protected(result, result.scheme)}, {wrong} gave a wrong output{stopped}."


def qualifications(result: InjectRecord) -> list[str]:
    """What the counts of outcomes leave out."""
    summary, found = result.summary, list[str]()
    if result.setup.fault_kind == "stuck-at" and not is_guarded(result) and not summary.outcomes.stopped:
        found.append(f"So this workload's stuck-at fault coverage is {share(summary.shares.silent)}.")
    if summary.unhealed_upsets:
        found.append(
            f"{summary.unhealed_upsets:,} of the {summary.faults:,} spared the outputs, but had not healed by the workload's end."
        )
    if result.safety and result.safety.failed_later:
        found.append(
            f"Followed on to cycle {result.safety.followed_cycles:,}, {result.safety.failed_later:,} more gave a wrong output."
        )
    longer = "more --cycles; outvote prove decides for all inputs"
    return found + unsettled_sentences(
        result.unsettled, result.setup, consequence="They may yet fail.", longer=longer
    )


def coverage_sentences(system: SystemRecord) -> list[str]:
    """Of a scheme that must notice a fault to survive it."""
    coverage = system.parameters.handling.coverage
    if system.figures.model in PLAIN_MODELS or not coverage:
        return []
    return [
        f"Its fault coverage is {share(coverage)}: it survives that share of the module faults that show."
    ]


def outcome_rows(summary: FaultSummary) -> list[tuple[str, str, str, str]]:
    shares = summary.shares.named()
    return [
        (name, f"{count:,}", share(shares[name]), OUTCOME_MEANINGS[name])
        for name, count in summary.outcomes.named().items()
    ]


def handling_of(subject: Subject) -> Handling:
    return subject.handling if isinstance(subject, InjectRecord) else subject.parameters.handling


def parameter_rows(subject: Subject) -> list[tuple[str, str, str]]:
    handling = handling_of(subject)
    figures = {
        "coverage of module faults": handling.coverage,
        "detection latency, cycles": handling.detection_latency_cycles,
        "recovery time, cycles": handling.recovery_cycles,
        "cycles with valid low": handling.glitch_cycles,
    }
    rows = [
        (
            label + " (assumed, not measured)" * found.assumed,
            number(found.measured),
            "assumed" if found.assumed else interval(found),
        )
        for label, found in figures.items()
        if found
    ]
    if isinstance(subject, SystemRecord) and subject.figures.model not in PLAIN_MODELS:
        predicted, spares = subject.figures.prediction.unreliability, subject.figures.best_spares
        span = interval(Interval(predicted.predicted, predicted.low, predicted.high))
        rows.append(("size of voter and switch, in modules", number(subject.parameters.switch_size), ""))
        rows.append(("unreliability by the formula, with these values", number(predicted.predicted), span))
        rows += [("best number of spares", str(spares), "")] * (spares is not None)
    return rows
