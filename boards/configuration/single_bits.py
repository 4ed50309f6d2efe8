"""Flip bits one at a time, in each of their readings, and count what is fatal and why."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...netlist import Netlist
from ...sim.engines.bitplanes import Indices
from ...sim.engines.interface import NEVER
from ...sim.single_faults.trials import Outcome
from .bench import ChipBench, Fates
from .chip import Upset
from .culprits import weakest_signals
from .layout import Cause
from .records import Census, FatalClass, TileCount

_LANES = 8192  # a chunk has gates of its own, which take a while to build, but grow with its lanes


class BitTable(NamedTuple):
    """For each upset, its worst reading and its mildest, by their places among its readings."""

    upsets: Sequence[Upset]
    outcome: Indices
    first_error: Indices
    worst: Indices
    mildest: Indices
    mildest_outcome: Indices

    @property
    def fatal(self) -> np.ndarray:
        return self.outcome <= Outcome.STOPPED

    @property
    def always_fatal(self) -> np.ndarray:
        return self.mildest_outcome <= Outcome.STOPPED


def try_bits(bench: ChipBench, upsets: Sequence[Upset], at: int | None = None) -> BitTable:
    lane_of = {reading: None for upset in upsets for reading in upset.readings}
    readings = list(lane_of)

    def chunk(number: int) -> Fates:
        return bench.try_readings(readings[number * _LANES : (number + 1) * _LANES], at)

    parts = list(bench.settings.runner.map("configuration bits", chunk, -(-len(readings) // _LANES), Fates))
    outcomes, errors = ([value for part in parts for value in part[field].tolist()] for field in range(2))
    fates = dict(zip(readings, zip(outcomes, errors, strict=True), strict=True))
    rows = []
    for upset in upsets:
        own = [fates[reading] for reading in upset.readings]
        rows.append((*min(own), own.index(min(own)), own.index(max(own)), max(own)[0]))
    return BitTable(upsets, *np.array(rows, np.int64).reshape(-1, 5).T)


def unsettled(bench: ChipBench, table: BitTable) -> np.ndarray:
    """Bits that reach past the voters, but that this workload did not show to be fatal."""
    return np.array([bench.chip.exposed(upset.harm) for upset in table.upsets], bool) & ~table.fatal


def census(bench: ChipBench, table: BitTable, design: Netlist, *, replayable: bool) -> Census:
    chip, trials = bench.chip, np.flatnonzero(table.fatal).tolist()
    fatal = [table.upsets[trial] for trial in trials]

    def of_class(cause: Cause) -> FatalClass:
        own = [
            (bool(upset.doubt), trial)
            for trial, upset in zip(trials, fatal, strict=True)
            if upset.cause is cause
        ]
        uncertain, example = sum(doubt for doubt, _ in own), min(own)[1]
        return FatalClass(
            cause.value, len(own), uncertain, table.upsets[example].site, example if replayable else None
        )

    changing, by_tile = Counter(upset.tile for upset in chip.upsets), dict[tuple[int, int], Counter[str]]()
    for upset in fatal:
        by_tile.setdefault(upset.tile, Counter())[upset.cause.value] += 1
    lanes: dict[tuple[int, int], set[int]] = {}
    for cell in chip.layout.cells:
        lanes.setdefault(cell.spot[:2], set()).update([] if cell.lane is None else [cell.lane])
    return Census(
        bits=chip.bits,
        changing_bits=len(chip.upsets),
        fatal_bits=len(fatal),
        certain_bits=sum(not upset.doubt for upset in fatal),
        uncertain_bits=dict(Counter(upset.doubt.value for upset in fatal if upset.doubt).most_common()),
        fatal_in_every_reading=int(table.always_fatal.sum()),
        unsettled_bits=int(unsettled(bench, table).sum()),
        resources=dict(Counter(upset.resource.value for upset in fatal).most_common()),
        classes=[of_class(cause) for cause, _ in Counter(upset.cause for upset in fatal).most_common()],
        tiles=[
            TileCount(*tile, kind, sorted(lanes.get(tile, ())), changing[tile], dict(by_tile.get(tile, {})))
            for tile, kind in chip.tiles.items()
        ],
        weakest=weakest_signals(chip, design, fatal),
    )


def first_error(cycle: int) -> int | None:
    return None if cycle == NEVER else int(cycle)
