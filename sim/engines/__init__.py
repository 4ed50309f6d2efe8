"""Engines, by name. A new one implements `Engine` and gets an entry in `ENGINES`."""

from collections.abc import Callable
from typing import NamedTuple

from ...netlist.errors import unknown
from .interface import Bench, Engine


class EngineKind(NamedTuple):
    build: Callable[[Bench], Engine]
    # Nets times trial-cycles in a nominal second. It sizes campaigns, and is fixed so that they are the same
    # on every machine.
    pace: float


def _lanes(bench: Bench) -> Engine:
    from .lanes.engine import Lanes

    return Lanes(bench)


ENGINES = {"lanes": EngineKind(_lanes, 4e11)}


def engine_kind(name: str) -> EngineKind:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)
    return ENGINES[name]
