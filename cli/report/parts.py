"""What every page is built of. `templates/page.html` lays these out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...sim.results.figures import Painter


class Verdict(NamedTuple):
    """A cell that is good or bad news."""

    text: str
    good: bool


class Code(NamedTuple):
    """A cell with a name from the user's design, or with something to type."""

    text: str


class Title(NamedTuple):
    """A cell that heads its row."""

    text: str


Cell = str | Verdict | Code | Title


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["", "lead", "check", "advice", "alarm", "aside", "origin"] = ""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Table:
    """A line end within a cell is kept."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numeric: Sequence[int] = ()


@dataclass(frozen=True)
class Picture:
    name: str  # of its file
    paint: Painter = field(compare=False)
    title: str
    caption: str
    terms: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Commands:
    lines: Sequence[str]


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[str]


@dataclass(frozen=True)
class Definitions:
    pairs: Sequence[tuple[str, str]]


Block = Text | Heading | Table | Picture | Commands | Bullets | Definitions


class Section(NamedTuple):
    name: str  # its place in an address
    title: str
    blocks: Sequence[Block]


class Page(NamedTuple):
    kind: str
    design: str
    conditions: Sequence[str]
    answer: Sequence[Block]
    sections: Sequence[Section]
    repeat: Sequence[Block]


def paragraph(sentences: Sequence[str]) -> list[Block]:
    """Nothing, if there is nothing to say."""
    text = " ".join(filter(None, sentences))
    return [Text(text)] if text else []


def as_subsections(sections: Sequence[Section]) -> list[Block]:
    return [block for own in sections for block in (Heading(own.title), *own.blocks)]
