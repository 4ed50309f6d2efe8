"""Read FST and GHW files through pywellen.

It could read VCD too, but joins a word that was dumped bit by bit without telling so, which loses the order of an
ascending one; it tells neither where dumping was off nor when it ended; and it has no build for Windows.
"""

import importlib.util
import json
import subprocess
import sys
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ....netlist import InputError
from .dump import LATEST, SYMBOLS, Dump, Gap, Variable, Wave

Changes = list[tuple[int, str]]

_CHILD = Path(__file__).with_name("wellen_child.py")
_SECONDS, _SECONDS_A_BYTE = 20, 2e-5  # before a reading counts as hung


class WellenDump(Dump):
    joins_single_bits = True

    def __init__(self, path: Path, data: bytes, kind: str) -> None:
        super().__init__(path)
        self._data, self._kind = data, kind
        if importlib.util.find_spec("pywellen") is None:
            raise InputError(
                f"{path} is read with pywellen, which is not installed. Run: pip install pywellen. Or dump a VCD."
            )
        (self.step, unit), rows = self._ask()
        self.unit = "" if unit == "unknown" else unit
        self._numbers: dict[str, int] = {}
        for number, (scope, name, whole, code, width, sort) in enumerate(rows):
            # GHDL 2.0 writes one bit of each integer to an FST file, and that is not the integer.
            if sort == "Real" or (sort == "Integer" and width == 1):
                continue
            variable = Variable(
                code, width or 0, "text" if not width else "integer" if sort == "Integer" else "bits"
            )
            self._numbers.setdefault(code, number)
            self.scopes.setdefault(scope, {})[name.removeprefix("\\")] = variable
            if whole:
                self.composites.setdefault(scope, {}).setdefault(whole, []).append(variable)

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.path} is a damaged or unfinished {self._kind} file. Dump it again, and let the simulator finish."
        )

    def _ask(self, *numbers: int) -> Any:
        with tempfile.TemporaryDirectory(prefix="outvote-") as folder:
            source, answer = Path(folder, f"dump.{self._kind.lower()}"), Path(folder, "answer.json")
            source.write_bytes(self._data)
            command = [sys.executable, "-P", _CHILD, source, answer, *map(str, numbers)]
            limit = _SECONDS + _SECONDS_A_BYTE * len(self._data)
            try:
                subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=limit)
                return json.loads(answer.read_text("utf-8"))
            except (subprocess.SubprocessError, ValueError):
                raise self._damaged() from None

    def read_changes(self, variables: Collection[Variable]) -> None:
        wanted = {variable.code: variable for variable in variables}
        answers = self._ask(*(self._numbers[code] for code in wanted)) if wanted else []
        changes: dict[str, Changes] = dict(zip(wanted, answers, strict=True))
        for each in changes.values():
            times = [time for time, _ in each]
            if times != sorted(times) or max(times, default=0) >= LATEST:
                raise self._damaged()
        self.start = min((each[0][0] for each in changes.values() if each), default=0)
        self.end = max((each[-1][0] for each in changes.values() if each), default=0)
        self.texts = {code: changes.pop(code) for code in wanted if wanted[code].kind == "text"}
        self.gaps = _gaps(changes) if self._kind == "FST" else []
        blanked = {gap.start for gap in self.gaps}
        for code, each in changes.items():
            wave = self.waves[code] = Wave(wanted[code].width)
            for time, value in each:
                if not value or value.strip(SYMBOLS):
                    raise self._damaged()
                if time not in blanked or value.strip("x"):
                    wave.change(time, value)


def _gaps(changes: Mapping[str, Changes]) -> list[Gap]:
    """pywellen does not tell of them, but they show: every signal turns to x at once."""
    events = sorted(
        ((time, code, bool(value.strip("x"))) for code, each in changes.items() for time, value in each),
        key=lambda event: event[0],
    )
    gaps, known = list[Gap](), set[str]()
    for time, code, is_known in events:
        if is_known and gaps and gaps[-1].end is None:
            gaps[-1] = Gap(gaps[-1].start, time)
        if not is_known and known == {code}:
            gaps.append(Gap(time, None))
        (known.add if is_known else known.discard)(code)
    return [gap for gap in gaps if gap.start != gap.end]
