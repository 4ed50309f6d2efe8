"""The inputs that a design is exercised with."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..netlist import InputError, Netlist
from ..netlist.core import bits
from ..netlist.errors import unknown
from .bitplanes import Bits
from .seeds import Stream, generator
from .stimulus_csv import read_csv

DEFAULT_CYCLES = 256
RESET_CYCLES = 2
MOST_EXHAUSTIVE_INPUTS = 22
MOST_CYCLES = 10_000_000

Columns = dict[str, Bits]  # by port name: [cycle, bit]

_FILE_READERS: dict[str, Callable[[Path, Netlist], Columns]] = {
    ".csv": read_csv,
    ".tsv": read_csv,
    ".txt": read_csv,
}


@dataclass(frozen=True)
class Workload:
    """[cycle, input bit], for the first pass and for every later one.

    They differ only in a reset that outvote made itself. That one stands for power-up: if it came in every
    pass it would wipe out upsets, which in service stay.
    """

    name: str
    first: Bits
    later: Bits
    notes: list[str] = field(default_factory=list)

    @property
    def cycles(self) -> int:
        return len(self.first)

    def describe(self) -> dict[str, object]:
        digest = hashlib.sha256(self.first.tobytes() + self.later.tobytes()).hexdigest()
        return {"stimulus": self.name, "cycles": self.cycles, "sha256": digest}


def make_workload(
    module: Netlist, stimulus: str | os.PathLike[str], cycles: int | None, seed: int
) -> Workload:
    name = os.fspath(stimulus)
    if cycles is not None and not 1 <= cycles <= MOST_CYCLES:
        raise InputError(f"--cycles must be from 1 to {MOST_CYCLES:,}, not {cycles}.")
    resets = [port for port in module.inputs if port.role in ("reset", "reset_n")]
    width = len(bits(module.data_inputs))
    if name == "random":
        rows = generator(seed, Stream.STIMULUS).integers(0, 2, (cycles or DEFAULT_CYCLES, width), np.uint8)
        columns, length = _split(module, rows), len(rows)
    elif name == "exhaustive":
        rows = _exhaustive(width, RESET_CYCLES if resets else 0, cycles)
        columns, length = _split(module, rows), len(rows)
    else:
        columns = _from_file(Path(name), module, cycles)
        length = len(next(iter(columns.values())))

    first, later, notes = [np.zeros((length, 0), np.uint8)], [np.zeros((length, 0), np.uint8)], []
    for port in module.inputs:
        idle = np.full((length, len(port.nets)), port.role == "reset_n", np.uint8)
        later.append(idle if port.role == "clock" else columns.get(port.name, idle))
        first.append(later[-1].copy())
        if port in resets and port.name not in columns:
            first[-1][: min(RESET_CYCLES, length - 1)] ^= 1
            level = "low" if port.role == "reset_n" else "high"
            notes.append(
                f"{port.name} is taken as an active-{level} reset, held for the first {RESET_CYCLES} cycles."
            )
    return Workload(name, np.hstack(first), np.hstack(later), notes)


def _split(module: Netlist, rows: Bits) -> Columns:
    ports = module.data_inputs
    ends = np.cumsum([len(port.nets) for port in ports], dtype=int)
    return {port.name: rows[:, end - len(port.nets) : end] for port, end in zip(ports, ends, strict=True)}


def _exhaustive(width: int, lead: int, cycles: int | None) -> Bits:
    if width > MOST_EXHAUSTIVE_INPUTS:
        raise InputError(
            f"Exhaustive stimulus for {width} input bits takes 2^{width} cycles; the limit is "
            f"{MOST_EXHAUSTIVE_INPUTS} bits. Use --stimulus random, or a CSV file."
        )
    needed = lead + 2**width
    if cycles is not None and cycles < needed:
        raise InputError(f"Exhaustive stimulus takes {needed} cycles here, not {cycles}. Leave out --cycles.")
    values = (np.arange(cycles or needed) - lead) % 2**width
    rows = np.zeros((len(values), width), np.uint8)
    for bit in range(width):
        rows[:, bit] = values >> bit & 1
    return rows


def _from_file(path: Path, module: Netlist, cycles: int | None) -> Columns:
    if path.suffix.lower() not in _FILE_READERS:
        raise unknown(
            "stimulus", str(path), ["random", "exhaustive", *(f"FILE{end}" for end in _FILE_READERS)]
        )
    columns = _FILE_READERS[path.suffix.lower()](path, module)
    length = len(next(iter(columns.values())))
    if cycles is not None and cycles > length:
        raise InputError(f"{path} holds {length} cycles, fewer than --cycles {cycles}. Leave out --cycles.")
    return {name: rows[:cycles] for name, rows in columns.items()}
