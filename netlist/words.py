"""What gates were before they were gates: the operators, buses and instances of the source.

Every transformation works on gates and knows nothing of this. A net carries its `Origin` through them, and a writer
puts an operator back wherever it finds that operator's gates unchanged.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .gates import Kind

UNKNOWN = -1  # in place of a net, where the source has an x
UNNAMED_MARK = "outvote_unnamed"  # on a port whose bits are better known by the wires outside


class Gate(NamedTuple):
    kind: Kind
    inputs: tuple[int, ...]
    table: int
    scope: str


class Operation(NamedTuple):
    """One of Yosys's word-level cells, such as ``$add``. ``signed`` names the pins that are."""

    operator: str
    pins: dict[str, tuple[int, ...]]
    signed: str
    scope: str
    source: str
    # Of a case: the source only promises that no two of its conditions hold at once.
    overlapping: bool = False


class Bus(NamedTuple):
    """A word that the source names. ``direction`` is empty unless it is a port of its module."""

    name: str
    nets: tuple[int, ...]
    offset: int
    ascending: bool
    direction: str
    register: bool
    scope: str

    def index(self, position: int) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.offset + (len(self.nets) - 1 - position if self.ascending else position)


@dataclass(eq=False, repr=False)
class Words:
    """Of one lowered design. Nets are numbered as in ``gates``, which no transformation changes."""

    gates: Sequence[Gate]
    rtlil: str  # what was lowered
    operations: list[Operation] = field(default_factory=list)
    buses: list[Bus] = field(default_factory=list)
    modules: dict[str, str] = field(default_factory=dict)  # the module of each instance, by its scope


class Origin(NamedTuple):
    words: Words
    net: int
