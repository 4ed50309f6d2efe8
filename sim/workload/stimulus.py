"""The inputs that a design is exercised with."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...analysis.binomial import Floats
from ...netlist import InputError, Netlist
from ...netlist.core import bits
from ...netlist.errors import unknown
from ..engines.bitplanes import Bits
from ..engines.random_streams import Stream, generator
from ..records.common import Stimulus
from .clock_schedule import schedule
from .csv_file import read_csv
from .dumps import SUFFIXES
from .waveform_file import Recorded, read_waveform

DEFAULT_CYCLES = 256
RESET_CYCLES = 2
MOST_EXHAUSTIVE_INPUTS = 22
MOST_CYCLES = 10_000_000
_MOST_BITS = 4_000_000_000  # each takes a few bytes of memory

Columns = dict[str, Bits]  # by port name: [cycle, bit]

_TABLES = (".csv", ".tsv", ".txt")
_WAVEFORM = re.compile(rf"(.*(?:{'|'.join(map(re.escape, SUFFIXES))})(?:\.gz)?)(?::([^/]+))?", re.IGNORECASE)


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
    periods: dict[str, float] = field(default_factory=dict)  # as a waveform shows them: see `Recorded`
    lengths: Floats | None = None

    @property
    def cycles(self) -> int:
        return len(self.first)

    def describe(self) -> Stimulus:
        digest = hashlib.sha256(self.first.tobytes() + self.later.tobytes()).hexdigest()
        return Stimulus(self.name, self.cycles, digest)


def make_workload(
    module: Netlist, stimulus: str | os.PathLike[str], cycles: int | None, seed: int
) -> Workload:
    name = os.fspath(stimulus)
    if cycles is not None and not 1 <= cycles <= MOST_CYCLES:
        raise InputError(f"--cycles must be from 1 to {MOST_CYCLES:,}, not {cycles}.")
    resets = [port for port in module.inputs if port.role in ("reset", "reset_n")]
    width = len(bits(module.data_inputs))
    if (cycles or 0) * (pins := width + len(bits(module.outputs))) > _MOST_BITS:
        raise InputError(
            f"{cycles:,} cycles of {pins:,} inputs and outputs are more than the limit of {_MOST_BITS:,} bits. Lower --cycles."
        )
    notes: list[str] = []
    periods, lengths = dict[str, float](), None
    if name == "random":
        rows = generator(seed, Stream.STIMULUS).integers(0, 2, (cycles or DEFAULT_CYCLES, width), np.uint8)
        columns, length = _split(module, rows), len(rows)
    elif name == "exhaustive":
        lead = schedule(module, DEFAULT_CYCLES, RESET_CYCLES).reset_cycles if resets else 0
        rows = _exhaustive(width, lead, cycles)
        columns, length = _split(module, rows), len(rows)
    else:
        columns, notes, periods, lengths = _from_file(name, module, cycles)
        length = len(next(iter(columns.values())))

    clocks = schedule(module, length, RESET_CYCLES)
    if not clocks.columns.keys() <= columns.keys():
        columns, notes = columns | clocks.columns, notes + clocks.notes
    first, later = [np.zeros((length, 0), np.uint8)], [np.zeros((length, 0), np.uint8)]
    for port in module.inputs:
        later.append(
            columns.get(port.name, np.full((length, len(port.nets)), port.role == "reset_n", np.uint8))
        )
        first.append(later[-1].copy())
        if port in resets and port.name not in columns:
            held = min(clocks.reset_cycles, length - 1)
            first[-1][:held] ^= 1
            level = "low" if port.role == "reset_n" else "high"
            notes.append(
                f"{port.name} is taken as an active-{level} reset, held for the first {held} cycles."
            )
    return Workload(name, np.hstack(first), np.hstack(later), notes, periods, lengths)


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


def _from_file(name: str, module: Netlist, cycles: int | None) -> Recorded:
    if not module.inputs:
        raise InputError(f"{module.name} has no inputs for {name} to drive. Leave out --stimulus.")
    if waveform := _WAVEFORM.fullmatch(name):
        columns, notes, periods, lengths = read_waveform(Path(waveform[1]), waveform[2], module, cycles)
    elif Path(name).suffix.lower() in _TABLES:
        (columns, notes), periods, lengths = read_csv(Path(name), module), {}, None
    else:
        raise unknown(
            "stimulus", name, ["random", "exhaustive", *(f"FILE{end}" for end in (*_TABLES, *SUFFIXES))]
        )
    length = min(map(len, columns.values()))
    if cycles is not None and cycles > length:
        raise InputError(f"{name} holds {length} cycles, fewer than --cycles {cycles}. Leave out --cycles.")
    if (cycles or length) > MOST_CYCLES:
        raise InputError(
            f"{name} holds {length:,} cycles; the limit is {MOST_CYCLES:,}. Take its start, with --cycles."
        )
    return Recorded({name: rows[:cycles] for name, rows in columns.items()}, notes, periods, lengths)
