"""The account of `harden`."""

from pathlib import Path

from ...netlist.errors import listing
from ...sim.records.stored_form import Json
from ..wording import hardening, setting
from .account import Account, Answer, Evidence, Question, gate_cost
from .parts import Block, Bullets, Code, Table, Text
from .schemes import described, diagram

_NAMED = 12


class HardenAccount(Account):
    kind = "Hardening report"
    order = Question.PROTECTION, Question.PROOF, Question.COST, Question.WEAKNESS

    def __init__(self, folder: Path, stored: Json) -> None:
        super().__init__(folder, stored, stored["scheme"])
        self._proved = stored["equivalence"]["verdict"] == "equivalent"

    def conditions(self) -> list[str]:
        return [setting.size_line(self.design), f"hardened with {self.scheme}, as {self.stored['output']}"]

    def sentences(self) -> list[str]:
        proof = "proved" if self._proved else "NOT proved"
        return [f"{self._protected()} {self.stored['output']} is {proof} equivalent to the source."]

    def _protected(self) -> str:
        count, total = self.stored["protected_flip_flops"], self.design["flip_flops"]
        if not total:
            return f"{self.name}, which has no flip-flops, is hardened with {self.scheme}."
        return f"{count:,} of the {total:,} flip-flops of {self.name} are protected by {self.scheme}."

    def alarms(self) -> list[str]:
        return [hardening.equivalence_sentence(self.stored)] * (not self._proved)

    def checks(self) -> list[str]:
        return self.source_check()

    def evidence(self) -> dict[Evidence, str]:
        return {Evidence.EQUIVALENCE: "equivalent"} if self._proved else {}

    def answers(self) -> dict[Question, Answer]:
        stored = self.stored
        ports = listing([*stored["status_ports"].values(), *stored["copied_ports"]], 30)
        facts = [f"New ports: {ports}."] * bool(stored["status_ports"] or stored["copied_ports"])
        protection = [
            Text(described_with(self.scheme, stored["unprotected"])),
            *diagram(self.name, self.scheme),
            Bullets([*facts, *hardening.findings(stored)]),
        ]
        scope = Text(
            "That is without faults. What faults do is for outvote prove, inject and run to tell.", "aside"
        )
        return {
            Question.PROTECTION: Answer(self._protected(), protection),
            Question.PROOF: Answer(f"{stored['output']}: {hardening.equivalence_sentence(stored)}", [scope]),
            Question.COST: gate_cost(self.design, stored["gates"], stored["flip_flops"]),
            Question.WEAKNESS: left_unprotected(stored["unprotected"]),
        }

    def assumptions(self) -> list[str]:
        merging = "A synthesis tool may merge the replicas. Count them in its netlist, as the audit of outvote build does."
        return [*super().assumptions(), merging]


def described_with(scheme: str, gaps: list[Json]) -> str:
    partly = any(gap["kind"] in ("registers", "logic", "memory", "instances") for gap in gaps)
    return (
        described(scheme)
        + " That holds for a part of the design only: see what is left unprotected." * partly
    )


def left_unprotected(gaps: list[Json]) -> Answer:
    if not gaps:
        return Answer("Nothing is listed as left unprotected.")
    rows = [[gap["kind"], Code(listing(gap["names"], _NAMED)), gap["reason"]] for gap in gaps]
    blocks: list[Block] = [Table(["left unprotected", "names", "why"], rows)]
    return Answer(
        f"The hardening leaves these unprotected: {', '.join(dict.fromkeys(gap['kind'] for gap in gaps))}.",
        blocks,
    )
