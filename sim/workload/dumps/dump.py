"""What a waveform file holds, whatever its format."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Collection
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ...engines.bitplanes import Bits, Indices

UNKNOWN, FLOATING = 2, 3  # beside the levels 0 and 1
SYMBOLS = "01lhLHzZxXuUwW-"
LATEST = 2**62  # of the times in a file

_LEVELS = bytes.maketrans(SYMBOLS.encode(), bytes([0, 1, 0, 1, 0, 1, FLOATING, FLOATING, *[UNKNOWN] * 7]))
_NANOSECONDS = {"fs": 1e-6, "ps": 1e-3, "ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}


class Variable(NamedTuple):
    """Variables that are one signal have one ``code``. An integer is wider than its range; text has no width."""

    code: str
    width: int
    kind: Literal["bits", "integer", "text"] = "bits"


class Gap(NamedTuple):
    """A time for which dumping was off. One that lasts has no ``end``."""

    start: int
    end: int | None


class Wave:
    """The changes of some bits."""

    def __init__(self, width: int) -> None:
        self.width, self._times, self._values = width, array("q", [-1]), bytearray(b"x" * width)

    def change(self, time: int, value: str) -> None:
        """Of several changes at one time, the last counts."""
        if self._times[-1] == time:
            del self._values[-self.width :]
        else:
            self._times.append(time)
        self._values += value.rjust(self.width, "0" if value[0] == "1" else value[0])[-self.width :].encode()

    @property
    def times(self) -> Indices:
        """Of its changes."""
        return np.array(self._times[1:], np.int64)

    def before(self, times: Indices) -> Bits:
        """[time, bit], as it stands just before each of these times."""
        levels = np.frombuffer(self._values.translate(_LEVELS), np.uint8).reshape(-1, self.width)
        return levels[np.searchsorted(self._times, times) - 1, ::-1]


class Dump(ABC):
    """``scopes`` holds the variables of each scope, by name; `read_changes` then follows some of them."""

    # Whether variables such as u[0] and u[1] come as one word u, with the highest index first.
    joins_single_bits = False

    def __init__(self, path: Path) -> None:
        self.path = path
        self.scopes: dict[str, dict[str, Variable]] = {}
        self.composites: dict[str, dict[str, list[Variable]]] = {}  # records and arrays, left-most part first
        self.waves: dict[str, Wave] = {}
        self.texts: dict[str, list[tuple[int, str]]] = {}
        self.gaps: list[Gap] = []
        self.start = self.end = 0
        self.step, self.unit = 1, ""

    @abstractmethod
    def read_changes(self, variables: Collection[Variable]) -> None:
        """Fill in ``waves``, ``texts``, ``gaps``, ``start`` and ``end``."""

    def time(self, steps: int) -> str:
        return f"{steps * self.step} {self.unit}" if self.unit else f"time {steps}"

    @property
    def nanoseconds(self) -> float | None:
        """Of one step. Icarus writes seconds where the testbench has no timescale, so those mean nothing."""
        return self.step * _NANOSECONDS[self.unit] if self.unit in _NANOSECONDS and self.unit != "s" else None
