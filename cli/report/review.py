"""One document for a design review, from several run folders of one design."""

from collections.abc import Iterable, Iterator, Sequence

from ...netlist.errors import listing
from ...sim.faults.space import mixture
from ..wording.setting import kind_name
from .account import Account, Answer, Evidence, Question, requirement_table
from .parts import (
    Block,
    Bullets,
    Cell,
    Code,
    Commands,
    Definitions,
    Heading,
    Page,
    Section,
    Table,
    Text,
    Title,
)
from .versions import Version, build_of, versions_of

_HOW_TO_GET = {
    Evidence.EQUIVALENCE: "outvote harden --out",
    Evidence.PROOF: "outvote prove",
    Evidence.INJECTION: "outvote inject",
    Evidence.MISSION: "outvote run",
    Evidence.BUILD: "outvote build",
    Evidence.CONFIGURATION: "outvote inject on the build's folder",
}
_COMPARED = Evidence.PROOF, Evidence.INJECTION, Evidence.MISSION, Evidence.BUILD
_NO_ANSWER = "None of these folders tells."


class Review:
    def __init__(self, accounts: Sequence[Account]) -> None:
        self.accounts, self._compared = accounts, versions_of(accounts)
        # A run's control is compared with the others, but nobody asked for a chapter on it.
        self.versions = [own for own in self._compared if not all(one.is_control for one in own.accounts)]
        self.name = accounts[0].name
        self._by_folder = {own.place: own for own in accounts if not own.is_control}

    def lead(self) -> str:
        folders = f"{len(self._by_folder)} results"
        if len(self.versions) > 1:
            return (
                f"These {folders} are about {len(self.versions)} versions of {self.name}. "
                "What is shown for one version does not hold for another."
            )
        (version,) = self.versions
        under = "under " * (not version.title.startswith("as given"))
        return f"These {folders} are about one circuit: {self.name} {under}{version.title}."

    def alarms(self) -> list[str]:
        """Each once, with the folders that it is about."""
        said = _by_folders((own, [*own.alarms(), *own.unmet()]) for own in self.accounts)
        return [f"In {places}: {line}" for places, lines in said.items() for line in lines]

    def missing(self, version: Version) -> list[Evidence]:
        found = {kind for own in version.accounts for kind in own.evidence()}
        unhardened = all(own.scheme == "simplex" for own in version.accounts)
        return [
            kind
            for kind in Evidence
            if kind not in found and not (unhardened and kind is Evidence.EQUIVALENCE)
        ]

    def gaps(self, version: Version) -> list[str]:
        """What a reader might wrongly take these results to show together."""
        missing = [f"Missing: {kind.value}, from {_HOW_TO_GET[kind]}." for kind in self.missing(version)]
        return [*missing, *_unmatched(version.accounts), *version.notes]

    def differences(self) -> dict[str, dict[str, list[str]]]:
        """For each setting that is not the same everywhere, the folders that have each value."""
        values: dict[str, dict[str, list[str]]] = {}
        for folder, account in self._by_folder.items():
            for name, value in account.settings().items():
                values.setdefault(name, {}).setdefault(value, []).append(folder)
        return {name: own for name, own in values.items() if len(own) > 1}

    def page(self, command_line: str) -> Page:
        answer: list[Block] = [Text(self.lead(), "lead"), *(Text(line, "alarm") for line in self.alarms())]
        if len(self.versions) == 1:
            (version,) = self.versions
            answer.append(self._at_a_glance(version))
            gaps = self.gaps(version)
            sections = [Section("gaps", "What these results do not show", [Bullets(gaps)])] * bool(gaps)
            chapters = [Section(own.name.lower(), own.value, self._answers(version, own)) for own in Question]
        else:
            answer.append(self._comparison())
            sections, chapters = [], [self._chapter(place, own) for place, own in enumerate(self.versions, 1)]
        return Page(
            "Design review",
            self.name,
            [f"from {', '.join(self._by_folder)}"],
            answer,
            [
                *sections,
                *self._requirements(),
                self._folders(),
                *chapters,
                self._assumptions(),
            ],
            self._repeat(command_line),
        )

    def _assumptions(self) -> Section:
        said = _by_folders(
            (own, [line for line in own.assumptions() if line not in own.alarms()])
            for own in self._by_folder.values()
        )
        blocks = [
            block
            for places, lines in said.items()
            for block in (Text(f"In {places}", "origin"), Bullets(lines))
        ]
        return Section("assumptions", "Assumptions", blocks)

    def _at_a_glance(self, version: Version) -> Table:
        rows: list[list[Cell]] = []
        for question in Question:
            givers: dict[str, list[str]] = {}
            for answer, accounts in _answers_to(question, version):
                assumed = f"\nAssumed: {accounts[0].conditions()[-1]}." * (question is Question.MISSION)
                givers.setdefault(answer.summary + assumed, []).extend(own.place for own in accounts)
            found = [[summary, Code("\n".join(places))] for summary, places in givers.items()]
            rows += _headed(question.value, found or [[_NO_ANSWER, ""]])
        return Table(["question", "finding", "from"], rows)

    def _comparison(self) -> Table:
        rows: list[list[Cell]] = []
        for kind in (kind for kind in _COMPARED if any(kind in own.evidence() for own in self.accounts)):
            found: list[list[Cell]] = []
            for version in self._compared:
                givers = [own for own in version.accounts if kind in own.evidence()]
                found += [[version.title, own.evidence()[kind], Code(own.place)] for own in givers]
                if not givers and version in self.versions:
                    found.append([version.title, "missing", ""])
            rows += _headed(kind.value, found)
        return Table(["evidence", "version", "finding", "from"], rows)

    def _chapter(self, place: int, version: Version) -> Section:
        blocks: list[Block] = [Bullets(self.gaps(version))]
        for question in Question:
            blocks += [Heading(f"{question.value}: {version.title}"), *self._answers(version, question)]
        return Section(f"version-{place}", f"Version {place}: {version.title}", blocks)

    def _answers(self, version: Version, question: Question) -> list[Block]:
        blocks: list[Block] = []
        for (summary, more), accounts in _answers_to(question, version):
            origins = [self._origin(own, question) for own in accounts]
            blocks += [
                Text("\n".join(origins), "origin"),
                Text(summary),
                *(own for own in more if not _is_advice(own)),
            ]
        return blocks or [Text(_NO_ANSWER)]

    def _origin(self, account: Account, question: Question) -> str:
        build = build_of(account, self.accounts) if account.stored["command"] != "build" else None
        subject = f"the bitstream of {build.place}" if build else _sources(account)
        depends = question in (Question.WEAKNESS, Question.MISSION)
        return f"From {account.place}, on {subject}" + f": {account.conditions()[-1]}" * depends

    def _requirements(self) -> list[Section]:
        blocks = [
            block
            for folder, own in self._by_folder.items()
            if own.requirements
            for block in (Text(f"From {folder}", "origin"), requirement_table(own.requirements))
        ]
        return [Section("requirements", "Requirements", blocks)] * bool(blocks)

    def _folders(self) -> Section:
        rows = [[Code(folder), own.kind, Code(_sources(own))] for folder, own in self._by_folder.items()]
        blocks: list[Block] = [
            Text("These all read the same sources, or a hardened file that one of them wrote."),
            Table(["folder", "holds", "source"], rows),
        ]
        differing = [
            row
            for name, values in self.differences().items()
            for row in _headed(name, [[value, Code(", ".join(folders))] for value, folders in values.items()])
        ]
        if differing:
            blocks.append(
                Text("Their conditions differ as follows. Compare figures only where those are alike.")
            )
            blocks.append(Table(["condition", "value", "in"], differing))
        return Section("folders", "The results, and where they differ", blocks)

    def _repeat(self, command_line: str) -> list[Block]:
        lines = [
            line
            for folder, own in self._by_folder.items()
            for line in own.commands() or [f"# {folder} was made from Python"]
        ]
        digests = {pair: None for own in self.accounts for pair in own.design.get("files", {}).items()}
        return [
            Commands([*lines, command_line]),
            Definitions([(f"sha256 of {name}", own) for name, own in digests]),
        ]


def _by_folders(said: Iterable[tuple[Account, Sequence[str]]]) -> dict[str, list[str]]:
    """Each line once, under the folders that have it."""
    places: dict[str, dict[str, None]] = {}
    for account, lines in said:
        for line in lines:
            places.setdefault(line, {})[account.place] = None
    grouped: dict[str, list[str]] = {}
    for line, own in places.items():
        grouped.setdefault(", ".join(own), []).append(line)
    return grouped


def _is_advice(block: Block) -> bool:
    """One result's next step may be what another folder already holds."""
    return isinstance(block, Text) and block.style == "advice"


def _headed(title: str, rows: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
    return [["" if place else Title(title), *row] for place, row in enumerate(rows)]


def _sources(account: Account) -> str:
    return listing(account.design.get("files") or [account.name], 3)


def _count_alike(one: Account, other: Account) -> bool:
    """`inject` and `run` on one bitstream, with one workload, both find its critical bits."""
    marks = [(own.stored.get("bitstream_sha256"), own.stored.get("workload")) for own in (one, other)]
    return all(marks[0]) and marks[0] == marks[1]


def _answers_to(question: Question, version: Version) -> list[tuple[Answer, list[Account]]]:
    """Each answer once, with the results that give it."""
    accounts = [own for own in version.accounts if question in own.answered]
    if question is Question.PROTECTION:  # one description is enough, and that of `harden` is the fullest
        accounts = sorted(accounts, key=lambda own: ("output" not in own.stored, "audit" not in own.stored))[
            :1
        ]
    if question is Question.COST and any("output" in own.stored for own in accounts):
        # Not those of a simulated scheme.
        accounts = [own for own in accounts if "verilog_sha256" in own.stored]
    found: list[tuple[Answer, list[Account]]] = []
    for account in accounts:
        answer = account.answered[question]
        like = (
            given
            for same, given in found
            if same == answer
            or (
                question is Question.WEAKNESS
                and same.summary == answer.summary
                and _count_alike(given[0], account)
            )
        )
        if alike := next(like, None):
            alike.append(account)
        else:
            found.append((answer, [account]))
    return found


def _kinds(account: Account) -> set[str]:
    return {kind.partition(":")[0].strip().lower() for kind, _ in mixture(account.stored["fault_kind"])}


def _unmatched(accounts: Sequence[Account]) -> Iterator[str]:
    proofs = [own for own in accounts if Evidence.PROOF in own.evidence()]
    proved = {kind for own in proofs for kind in _kinds(own)}
    upset = [own for own in accounts if Evidence.CONFIGURATION in own.evidence()]
    for account in (own for own in accounts if Evidence.MISSION in own.evidence()):
        on_bitstream = account in upset
        unproved = (
            "configuration"
            if on_bitstream
            else " and ".join(map(kind_name, sorted(_kinds(account) - proved)))
        )
        if proofs and unproved:
            yield f"The figure of {account.place} is for {unproved} faults, which the formal proof does not cover."
        if upset and not on_bitstream:
            yield (
                f"The figure of {account.place} leaves out upsets in the FPGA's configuration, so it is not that of "
                "the bitstream."
            )
