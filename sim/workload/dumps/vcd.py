"""Parse a value change dump (VCD)."""

import re
from collections.abc import Collection
from pathlib import Path

from ....netlist import InputError
from .dump import LATEST, SYMBOLS, Dump, Gap, Variable, Wave


class VcdDump(Dump):
    def __init__(self, path: Path, text: str) -> None:
        super().__init__(path)
        self._text, self._tokens = text, re.finditer(r"\S+", text)
        self._read_header()

    def _error(self, token: re.Match[str], cause: str) -> InputError:
        line = self._text.count("\n", 0, token.start()) + 1
        return InputError(f"{self.path}:{line}: {cause}. Dump it again from the simulator, as VCD.")

    def _section(self) -> list[str]:
        """The words up to ``$end``."""
        return list(iter(lambda: next(self._tokens, ["$end"])[0], "$end"))

    def _read_header(self) -> None:
        path: list[str] = []
        for token in self._tokens:
            if not token[0].startswith("$"):
                continue
            match token[0], self._section():
                case "$enddefinitions", _:
                    return
                case "$scope", [*_, name]:
                    path.append(name)
                case "$upscope", _:
                    del path[-1:]
                case "$timescale", words if scale := re.fullmatch(
                    r"(\d{1,3})(?:\.0*)?([munpf]?s)", "".join(words)
                ):
                    self.step, self.unit = int(scale[1]), scale[2]
                case "$var", [sort, size, code, name, *index] if re.fullmatch(r"[0-9]{1,9}", size):
                    # A range is no part of the name. The index of a single bit is.
                    name = re.sub(r"\[-?\d+:-?\d+\]$", "", name.removeprefix("\\") + "".join(index))
                    kind = "text" if sort == "string" else "integer" if sort == "integer" else "bits"
                    if not sort.startswith("real"):
                        self.scopes.setdefault(".".join(path), {})[name] = Variable(code, int(size), kind)
                case (("$var" | "$scope"), _):
                    raise self._error(token, f"cannot read this {token[0]}")
        raise InputError(
            f"{self.path} has no $enddefinitions, so it is not a whole VCD file. Dump it again as VCD."
        )

    def read_changes(self, variables: Collection[Variable]) -> None:
        self.waves = {each.code: Wave(each.width) for each in variables if each.kind != "text"}
        self.texts = {each.code: [] for each in variables if each.kind == "text"}
        waves, time, first = self.waves, 0, None
        for token in self._tokens:
            word = token[0]
            if word[0] == "#":
                if not re.fullmatch(r"#[0-9]{1,19}", word) or not time <= int(word[1:]) < LATEST:
                    raise self._error(token, f"{word[:30]!r} is not a time after #{time}")
                time = int(word[1:])
                continue
            if word[0] in SYMBOLS:
                value, code = word[0], word[1:]
            elif word[0] in "bBrRsS":
                value, code = word[1:], next(self._tokens, [""])[0]
            elif word[0] == "$":
                self._command(word, time, started=first is not None)
                continue
            else:
                raise self._error(token, f"cannot read {word[:30]!r}")
            if code in waves:
                if not value or value.strip(SYMBOLS):
                    raise self._error(token, f"{word[:30]!r} is not a value in bits")
                waves[code].change(time, value)
                first = time if first is None else first
            elif code in self.texts and word[0] in "sS":
                self.texts[code].append((time, value))
                first = time if first is None else first
        self.start, self.end = first or 0, time

    def _command(self, word: str, time: int, *, started: bool) -> None:
        is_off = bool(self.gaps) and self.gaps[-1].end is None
        if word in ("$comment", "$dumpoff"):
            self._section()  # the x that every signal shows while dumping is off is no change
        if word == "$dumpoff" and not is_off and (started or time == 0):
            self.gaps.append(Gap(time, None))
        elif word == "$dumpon" and is_off:
            self.gaps[-1] = Gap(self.gaps[-1].start, time)
