"""The account of `prove`."""

from pathlib import Path

from ...sim.proofs.table import TABLE
from ...sim.records.stored_form import Json
from ..wording import proofs, setting
from .account import Account, Answer, Evidence, Question
from .campaign import fault_settings
from .parts import Block, Cell, Code, Commands, Table, Text, paragraph
from .schemes import described, diagram

_SHOWN = 10
_VERDICTS = {
    "safe": "proved never to give a wrong output with no warning, for any inputs",
    "unsafe": "a counterexample shows a wrong output with no warning",
    "unknown": "neither was found within the effort allowed, so it may be unsafe",
}


class ProofAccount(Account):
    kind = "Formal proof report"
    order = Question.PROOF, Question.WEAKNESS, Question.PROTECTION

    def __init__(self, folder: Path, stored: Json) -> None:
        super().__init__(folder, stored, stored["scheme"])

    def conditions(self) -> list[str]:
        kind = setting.kind_name(self.stored["fault_kind"])
        return [
            setting.size_line(self.design),
            f"{kind} faults, one at a time, for all inputs{self.caveat()}",
        ]

    def sentences(self) -> list[str]:
        stored = self.stored
        pairs = [proofs.pair_sentence(stored)] if "pairs" in stored else []
        return [
            proofs.verdict_sentence(stored) + self.caveat_sentence(),
            proofs.healing_sentence(stored),
            *pairs,
        ]

    def checks(self) -> list[str]:
        return self.source_check()

    def evidence(self) -> dict[Evidence, str]:
        stored, kind = self.stored, setting.kind_name(self.stored["fault_kind"])
        return {
            Evidence.PROOF: f"{stored['safe']:,} of {stored['faults']:,} {kind} faults safe{self.caveat()}"
        }

    def settings(self) -> dict[str, str]:
        return fault_settings(self.stored)

    def answers(self) -> dict[Question, Answer]:
        stored = self.stored
        verdicts = Table(
            ["verdict", "faults", "meaning"],
            [[name, f"{stored[name]:,}", meaning] for name, meaning in _VERDICTS.items()],
            [1],
        )
        regions = [[name, *(f"{own[key]:,}" for key in _VERDICTS)] for name, own in stored["regions"].items()]
        by_region = Table(["where the fault is", *_VERDICTS], regions * (len(regions) > 1), [1, 2, 3])
        found = Text(proofs.redundancy_line(stored["redundancy"]))
        answers = {
            Question.PROOF: Answer(" ".join(filter(None, self.sentences())), [verdicts, by_region]),
            Question.PROTECTION: Answer(described(self.scheme), [found, *diagram(self.name, self.scheme)]),
        }
        if blocks := [*self._weak_faults(), *self._defeating_pairs()]:
            answers[Question.WEAKNESS] = Answer(self._weakness(), blocks)
        return answers

    def _weakness(self) -> str:
        stored, kind = self.stored, setting.kind_name(self.stored["fault_kind"])
        counts = {
            "can each give a wrong output": stored["unsafe"],
            "are undecided": stored["unknown"],
            "stay in the state, where upsets add up": stored["unhealed"],
            "are not proved to heal": stored["healing_undecided"],
        }
        parts = "; ".join(f"{count:,} {words}" for words, count in counts.items() if count)
        pairs = f"{stored.get('unsafe_pairs', 0):,} pairs of {kind} faults can give a wrong output."
        return " ".join(
            [f"Of the single {kind} faults, {parts}."] * bool(parts)
            + [pairs] * bool(stored.get("unsafe_pairs"))
        )

    def _weak_faults(self) -> list[Block]:
        stored, blocks = self.stored, list[Block]()
        for header, rows, numeric in proofs.ranking_tables(stored, _SHOWN):
            blocks.append(Table(header, [[Code(name), *counts] for name, *counts in rows], numeric))
        examples = {
            own["example"]["site"]: own["example"] for own in [*stored["registers"], *stored["lines"]]
        }
        if not examples:
            return []
        header = ["site", "source", "fault", "verdict", "strikes in cycle", "wrong in cycle"]
        blocks += [
            Text("These are the worst faults of those places."),
            Table(header, [_example_row(own) for own in [*examples.values()][:_SHOWN]], [4, 5]),
        ]
        if shown := proofs.counterexample(stored, self.run_folder):
            blocks += [Text(shown[0], "aside"), Commands([shown[1]])]
        return [*blocks, Text(f"Every fault is listed in {self.run_folder / TABLE}.", "aside")]

    def _defeating_pairs(self) -> list[Block]:
        rows = [
            [
                *(Code(own[key]) for key in ("site", "source")),
                f"{setting.kind_name(own['kind'])}, cycle {own['cycle']}",
                *(Code(own[key]) for key in ("second_site", "second_source")),
                f"{setting.kind_name(own['second_kind'])}, cycle {own['second_cycle']}",
            ]
            for own in self.stored.get("defeating_pairs", [])[:_SHOWN]
        ]
        table = Table(["first site", "source", "fault", "second site", "source", "fault"], rows)
        return [*paragraph(["These pairs of faults, each safe alone, defeat it."]), table] * bool(rows)

    def assumptions(self) -> list[str]:
        return [
            "The proof is about the gates that outvote made of the source, cycle by cycle. It does not cover timing, "
            "what synthesis makes of them, or an FPGA's configuration memory.",
            *super().assumptions(),
        ]


def _example_row(fault: Json) -> list[Cell]:
    healing = {"unhealed": "safe, but stays", "undecided": "safe, but may stay"}
    verdict = healing.get(fault["healing"], "safe") if fault["verdict"] == "safe" else fault["verdict"]
    cycles = ("-" if fault[key] is None else f"{fault[key]:,}" for key in ("cycle", "first_error_cycle"))
    return [Code(fault["site"]), Code(fault["source"]), setting.kind_name(fault["kind"]), verdict, *cycles]
