"""The workload as it goes on in service, long after power-up.

Cycles count from the end of start-up, so those of the first pass, and of any that warm the design up, are negative.
"""

import threading
from dataclasses import dataclass

import numpy as np

from ...netlist import Netlist
from ..engines.bitplanes import Bits
from ..engines.folded.tracer import MergedTracer
from ..engines.lanes.engine import Tracer
from ..engines.random_streams import Stream, random_bits
from .stimulus import Workload

_LOCK = threading.RLock()  # not in the objects, which may be sent to a cluster
_LONGEST_STRETCH, _CYCLES_BETWEEN_STATES = 2**16, 2**12
_EARLY_CYCLES, _EARLY_SHARE = 8, 0.1  # a reset that begins so early in a file is its opening one


def _columns(module: Netlist, role: str) -> np.ndarray:
    return np.array([port.role == role for port in module.inputs for _ in port.nets], bool)


def resetting(module: Netlist, rows: Bits) -> np.ndarray:
    """For each cycle, whether any reset is active."""
    active = np.hstack([rows[:, _columns(module, "reset")], 1 - rows[:, _columns(module, "reset_n")]])
    return active.sum(axis=1) > 0


def opening_reset(module: Netlist, workload: Workload) -> int:
    """The cycles of a file up to the end of the reset that it opens with; 0 if it has none."""
    active = resetting(module, workload.later)
    start = int(active.argmax())
    released = np.flatnonzero(~active[start:])
    opens = active.any() and start <= _early(workload) and len(released)
    return max([start + int(released[0]) if opens else 0, *opening_signals(module, workload).values()])


def opening_signals(module: Netlist, workload: Workload) -> dict[str, int]:
    """One-bit inputs that a file changes only at its start, such as ``init``; each with the cycles until it rests."""
    if workload.name in ("random", "exhaustive"):
        return {}
    found, column, limit = dict[str, int](), 0, min(_early(workload), workload.cycles // 4)
    for port in module.inputs:
        if port.role == "data" and len(port.nets) == 1:
            levels = workload.later[:, column]
            rests_from = int(np.flatnonzero(levels != levels[-1]).max(initial=-1)) + 1
            if 0 < rests_from <= limit:
                found[port.name] = rests_from
        column += len(port.nets)
    return found


def _early(workload: Workload) -> float:
    return max(_EARLY_CYCLES, _EARLY_SHARE * workload.cycles)


@dataclass(frozen=True)
class Service:
    """The workload repeats, less its ``opening`` cycles: faults neither strike in those nor are wiped out by them.

    If it ``rewinds``, the fault-free circuit still goes through them before each lap, and a trial keeps its difference
    from it. With a ``seed``, the data inputs do not repeat, but go on at random. After the first pass,
    ``warm_up`` cycles, in whole laps, come before any fault.
    """

    module: Netlist
    workload: Workload
    opening: int = 0
    rewinds: bool = False
    seed: int | None = None
    warm_up: int = 0

    @property
    def power_up(self) -> int:
        return -self.warm_up - self.workload.cycles

    @property
    def lap(self) -> int:
        """The cycles of one repetition."""
        return self.workload.cycles - self.opening

    @property
    def complete(self) -> bool:
        """Whether every lap has all the values that the inputs can have."""
        return self.workload.name == "exhaustive" or not self.module.data_inputs

    def unrepeating_columns(self) -> np.ndarray:
        """The input bits that may do in service what they do in no lap: fresh data, and a clock too slow for one."""
        ticks = self.workload.later[self.opening :]
        edges = np.array([bool(port.edges) for port in self.module.inputs for _ in port.nets], bool)
        return _columns(self.module, "data") & (self.seed is not None) | edges & (ticks == ticks[0]).all(
            axis=0
        )

    def steady_levels(self) -> list[int | None]:
        """For each input bit, its level if it keeps one for the whole mission."""
        rows = self.workload.later[self.opening :]
        steady = (rows == rows[0]).all(axis=0) & ~self.unrepeating_columns()
        return [level if keeps else None for level, keeps in zip(rows[0].tolist(), steady, strict=True)]

    def rows(self, start: int, stop: int) -> Bits:
        if start < -self.warm_up:
            return self.workload.first[start - self.power_up : stop - self.power_up]
        cycles = np.arange(start, stop) + self.warm_up
        rows = self.workload.later[self.opening + cycles % self.lap]
        if self.seed is not None:
            data = _columns(self.module, "data")
            rows[:, data] = random_bits(self.seed, Stream.SERVICE, cycles, int(data.sum()))
        return rows

    def is_seam(self, cycle: int) -> bool:
        """Whether the fault-free circuit is rewound just before this cycle."""
        return self.rewinds and cycle >= -self.warm_up and cycle % self.lap == 0

    def reach(self, start: int, stop: int) -> int:
        """How far towards ``stop`` one call of an engine can go."""
        if start < -self.warm_up:
            return min(stop, -self.warm_up)
        seam = (start // self.lap + 1) * self.lap if self.rewinds else stop
        return min(stop, seam, start + _LONGEST_STRETCH)


class FaultFreeRun:
    """One fault-free circuit in service. It remembers the states that it has passed through."""

    def __init__(self, tracer: Tracer | MergedTracer, service: Service, initial: Bits) -> None:
        self._tracer, self._service = tracer, service
        self._arrivals = {service.power_up: initial}
        self._after_opening: dict[bytes, Bits] = {}
        self._kept: dict[tuple[int, int], Bits] = {}

    def arrival(self, cycle: int) -> Bits:
        """The state that the cycle before this one left."""
        with _LOCK:
            if cycle not in self._arrivals:
                now = max(known for known in self._arrivals if known < cycle)
                while now < cycle:
                    stop = self._service.reach(now, min(cycle, now + _CYCLES_BETWEEN_STATES))
                    self._arrivals[stop] = self._tracer.after(self._service.rows(now, stop), self.state(now))
                    now = stop
            return self._arrivals[cycle]

    def state(self, cycle: int) -> Bits:
        """The state that this cycle starts with."""
        arrival = self.arrival(cycle)
        if not self._service.is_seam(cycle):
            return arrival
        if (key := arrival.tobytes()) not in self._after_opening:
            opening = self._service.workload.later[: self._service.opening]
            self._after_opening[key] = self._tracer.after(opening, arrival)
        return self._after_opening[key]

    def carry(self, cycle: int) -> Bits:
        """The flip-flops that the opening changes here. Inverting them in a trial keeps its difference from this run."""
        return self.arrival(cycle) ^ self.state(cycle)

    def trace(self, start: int, stop: int, *, keep: bool = False) -> Bits:
        """The tracer's nets, as [cycle, net], over a stretch that `Service.reach` allows."""
        if (start, stop) in self._kept:
            return self._kept[start, stop]
        trace, state = self._tracer.trace(self._service.rows(start, stop), self.state(start))
        with _LOCK:
            self._arrivals[stop] = state
            if keep:
                self._kept[start, stop] = trace
        return trace
