"""The terminal summary of a campaign: the answer, what qualifies it, the culprits, and what it rests on."""

import sys
from pathlib import Path

from ...sim.records.campaigns import Campaign, Subject
from ...sim.records.common import Judgement
from ...sim.records.lifetimes import RunRecord, SystemRecord
from ...sim.records.safety import Safety
from ...sim.records.single_faults import InjectRecord
from ...sim.results.formatting import percent
from ..wording import advice, culprits, lifetimes, safety, setting, single_faults
from .console import say, say_basis, table


def print_summary(result: Campaign, folder: Path) -> None:
    subject: Subject
    for warning in setting.twice_hardened(result):
        say(warning, "yellow")
    if isinstance(result, RunRecord):
        subject = lifetimes.best_system(result)
        if len(result.systems) > 1:
            _print_comparison(result)
        else:
            _print_system(subject, result)
    else:
        _print_outcomes(subject := result)
    _print_weakest(result, subject)
    say(f"\nNext: {advice.next_step(result, subject, folder)}\n")
    say_basis([setting.design_line(result), setting.faults_line(result)], setting.assumptions(result))


def _print_weakest(result: Campaign, best: Subject) -> None:
    """Those of the best scheme; or where no single fault troubles that, of the next best that has some."""
    systems = result.systems if isinstance(result, RunRecord) else []
    for subject in [best, *sorted(systems, key=lambda own: own.figures.unreliability.high)]:
        if weakest := culprits.weakest_of(subject):
            header, rows, numeric = weakest
            table([header[0] + f" in {subject.scheme}" * (len(systems) > 1), *header[1:]], rows, numeric)
            return


def _print_system(system: SystemRecord, result: RunRecord) -> None:
    say(lifetimes.chance_sentence(system, result), "bold")
    for sentence in [lifetimes.formula_sentence(system, result), *_qualifications(system, result)]:
        say(sentence)
    table(
        ["", "measured", f"{percent(result.setup.confidence)} interval", "formula"],
        lifetimes.quantity_rows(system.figures, result.mission.target),
        [1, 2, 3],
    )


def _print_comparison(result: RunRecord) -> None:
    say(lifetimes.ranking_sentence(result), "bold")
    header, rows = lifetimes.comparison_rows(result)
    table(header, rows, range(1, len(header)))
    say()
    schemes_of: dict[str, list[str]] = {}
    for system in result.systems:
        for sentence in [lifetimes.formula_sentence(system, result), *_qualifications(system, result)]:
            schemes_of.setdefault(sentence, []).append(system.scheme)
    for sentence, schemes in schemes_of.items():
        say(f"{'All' if len(schemes) == len(result.systems) else ' and '.join(schemes)}: {sentence}")


def _qualifications(system: SystemRecord, result: RunRecord) -> list[str]:
    return [*single_faults.coverage_sentences(system), *lifetimes.doubt_sentences(system, result)]


def _print_outcomes(result: InjectRecord) -> None:
    say(single_faults.inject_sentence(result), "bold")
    for sentence in single_faults.qualifications(result):
        say(sentence)
    table(["outcome", "faults", "share", "meaning"], single_faults.outcome_rows(result.summary), [1, 2])
    if result.safety and safety.is_guarded(result):
        _print_safety(result, result.safety)
    if result.pairs:
        say("\n".join(["", *safety.pair_sentences(result.pairs)]))


def _print_safety(result: InjectRecord, grades: Safety) -> None:
    """The classes behind the metrics are for those who named an alarm. The report always has them."""
    if result.setup.alarms:
        table(*safety.class_table(grades))
    table(*safety.metric_table(grades))
    if grades.alarms:
        table(*safety.alarm_table(grades))
    say("\n".join(["", *safety.metric_caveats(result, grades)]))


def print_requirements(judgements: list[Judgement], *, quietly: bool) -> bool:
    """Those that are not met go to standard error. Gives whether all are met."""
    for entry in judgements:
        if entry.status != "met":
            sys.stdout.flush()
            print(f"outvote: requirement {setting.requirement_sentence(entry)}", file=sys.stderr)
        elif not quietly:
            say(f"Requirement {setting.requirement_sentence(entry)}", "green")
    return all(entry.status == "met" for entry in judgements)
