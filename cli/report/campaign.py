"""What the accounts of `run` and `inject` on a design share."""

from pathlib import Path

from ...sim.cross_check.repeated_trials import cross_check_sentence
from ...sim.records.campaigns import Campaign, Subject, subjects, summary_of
from ...sim.records.common import Setup
from ...sim.records.single_faults import Weak, failures
from ...sim.records.stored_form import Json
from ...sim.results.figures import figures_of
from ...sim.schemes import parse_scheme
from ..wording import advice, culprits, setting, single_faults
from .account import Account, Answer, Question, gate_cost
from .parts import Block, Code, Picture, Table, Text
from .schemes import described, diagram

_PLACES = 8


class CampaignAccount(Account):
    def __init__(self, folder: Path, stored: Json, result: Campaign, subject: Subject) -> None:
        super().__init__(folder, stored, subject.scheme)
        self.campaign, self.subject, self.summary = result, subject, summary_of(subject)
        self.painters = figures_of(result, subject)

    def conditions(self) -> list[str]:
        return [setting.design_line(self.campaign), setting.faults_line(self.campaign)]

    def settings(self) -> dict[str, str]:
        setup = self.campaign.setup
        return {"workload": workload_name(setup)} | fault_settings(self.stored)

    def alarms(self) -> list[str]:
        check = self.campaign.cross_check
        disagreement = [cross_check_sentence(check)] if check and not check.agrees else []
        return disagreement + setting.twice_hardened(self.campaign)

    def checks(self) -> list[str]:
        check = self.campaign.cross_check
        return [cross_check_sentence(check)] if check and check.agrees else []

    def assumptions(self) -> list[str]:
        """The terminal's notes, and what a reader who did not type the command also needs."""
        lines = [*setting.assumptions(self.campaign), *super().assumptions()]
        lines.append("The gates run cycle by cycle, with no delays and no unknown values.")
        lines.append("An FPGA's configuration memory is taken as fault-free.")
        detections = (parse_scheme(own.scheme).detection for own in subjects(self.campaign))
        if any(detection and detection.kind == "ideal" for detection in detections):
            lines.append(
                "An ideal detector compares a module with a fault-free copy. No hardware can, and it costs no gates here."
            )
        return [*dict.fromkeys(lines)]

    def scheme_answers(self) -> dict[Question, Answer]:
        cost = self.subject.cost
        if self.scheme == "simplex":
            return {}
        gates = gate_cost(self.design, cost.gates, cost.flip_flops)
        return {
            Question.PROTECTION: Answer(described(self.scheme), diagram(self.name, self.scheme)),
            Question.COST: gates._replace(
                summary=f"{gates.summary} Its logic is {cost.logic_depth:,} gates deep."
            ),
        }

    def culprit(self) -> str:
        """The region that most failures came from; or where they were all in the modules, the register."""
        by_place = {name: failures(counts) for name, counts in self.summary.places().items()}
        total, worst = sum(by_place.values()), max(by_place, key=by_place.__getitem__)
        place, count = (
            "faults common to all modules" if worst == "common_mode" else f"the {worst}",
            by_place[worst],
        )
        if not total or (worst == "modules" and count == total and not self.summary.weakest_registers):
            return ""
        if worst == "modules" and count == total:
            register = self.summary.weakest_registers[0]
            place, count = f"the register {register.register}", register.failures
        return f"{'All' if count == total else f'{count:,}'} of those failures came from {place}."

    def weakest_places(self) -> list[Block]:
        found = culprits.weakest_of(self.subject, _PLACES)
        if not found:
            return []
        header, rows, numeric = found
        return [Table(header, [[Code(name), Code(source), count] for name, source, count in rows], numeric)]

    def next_step(self) -> Text:
        return Text(f"To try next: {advice.next_step(self.campaign, self.subject, self.folder)}", "advice")

    def outcomes(self, caption: str) -> list[Block]:
        blocks: list[Block] = [
            Picture("shares", self.painters["shares"], "Outcomes, by where the fault struck", caption),
            Table(
                ["outcome", "faults", "share", "meaning"], single_faults.outcome_rows(self.summary), [1, 2]
            ),
        ]
        if "upsets" in self.painters:
            caption = (
                "The worst registers come first, with all their bits and replicas together. A cell has the colour of "
                "its worst outcome, and is paler the rarer that was. White cells were not tried."
            )
            blocks.append(Picture("upsets", self.painters["upsets"], "Upsets by register and cycle", caption))
        if self.scheme != "simplex":
            rows = single_faults.parameter_rows(self.subject)
            blocks.append(Table(["how the scheme handles them", "measured", "interval"], rows, [1, 2]))
        return blocks


def workload_name(setup: Setup) -> str:
    workload = setup.workload
    return f"{workload.cycles:,} cycles of {workload.stimulus} stimulus, sha256 {workload.sha256[:6]}"


def fault_settings(stored: Json) -> dict[str, str]:
    """Of a campaign or a proof."""
    alarms = ", ".join(stored.get("alarms", []))
    return {
        "kind of fault": setting.kind_name(stored["fault_kind"]),
        "faults in voters": "left out" if stored["perfect_voter"] else "included",
        "alarm outputs": f"{alarms}, within {stored.get('within', 0)} cycles" if alarms else "none named",
    }


def failure_count(row: Weak) -> str:
    return f"{row.failures:,} of {row.faults:,}"
