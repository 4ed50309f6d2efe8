"""Read a pin file: a line ``PORT = PLACE... [OPTION]...`` for each port or part of a port."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ..netlist.errors import InputError
from ..netlist.text import read_text

VERSION = 1
_SELECTED = re.compile(r"(.+?)\s*\[\s*(-?\d{1,9})\s*(?::\s*(-?\d{1,9})\s*)?\]", re.ASCII)
_FREQUENCY = re.compile(r"(\d{1,6}(?:\.\d{1,6})?)([km])hz", re.ASCII | re.IGNORECASE)
_ATTRIBUTE = re.compile(r"(\w+)=(\w{1,40})", re.ASCII)
_SYNCHRONISED = "synchronised", "synchronized"


@dataclass
class Assignment:
    line: str  # file:line, for messages
    port: str  # as typed, with its select
    places: list[str] = field(default_factory=list)  # most significant first
    attributes: dict[str, str | int] = field(default_factory=dict)
    hertz: float | None = None
    synchronised: bool = False

    def refusal(self, text: str) -> InputError:
        return InputError(f"{self.line}: {text}")

    def selection(self) -> tuple[str, range | None]:
        """The port's name, and the indices in the order in which they are written."""
        if not (found := _SELECTED.fullmatch(self.port)):
            return self.port, None
        first, last = int(found[2]), int(found[3] or found[2])
        step = 1 if last >= first else -1
        return found[1], range(first, last + step, step)


def read_pin_file(path: Path) -> list[Assignment]:
    assignments = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        text = re.split(r"#|//", line, maxsplit=1)[0].strip().removesuffix(";").strip()
        if version := re.fullmatch(r"version\s+([^=\s]\S*)", text, re.IGNORECASE):
            _check_version(version[1], f"{path}:{number}")
        elif text:
            assignments.append(_assignment(text, f"{path}:{number}"))
    if not assignments:
        raise InputError(f"{path} assigns no port. Write a line such as 'count[0] = led.0' for each.")
    return assignments


def _check_version(version: str, line: str) -> None:
    if version != str(VERSION):
        raise InputError(
            f"{line}: this outvote reads pin files of version {VERSION}, not {version[:20]}. Correct the line, or upgrade."
        )


def _assignment(text: str, line: str) -> Assignment:
    port, equals, rest = text.partition("=")
    assignment = Assignment(line, port.strip())
    rest = re.sub(r"(?<=\d)\s+(?=[km]hz\b)", "", rest, flags=re.IGNORECASE)
    for word in re.sub(r"\s*=\s*", "=", rest).replace(",", " ").split():
        if frequency := _FREQUENCY.fullmatch(word):
            assignment.hertz = float(frequency[1]) * (1e3 if frequency[2] in "kK" else 1e6)
        elif attribute := _ATTRIBUTE.fullmatch(word):
            name, value = attribute[1].upper(), attribute[2].upper()
            assignment.attributes[name] = int(value) if value.isdigit() else value
        elif word.lower() in _SYNCHRONISED:
            assignment.synchronised = True
        else:
            assignment.places.append(word)
    if not (equals and assignment.port and assignment.places):
        raise assignment.refusal(
            f"cannot read {text[:60]!r}. Write PORT = PLACE, such as 'count[0] = led.0'."
        )
    return assignment
