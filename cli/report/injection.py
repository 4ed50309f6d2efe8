"""The account of `inject` on a design, and of `emulate`."""

from pathlib import Path

from ...sim.campaign.run_folder import RESULT
from ...sim.records.single_faults import InjectRecord
from ...sim.records.stored_form import Json, from_json
from ...sim.results.formatting import percent, share
from ..wording import safety, setting, single_faults
from .account import Answer, Evidence, Question
from .campaign import CampaignAccount, failure_count
from .parts import Block, Cell, Code, Commands, Section, Table, Text, paragraph

_FAULTS = 12


class InjectAccount(CampaignAccount):
    kind = "Fault injection report"
    order = Question.WEAKNESS, Question.PROTECTION, Question.COST

    def __init__(self, folder: Path, stored: Json) -> None:
        self.result = from_json(InjectRecord, stored, str(folder / RESULT))
        super().__init__(folder, stored, self.result, self.result)

    def sentences(self) -> list[str]:
        result, summary = self.result, self.summary
        found = [
            single_faults.inject_sentence(result) + self.caveat_sentence(),
            self.culprit(),
            self._of_all_faults(),
        ]
        if safety.is_guarded(result) and result.spfm:
            found.append(f"The single-point fault metric is {share(result.spfm)}.")
        if safety.is_guarded(result) and summary.diagnostic_coverage:
            found.append(f"Diagnostic coverage is {share(summary.diagnostic_coverage)}.")
        return [*found, *single_faults.qualifications(result)]

    def _of_all_faults(self) -> str:
        summary, silent = self.summary, self.summary.shares.silent
        if summary.complete:
            return ""
        return (
            f"Of all {summary.possible_faults:,} possible faults, {percent(silent.low)} to {percent(silent.high)} "
            f"would give a wrong output, at {percent(self.result.setup.confidence)} confidence."
        )

    def evidence(self) -> dict[Evidence, str]:
        tried = f"{self.summary.faults:,}{' sampled' * (not self.summary.complete)}"
        kind = setting.kind_name(self.result.setup.fault_kind)
        return {
            Evidence.INJECTION: f"{self.summary.outcomes.silent:,} of {tried} {kind} faults silent{self.caveat()}"
        }

    def answers(self) -> dict[Question, Answer]:
        lead, *rest = self.sentences()
        blocks = [*paragraph(rest), *self.weakest_places(), *self._worst_faults(), self.next_step()]
        return self.scheme_answers() | {Question.WEAKNESS: Answer(lead, blocks)}

    def details(self) -> list[Section]:
        outcomes = self.outcomes("Each fault counts once, whatever its rate.")
        return [Section("outcomes", "What single faults do", outcomes), *self._safety_case()]

    def sections(self, said: list[str]) -> list[Section]:
        kills, *rest = super().sections(said)
        return [kills, *sorted(rest, key=lambda section: section.name not in ("outcomes", "safety"))]

    def _worst_faults(self) -> list[Block]:
        worst = self.summary.weakest_sites[:_FAULTS]
        if not worst:
            return [Text("No fault that was tried failed it alone.")]
        timed = all(weak.cycle is not None for weak in worst) and self.result.setup.fault_kind != "stuck-at"
        rows: list[list[Cell]] = [
            [
                Code(weak.site or ""),
                Code(weak.source),
                setting.kind_name(weak.kind or ""),
                failure_count(weak),
                *[f"{weak.cycle or 0:,}"] * timed,
                str(weak.trial),
            ]
            for weak in worst
        ]
        header = ["site", "source", "fault", "failures", *["in cycle"] * timed, "trial"]
        stops = " or a stop" * (not self.result.setup.alarms)
        example = "The cycle and the trial are those" if timed else "The trial is that"
        return [
            Text(f"These faults failed most often, where a failure is a wrong output{stops}."),
            Table(header, rows, range(3, len(header))),
            Text(f"{example} of the first failure. To see a trial as a waveform, give its number:", "aside"),
            Commands([self.replay(str(worst[0].trial))]),
        ]

    def _safety_case(self) -> list[Section]:
        result, grades, coverage = self.result, self.result.safety, self.summary.diagnostic_coverage
        if not grades:
            return []
        tables = [safety.class_table(grades), safety.metric_table(grades)]
        tables += [safety.alarm_table(grades)] * bool(grades.alarms)
        notes = safety.safety_sentences(result, grades) + (
            safety.pair_sentences(result.pairs) if result.pairs else []
        )
        meaning = (
            "Diagnostic coverage is detected faults over detected, dangerous and unsettled ones, "
            "by rate and without false alarms."
        )
        if self.scheme == "simplex" and coverage and not coverage.measured:
            meaning += " If the design has an error output, name it with --alarm."
        blocks = [*(Table(*table) for table in tables), *map(Text, notes), Text(meaning, "aside")]
        return [Section("safety", "Classes and metrics for a safety case", blocks)]

    def assumptions(self) -> list[str]:
        at = "" if self.result.at is None else f", in cycle {self.result.at:,}"
        collapsed = "One fault stands for all its equivalents: once among the outcomes, and with their whole rate in the metrics."
        return [
            f"Each trial has one fault{at}. For faults that add up, use outvote run.",
            *super().assumptions(),
            *[collapsed] * self.result.setup.collapse,
        ]

    def provenance(self) -> list[tuple[str, str]]:
        board = self.result.emulator
        place = [("board", "simulated" if board["simulated"] else board["port"])] if board else []
        return super().provenance() + place
