"""The account of `build`."""

import shlex
from pathlib import Path

from ...boards.audit import PASSED
from ...sim.records.stored_form import Json
from ...sim.results.formatting import number, percent
from ..wording import builds, hardening, setting
from .account import Account, Answer, Evidence, Question
from .hardening import described_with, left_unprotected
from .parts import Block, Bullets, Code, Commands, Table, Text, Verdict
from .schemes import diagram

_CELLS = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "SB_IO": "I/O cells",
    "SB_GB": "global buffers",
}


class BuildAccount(Account):
    kind = "FPGA build report"
    order = Question.PROOF, Question.COST, Question.WEAKNESS, Question.PROTECTION

    def __init__(self, folder: Path, stored: Json) -> None:
        super().__init__(folder, stored, stored["scheme"])
        self._bits: Json = stored["audit"].get("configuration", {})

    def conditions(self) -> list[str]:
        stored = self.stored
        pins = f"pins from {stored['pins']}" if stored["pins"] else "in a test harness"
        board = (
            f"{self.scheme} on {stored['board']} ({stored['family']}) at {stored['clock_mhz']:g} MHz, {pins}"
        )
        return [setting.size_line(self.design), board]

    def sentences(self) -> list[str]:
        if self._failure():
            return [f"The build of {self.name} for {self.stored['board']} did not pass its audit."]
        return [f"{builds.built_sentence(self.stored)} {builds.standing(self.stored)}", self._cost()]

    def _failure(self) -> str | None:
        return builds.audit_failure(self.stored)

    def alarms(self) -> list[str]:
        return [failure] if (failure := self._failure()) else []

    def checks(self) -> list[str]:
        return self.source_check()

    def evidence(self) -> dict[Evidence, str]:
        stored = self.stored
        audit = "audit NOT passed" if self._failure() else "audit passed"
        found = {Evidence.BUILD: f"{stored['resources']['luts']:,} LUTs on {stored['board']}, {audit}"}
        if stored["audit"]["source"]["verdict"] == "equivalent":
            found[Evidence.EQUIVALENCE] = "equivalent"
        if stored.get("fatal_bits") is not None:
            found[Evidence.CONFIGURATION] = f"{stored['fatal_bits']:,} critical bits"
        return found

    def settings(self) -> dict[str, str]:
        return {"board": self.stored["board"]}

    def answers(self) -> dict[Question, Answer]:
        stored = self.stored
        checks = [
            [builds.CHECKS[name], _verdict(name, own["verdict"]), own["reason"]]
            for name, own in stored["audit"].items()
        ]
        intact = ": the redundancy is intact" * bool(stored["redundancy_intact"])
        audit = self._failure() or f"The build for {stored['board']} passed its audit{intact}."
        usage = [
            [
                _CELLS.get(kind, kind),
                f"{own['used']:,}",
                f"{own['available']:,}",
                percent(own["used"] / own["available"]),
            ]
            for kind, own in stored["utilisation"].items()
            if own["available"] > 1
        ]
        cost = [
            Table(*builds.cost_table(stored)),
            Table(
                ["on the chip" + ", with the harness" * (not stored["pins"]), "used", "available", "share"],
                usage,
                [1, 2, 3],
            ),
        ]
        protection = [*diagram(self.name, self.scheme), Bullets([*hardening.findings(stored)])]
        return {
            Question.PROOF: Answer(audit, [Table(["audit", "verdict", "finding"], checks)]),
            Question.COST: Answer(self._cost(), cost),
            Question.WEAKNESS: self._weaknesses(),
            Question.PROTECTION: Answer(described_with(self.scheme, stored["left_single"]), protection),
        }

    def _cost(self) -> str:
        def size(build: Json) -> str:
            used = build["resources"]
            speed = f", and reaches {number(build['fmax_mhz'])} MHz" if build["fmax_mhz"] else ""
            return f"{used['luts']:,} LUTs and {used['flip_flops']:,} flip-flops{speed}"

        alone = self.stored["unprotected"]
        return f"On {self.stored['board']} it takes {size(self.stored)}." + (
            f" The design alone takes {size(alone)}." if alone else ""
        )

    def _weaknesses(self) -> Answer:
        gaps = left_unprotected(self.stored["left_single"])
        classes = self._bits.get("classes")
        if not classes:
            return gaps
        rows = [
            [own["name"], f"{own['bits']:,}", f"{own['uncertain_bits']:,}", Code(own["site"])]
            for own in classes
        ]
        blocks: list[Block] = [
            Table(["critical bits, by cause", "bits", "uncertain", "for example"], rows, [1, 2]),
            Text("An uncertain bit is taken at its worst. For a map of the chip, and the remedies:", "aside"),
            Commands([shlex.join(["outvote", "inject", str(self.run_folder), "--faults", "config"])]),
            Text(gaps.summary),
            *gaps.blocks,
        ]
        summary = (
            f"{self._bits['fatal_bits']:,} configuration bits are critical, {self._bits['certain_bits']:,} of them "
            "certainly: one SEU there fails the design."
        )
        return Answer(summary, blocks)

    def assumptions(self) -> list[str]:
        return [
            *super().assumptions(),
            "Fmax is the place-and-route tool's estimate. Nothing here was measured on a board.",
        ]


def _verdict(check: str, verdict: str) -> Verdict | str:
    """That critical bits were counted is neither good news nor bad."""
    return verdict if check == "configuration" and verdict in PASSED else Verdict(verdict, verdict in PASSED)
