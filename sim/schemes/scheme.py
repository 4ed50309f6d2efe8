"""A scheme joins hardware from `outvote.hdl` to a model from `outvote.analysis`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ... import hdl
from ...netlist import Netlist
from ...netlist.lowering.limits import MOST_GATES
from .openings import Opening, closed
from .textbook import Textbook

FrameMaker = Callable[["hdl.ModuleShape", Netlist], "hdl.Frame"]


def check_pairs(modules: int, bits: int) -> None:
    """A vote takes at least a gate for each bit and each pair of modules."""
    if (gates := bits * modules * (modules - 1) // 2) > MOST_GATES:
        raise ValueError(
            f"its voters come to {gates:,} gates or more; the limit is {MOST_GATES:,}. Take fewer modules"
        )


@dataclass(frozen=True)
class Detection:
    """How a module's error is detected. ``ideal`` compares with a fault-free copy, which no hardware has."""

    kind: str
    coverage: float = 1.0
    port: str | None = None
    measured_on: str | None = None  # another scheme, in which the very first fault needs this diagnosis


@dataclass(frozen=True)
class Scheme:
    frame: FrameMaker | None  # None: the module stands alone
    textbook: Callable[[Sequence[float]], Textbook]  # given each unit's share of the module's rate
    opening: Callable[[Netlist], Opening] = closed
    detection: Detection | None = None
    patience: int = 0
    symmetric: bool = False  # the frame treats all modules alike
    # Where words are compared: the output bits in which a difference counts, the weightiest first.
    telling_bits: Callable[[Netlist], Sequence[int]] | None = None
    # Where outputs may be a little off: a frame for two modules, which dissent unless they are close enough.
    tolerance: FrameMaker | None = None
