"""Write traced nets as a VCD file, gathered into words under the names and hierarchy of the source."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from vcd import VCDWriter

from ...netlist.core import Port
from ..campaign.run_folder import RESULT
from ..engines.bitplanes import Bits
from ..storage.in_use import using
from ..storage.lone_file import LoneFile
from ..storage.unrecorded import WAVEFORM_MARK
from .passes import Passes

_MISSING = -1  # the column of a bit that lowering removed


class Word(NamedTuple):
    scope: tuple[str, ...]
    name: str
    columns: list[int]  # most significant first


def port_bits(prefix: str, ports: Iterable[Port], nets: Iterable[int]) -> dict[str, int]:
    """The names of these ports' bits, for the nets that carry them."""
    names = (name for port in ports for name in port.bit_names())
    return {prefix + name: net for name, net in zip(names, nets, strict=True)}


def gather_words(columns: Mapping[str, int]) -> list[Word]:
    """From names such as ``replica0.cpu.pc[3]``."""
    words: dict[str, dict[int | None, int]] = {}
    for name, column in columns.items():
        indexed = re.fullmatch(r"(.+)\[(-?\d+)\]", name)
        words.setdefault(indexed[1] if indexed else name, {})[int(indexed[2]) if indexed else None] = column
    gathered = {}
    for path, found in sorted(words.items()):
        *scope, name = (re.sub(r"[^!-~]", "_", part) or "_" for part in path.split("."))
        indices = [index for index in found if index is not None]
        variables = {name: [found[None]]} if None in found else {}
        if indices and (high := max(indices)) - (low := min(indices)) < 64 + 4 * len(indices):
            label = name if low == 0 and not variables else f"{name} [{high}:{low}]"
            variables[label] = [found.get(index, _MISSING) for index in range(high, low - 1, -1)]
        else:
            variables |= {f"{name} [{index}]": [found[index]] for index in indices}
        for label, bits in variables.items():
            while (*scope, label) in gathered:  # names that differ only in what VCD cannot spell
                label = f"_{label}"
            gathered[*scope, label] = Word(tuple(scope), label, bits)
    return list(gathered.values())


class Waveform:
    """Beside the words, the scope ``trial`` has a ``clock`` that rises as each cycle ends, ``pass`` and ``cycle``."""

    def __init__(self, writer: VCDWriter, words: Sequence[Word], period: int) -> None:
        self._writer, self._period, self.end = writer, period, 0
        self._clock = writer.register_var("trial", "clock", "wire", 1)
        self._pass, self._cycle = (
            writer.register_var("trial", name, "integer", 32) for name in ("pass", "cycle")
        )
        self._variables = [
            writer.register_var(word.scope, word.name, "wire", len(word.columns)) for word in words
        ]
        self._columns = np.array([column for word in words for column in word.columns])
        self._word_of = np.repeat(np.arange(len(words)), [len(word.columns) for word in words])
        self._starts = np.searchsorted(self._word_of, np.arange(len(words) + 1)).tolist()

    def add(self, passes: Passes, start: int, table: Bits) -> None:
        """A stretch that begins after so many cycles, as [cycle, column]."""
        change, period, before = self._writer.change, self._period, None
        for elapsed, row in enumerate(table, start):
            time, (number, cycle) = elapsed * period, passes.place(elapsed)
            change(self._clock, time, 1)
            change(self._pass, time, number)
            change(self._cycle, time, cycle)
            digits = np.append(row + ord("0"), np.uint8(ord("x")))[self._columns]
            text = digits.tobytes().decode()
            for word in np.unique(
                self._word_of if before is None else self._word_of[digits != before]
            ).tolist():
                change(self._variables[word], time, text[self._starts[word] : self._starts[word + 1]])
            change(self._clock, time + period // 2, 0)
            before, self.end = digits, time + period


def waveform_file(path: Path, *, alone: bool) -> AbstractContextManager[IO[bytes]]:
    """Refuses at once a name that is taken. ``alone`` is for a file that the user named, with no result beside it."""
    if alone:
        target = LoneFile(path, lambda file: bool(WAVEFORM_MARK.match(file.read(1024))), "--out")
        target.check()
        return target.writing()
    with using(path.parent) as files:
        files.require_free(path.name, RESULT)
        return files.writing(path.name)


@contextmanager
def writing_waveform(
    target: AbstractContextManager[IO[bytes]], words: Sequence[Word], first_cycle: int, cycle_ns: float
) -> Iterator[Waveform]:
    picoseconds = max(round(cycle_ns * 1000), 2)
    # The clock falls half way through a cycle, which must be a whole number of time steps too.
    timescale, period = ("1 ps", picoseconds) if picoseconds % 2000 else ("1 ns", picoseconds // 1000)
    with target as file, io.TextIOWrapper(file, encoding="ascii", newline="\n") as text:
        writer = VCDWriter(
            text, timescale=timescale, date="", version="outvote", init_timestamp=first_cycle * period
        )
        waveform = Waveform(writer, words, period)
        yield waveform
        writer.close(waveform.end)
