"""Engines, by name. A new one implements `Engine` and gets an entry in `ENGINES`."""

from collections.abc import Callable
from typing import NamedTuple

from ...netlist.errors import unknown
from .interface import Bench, Engine


class EngineKind(NamedTuple):
    build: Callable[[Bench, str | None], Engine]  # given the --simulator, if any
    # Nets times trial-cycles in a nominal second. It sizes campaigns, and is fixed so that they are the same
    # on every machine.
    pace: float


def _lanes(bench: Bench, simulator: str | None) -> Engine:
    from .folded.division import divide
    from .folded.engine import Folded
    from .lanes.engine import Lanes

    division = divide(bench)
    return Folded(bench, division) if division else Lanes(bench)


def _amaranth(bench: Bench, simulator: str | None) -> Engine:
    from .wide.in_amaranth import amaranth_engine

    return amaranth_engine(bench)


def _cocotb(bench: Bench, simulator: str | None) -> Engine:
    from .wide.in_cocotb import cocotb_engine

    return cocotb_engine(bench, simulator)


# The other two manage 2e8 to 4e9 with all their lanes in use, but most lanes are empty late in a lifetime.
ENGINES = {
    "lanes": EngineKind(_lanes, 4e11),
    "amaranth": EngineKind(_amaranth, 2e8),
    "cocotb": EngineKind(_cocotb, 2e8),
}


def engine_kind(name: str) -> EngineKind:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)
    return ENGINES[name]
