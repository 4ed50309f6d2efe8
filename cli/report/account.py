"""What one result says about one scheme, under the questions of a design review."""

import shlex
from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import ClassVar, NamedTuple

from ...sim.records.common import Judgement
from ...sim.records.stored_form import Json, from_json
from ...sim.source_check import source_check_sentence
from ..wording.setting import STATUSES, requirement_sentence
from .parts import Block, Bullets, Code, Commands, Definitions, Page, Section, Table, Text, Verdict, paragraph


class Question(Enum):
    PROTECTION = "What is protected"
    PROOF = "What is proved"
    COST = "What it costs"
    WEAKNESS = "What kills it"
    MISSION = "Over the mission"


class Evidence(Enum):
    """The kinds that a review looks for."""

    EQUIVALENCE = "proof that the hardened Verilog equals the source"
    PROOF = "formal proof against single faults"
    INJECTION = "fault injection"
    MISSION = "probability of failure"
    BUILD = "FPGA build"
    CONFIGURATION = "count of critical configuration bits"


class Answer(NamedTuple):
    summary: str  # it must hold alone, without the blocks
    blocks: Sequence[Block] = ()


class Account(ABC):
    """A subclass for each kind of result. It makes the result's own page, and its share of a review."""

    kind: ClassVar[str]
    order: ClassVar[tuple[Question, ...]]  # of its own page
    is_control = False  # the design alone, which a run adds to several schemes

    def __init__(self, folder: Path, stored: Json, scheme: str) -> None:
        self.folder, self.stored, self.scheme = folder, stored, scheme
        self.design: Json = stored["design"]
        self.name: str = self.design["name"]
        self.requirements = from_json(list[Judgement], stored.get("requirements", []))

    @abstractmethod
    def conditions(self) -> list[str]: ...

    @abstractmethod
    def sentences(self) -> list[str]:
        """The answer first, then what qualifies it."""

    @abstractmethod
    def answers(self) -> dict[Question, Answer]: ...

    @abstractmethod
    def evidence(self) -> dict[Evidence, str]:
        """What it gives of each kind, in a few words."""

    @cached_property
    def answered(self) -> dict[Question, Answer]:
        return self.answers()

    def settings(self) -> dict[str, str]:
        """Those that must be alike, for two results to be compared."""
        return {}

    def alarms(self) -> list[str]:
        """What a reader must know before trusting any of it."""
        return []

    def checks(self) -> list[str]:
        return []

    def source_check(self) -> list[str]:
        opinion = self.design.get("source_check", {})
        return [source_check_sentence(opinion)] if opinion.get("verdict") in ("agrees", "unchecked") else []

    def details(self) -> list[Section]:
        """Those that a review leaves to the result's own page."""
        return []

    def assumptions(self) -> list[str]:
        unchecked = self.design.get("source_check", {}).get("verdict") == "unchecked"
        return [*self.stored["notes"], *self.source_check() * unchecked]

    def _left_out(self) -> list[str]:
        stored = self.stored
        aimed = any(stored.get(name) for name in ("only", "between", "fault_list_sha256"))
        return [
            *["faults in voters"] * bool(stored.get("perfect_voter")),
            *["all but the chosen sites and cycles"] * aimed,
            *[f"all cycles but {stored.get('at')}"] * (stored.get("at") is not None and not aimed),
        ]

    def caveat(self) -> str:
        """For the end of a phrase that a reader would else take to cover every fault."""
        return f", leaving out {' and '.join(self._left_out())}" * bool(self._left_out())

    def caveat_sentence(self) -> str:
        return f" That leaves out {' and '.join(self._left_out())}." * bool(self._left_out())

    def unmet(self) -> list[str]:
        own = (entry for entry in self.requirements if entry.scheme in (None, self.scheme))
        return [f"The requirement {requirement_sentence(entry)}" for entry in own if entry.status != "met"]

    def commands(self) -> list[str]:
        lines = [own.get("command_line") for own in (self.stored.get("build", {}), self.stored)]
        return [line for line in [*lines, self.stored.get("restated", {}).get("command_line")] if line]

    def provenance(self) -> list[tuple[str, str]]:
        stored, files = self.stored, self.design.get("files", {})
        digests = files | {
            "the gates": self.design.get("netlist_sha256"),
            "the hardened Verilog": stored.get("verilog_sha256"),
            "the bitstream": stored.get("bitstream_sha256"),
            "the workload": stored.get("workload", {}).get("sha256"),
        }
        versions = ", ".join(f"{name} {version}" for name, version in stored["versions"].items())
        others = [(name, str(stored[name])) for name in ("seed", "engine") if name in stored]
        return [
            *((f"sha256 of {name}", own) for name, own in digests.items() if own),
            *others,
            ("versions", versions),
        ]

    @property
    def place(self) -> str:
        """The folder, written so that in a sentence it cannot be taken for a word."""
        return f"{self.folder}/"

    @property
    def run_folder(self) -> Path:
        """Where the trials and tables are, if this result was only worked out again from them."""
        return Path(self.stored.get("restated", {}).get("run_folder", self.folder))

    def replay(self, trial: int | str, *more: str) -> str:
        run = str(self.run_folder)
        return shlex.join(["outvote", "replay", "./" * run.startswith("-") + run, str(trial), *more])

    def sections(self, said: list[str]) -> list[Section]:
        """``said`` are the sentences that the page already has."""
        text, sections = " ".join(filter(None, said)), []
        for question in filter(self.answered.get, self.order):
            summary, blocks = self.answered[question]
            fresh = [
                own for own in (Text(summary), *blocks) if not (isinstance(own, Text) and own.text in text)
            ]
            sections += [Section(question.name.lower(), question.value, fresh)] * bool(fresh)
        return sections + self.details()

    def page(self) -> Page:
        lead, *rest = sentences = self.sentences()
        return self.framed([Text(lead, "lead"), *paragraph(rest)], self.sections(sentences))

    def framed(self, answer: Sequence[Block], sections: Sequence[Section]) -> Page:
        """With what every page has before its own content, and after it."""
        alarms = [Text(line, "alarm") for line in self.alarms()]
        checks = [Text(line, "check") for line in self.checks()]
        assumed = [line for line in self.assumptions() if line not in (*self.alarms(), *self.checks())]
        last = [Section("assumptions", "Assumptions", [Bullets(assumed)])] * bool(assumed)
        from_python = [Text("It was started from Python. Its options are in result.json.")]
        repeat = [*from_python * ("command_line" not in self.stored), Commands(self.commands())]
        return Page(
            self.kind,
            self.name,
            self.conditions(),
            [*alarms, *answer, *checks, requirement_table(self.requirements)],
            [*sections, *last],
            [*repeat, Definitions(self.provenance())],
        )


def requirement_table(entries: Sequence[Judgement]) -> Table:
    by_scheme = any(entry.scheme for entry in entries)
    rows = [
        [
            Code(entry.requirement),
            *[entry.scheme or ""] * by_scheme,
            Verdict(STATUSES[entry.status], entry.status == "met"),
            entry.finding,
        ]
        for entry in entries
    ]
    return Table(["requirement", *["scheme"] * by_scheme, "verdict", "finding"], rows)


def times(whole: float, part: float) -> str:
    return f"{whole / part:.3g}" if whole and part else "-"


def gate_cost(design: Json, gates: int, flip_flops: int) -> Answer:
    """Of a scheme, against the design alone."""
    rows = [
        [title, f"{own:,}", f"{alone:,}", times(own, alone)]
        for title, own, alone in (
            ("gates", gates, design["gates"]),
            ("flip-flops", flip_flops, design["flip_flops"]),
        )
    ]
    summary = (
        f"It takes {gates:,} gates and {flip_flops:,} flip-flops, where the design alone takes "
        f"{design['gates']:,} and {design['flip_flops']:,}."
    )
    aside = Text("These are generic gates, before any vendor's synthesis.", "aside")
    return Answer(summary, [Table(["", "protected", "alone", "ratio"], rows, [1, 2, 3]), aside])
